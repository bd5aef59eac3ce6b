"""Murphy's selection through generations. `test_forward_values.py` compares its numbers with independent ones."""

import numpy as np
import pytest

import squidjax as sj

CHANGES = ["k_change", "male_length_change", "female_length_change", "eggs_change", "yield_change"]


def codes(fit):
    return [notice.code for notice in fit.warnings]


@pytest.mark.parametrize("fix", [{"heritability": 0}, {"heritability": 1, "escapement_target": 1}])
def test_nothing_changes_without_heritability_or_without_fishing(fix):
    fit = sj.simulate("murphy", fix=fix)
    np.testing.assert_allclose(fit.summary().value[CHANGES], 0, atol=1e-9)
    np.testing.assert_allclose(fit.series("timing").filter(regex="_by_timing$"), 0, atol=1e-9)
    assert codes(fit) == []


def test_a_prior_gives_intervals_and_the_run_is_saved_whole(tmp_path):
    """After one generation, the shift is in proportion to the heritability, whose quantiles are known."""
    fit = sj.simulate("murphy", priors={"heritability": "uniform(0.2, 0.4)"}, generations=1)
    summary = fit.summary()
    differential = summary.value[["selection_differential[male]", "selection_differential[female]"]].mean()
    found = summary.loc["k_change", ["lower", "value", "upper"]].to_numpy(float)
    np.testing.assert_allclose(found, differential * np.array([0.39, 0.3, 0.21]), rtol=1e-3)

    fit.save(tmp_path / "run")
    loaded = sj.load(tmp_path / "run")
    assert loaded.series("generation").equals(fit.series("generation"))
    assert repr(loaded) == repr(fit)
    assert "squidjax's extension" in repr(loaded)
    assert "if only one month is fished" in repr(loaded)
    assert "What the timing of the season does" in (tmp_path / "run" / "report.html").read_text(encoding="utf-8")


def test_a_warning_says_that_k_leaves_the_schedule():
    fit = sj.simulate("murphy", heritability=1, fix={"k_sd": 2})
    assert fit.series("generation").male_k_by_generation.iloc[-1] < 0
    assert codes(fit) == ["evolves_outside_schedule"]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("murphy", {"heritability": 30}, "0 or more and up to 1"),
        ("murphy", {"generations": 5}, "Add --heritability"),
        ("murphy", {"heritability": 0.3, "generations": 0}, "whole number from 1 to 200"),
        ("murphy", {"heritability": 0.3, "fix": {"generations": 5}}, "Set it with --generations"),
        ("murphy", {"heritability": 0.3, "fix": {"heritability": 0.2}}, "given twice"),
        (
            "murphy",
            {"priors": {"heritability": "beta(3, 7)"}, "generations": 200, "fix": {"class_width": 0.5}},
            "fewer",
        ),
        ("caddy", {"heritability": 0.3, "generations": 5}, "takes no --heritability or --generations"),
    ],
)
def test_bad_input_names_the_cure(model, options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.simulate(model, **options)
