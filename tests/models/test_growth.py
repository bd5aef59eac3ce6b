"""Mean weights from samples, and the growth that advice takes from them."""

import re

import classic
import numpy as np
import pandas as pd
import pytest
from known_fits import NO_SCATTER
from logbooks import logbook, specification, warnings_of, weeks
from scipy import stats

import squidjax as sj
from squidjax.io.seasons.weight_samples import read_weight_samples
from squidjax.io.tables.table import ReadOptions
from squidjax.models.fishery.growth import GrowthCurve, _Scales

DAYS = np.arange(0, 42, 3)


def grams(day):
    return 30 * np.exp(0.012 * day)


SAMPLES = pd.DataFrame(
    {
        "date": pd.Timestamp("2021-03-01") + pd.to_timedelta(DAYS, "D"),
        "weight_g": grams(DAYS + 0.5) * np.random.default_rng(0).lognormal(0, 0.02, len(DAYS)),
    }
)
ROWS = logbook().assign(catch_kg=lambda rows: rows["catch_n"] / 25).drop(columns="catch_n")
LENGTHS = pd.DataFrame({"date": "2021-03-03", "length_cm": [10, 12, 15], "count": [2, 5, 1]})


def test_length_frequencies_give_the_mean_of_the_weights_and_its_error():
    weights = np.repeat(0.15 * LENGTHS["length_cm"] ** 2.25, LENGTHS["count"])
    one_by_one = pd.DataFrame({"date": "2021-03-03", "weight_g": weights})
    for table, relation in ((LENGTHS, (0.15, 2.25)), (one_by_one, None)):
        samples = read_weight_samples(table, ReadOptions(), relation)
        assert samples.kg == pytest.approx([weights.mean() / 1e3])
        assert samples.variance == pytest.approx([(stats.sem(weights) / weights.mean()) ** 2])


def test_frequencies_whose_counts_are_not_recognised_are_warned_of():
    frequencies = sj.datasets.table("simulated_lengths")
    for table, codes in ((frequencies, []), (frequencies.rename(columns={"count": "tally"}), ["column_not_used"])):
        assert [notice.code for notice in read_weight_samples(table, ReadOptions(), (0.15, 2.25)).notices] == codes


def test_the_covariance_of_the_level_is_that_of_its_process():
    edges = np.linspace(0, 60, 1201)
    middles = (edges[:-1] + edges[1:]) / 2
    days = np.array([5.0, 30, 60])
    integral = (middles < days[:, None]) * np.diff(edges)
    of_rates = 0.01**2 * np.exp(-np.abs(middles[:, None] - middles) / 20)
    expected = integral @ of_rates @ integral.T + 0.02**2 * np.minimum.outer(days, days)
    found = _Scales(0.01, 20.0, 0.02, 0.0).covariance(days, days)
    np.testing.assert_allclose(found - 3.0**2, expected, rtol=1e-4)


def test_weights_are_smoothed_and_a_peel_has_only_its_own_samples():
    spec = specification(ROWS, samples=SAMPLES)
    (season,) = spec.seasons
    np.testing.assert_allclose(1e3 * season.weight, grams(7 * np.arange(6) + 3.5), rtol=0.02)
    np.testing.assert_allclose(season.catch * season.weight, ROWS.groupby(weeks(ROWS))["catch_kg"].sum())
    short = specification(ROWS[weeks(ROWS) < 4], samples=SAMPLES[DAYS < 28])
    np.testing.assert_allclose(spec.truncated(4).seasons[0].weight, short.seasons[0].weight)


def test_advice_projects_growth_with_its_uncertainty():
    values = {"N0": 5e7, "M": 0.03, "q": 2e-4, "sigma": NO_SCATTER}
    fit = classic.depletion(ROWS, step="week", pulses=0, samples=SAMPLES, fix=values)
    spawners = fit.summary()["value"]["survivors"] * np.exp(-0.03 * 4)

    def spawning_grams(**options):
        now = sj.advise(fit, until="2021-05-09", limit="1t", multipliers=[], **options).closures.iloc[0]
        return 1e6 * now[["spawners_lower", "spawners", "spawners_upper"]].to_numpy(float) / spawners

    lower, median, upper = spawning_grams()
    assert lower < grams(70) < upper < 2 * lower
    assert median == pytest.approx(grams(70), rel=0.1)
    np.testing.assert_allclose(spawning_grams(weight="80g"), 80)


def test_samples_that_contradict_the_table_are_warned_of():
    assert "units_in_doubt" in warnings_of(specification(ROWS.assign(mean_weight_g=400), samples=SAMPLES))


@pytest.mark.parametrize(
    ("samples", "relation", "message"),
    [
        (LENGTHS, None, "Add --length-weight"),
        (LENGTHS, (2.25, 0.15), "B from 1 to 4"),
        (LENGTHS.rename(columns={"length_cm": "length_mm"}).eval("length_mm = 10 * length_mm"), (0.15, 2.5), "unit"),
        (SAMPLES.rename(columns={"weight_g": "weight"}), None, "--unit samples.weight=g"),
        (SAMPLES.assign(date="2019-03-01"), None, "has no sample from"),
        (SAMPLES.assign(species=np.resize(["Loligo", "Illex"], len(DAYS))), None, "Illex and Loligo under 'species'"),
        (SAMPLES.assign(n=150), None, "may be the weight of all the animals"),
        (LENGTHS.eval("weight_g = 40 * count"), None, "may be the weight of all the animals"),
        (pd.DataFrame({"date": ["2021-03-03"], "9": 1, "9.5": 4, "10": 7, "10.5": 2}), (0.15, 2.25), "across the top"),
    ],
)
def test_bad_samples(samples, relation, message):
    with pytest.raises(sj.InputError, match=message):
        specification(ROWS, samples=samples, length_weight=relation)


def test_weights_beside_counts_are_those_of_one_animal():
    classes = LENGTHS.assign(weight_g=[27, 40, 66])
    assert read_weight_samples(classes, ReadOptions(), None).kg == pytest.approx([0.040])
    means = SAMPLES.assign(n=150).rename(columns={"weight_g": "mean_weight_g"})
    np.testing.assert_allclose(1e3 * read_weight_samples(means, ReadOptions(), None).kg, SAMPLES["weight_g"])


def test_a_mistyped_weight_is_named():
    animals = SAMPLES.loc[SAMPLES.index.repeat(150)].reset_index(drop=True)
    animals["weight_g"] *= np.random.default_rng(0).lognormal(0, 0.6, len(animals))
    for table in (animals, SAMPLES):
        assert not read_weight_samples(table, ReadOptions(), None).notices
        mistyped = table.assign(weight_g=table["weight_g"].mask(table.index == 13, 8500))
        (warning,) = read_weight_samples(mistyped, ReadOptions(), None).notices
        assert re.search(r"row 1[345]: .* 8,500 g", warning.message)


def test_a_sample_of_a_month_is_from_the_middle_of_the_days_in_the_season():
    timeline = specification(ROWS[ROWS["date"] >= "2021-03-08"]).seasons[0].timeline  # up to 11 April
    by_month = pd.DataFrame({"date": ["2021-02", "2021-03", "2021-04"], "weight_g": [20, 30, 40]})
    curve = GrowthCurve(read_weight_samples(by_month, ReadOptions(), None), timeline)
    np.testing.assert_allclose(curve.days, [24 / 2, 24 + 11 / 2], atol=0.5)
