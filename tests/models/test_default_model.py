"""The default model at fixed values, against the same equations stepped through in NumPy; and its options."""

from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from independent import elements, fishery
from known_fits import FIRST, FLEETS, M_MULTIPLIER, NO_SCATTER, continued
from numpyro import handlers
from scipy import stats
from seasons import weekly

import squidjax as sj
from squidjax.api import analyses
from squidjax.models.building import default_priors

Q = [0.0043, 0.0071]
SHARED = {"N0": 9.1e5, "M_multiplier": M_MULTIPLIER, "q": dict(zip(FLEETS, Q, strict=True)), "beta": 0.7}
QUIET = {"sigma": NO_SCATTER, "availability_sd": NO_SCATTER**2, "availability_time": 2.0}
PULSES = {2: 2.3e5, 5: 0.8e5}
MOVING = {"I": 0.43, "epsilon": 0.19, "waiting": 0.62}
AHEAD = [1.0, 1.0, 3 / 7]  # weeks, to 11 March
EFFORT = np.outer(AHEAD, FIRST.effort[-3:].sum(axis=0) / FIRST.weeks[-3:].sum())


def depletion_by_hand(weeks=(), effort=()):
    duration, M, effort = continued(FIRST, weeks, effort)
    arrivals = fishery.spread_pulses(PULSES, FIRST.weeks, 1.3)
    return fishery.hyperstable_depletion(SHARED | {"q": Q}, FIRST.catch, effort, M, duration, arrivals)


def migration_by_hand(weeks=(), effort=()):
    duration, M, effort = continued(FIRST, weeks, effort)
    emigration = MOVING["epsilon"] * (np.arange(len(duration)) >= 4)
    return fishery.migration_by_catch(SHARED | MOVING | {"q": Q}, FIRST.catch, effort, M, duration, emigration)


def fixed_depletion():
    values = SHARED | QUIET | {"arrival_time": 1.3, "pulse": {"1": PULSES[2], "2": PULSES[5]}}
    # A beta of the user's own would select the other form of catchability.
    default_beta = replace(default_priors.hyperstability(), fixed=values.pop("beta"))
    with mock.patch.object(default_priors, "hyperstability", return_value=default_beta):
        return sj.depletion(FIRST.table(), step="week", pulses=[FIRST.dates[n] for n in PULSES], fix=elements(values))


def fixed_migration():
    return sj.migration(FIRST.table(), step="week", onset=FIRST.dates[4], fix=elements(SHARED | QUIET | MOVING))


@pytest.mark.parametrize(
    ("fitted", "by_hand"), [(fixed_depletion, depletion_by_hand), (fixed_migration, migration_by_hand)]
)
def test_the_stock_the_expected_catches_and_the_projection(fitted, by_hand):
    fit = fitted()
    reported, expected = by_hand()
    for name, values in reported.items():
        np.testing.assert_allclose(fit.estimates(name)["value"], values, rtol=1e-7, atol=1e-3, err_msg=name)
    np.testing.assert_allclose(fit.residuals()["fitted"], expected[FIRST.effort > 0], rtol=1e-7)
    assert list(fit.series("step", "fleet"))[:3] == ["step", "fleet", "availability"]

    closures = sj.advise(fit, until="2020-03-11", escapement=0.4, multipliers=[]).closures
    by_date = [by_hand(AHEAD[:steps], EFFORT[:steps])[0]["escapement"] for steps in range(4)]
    np.testing.assert_allclose(closures["escapement"], by_date, rtol=1e-6)


@pytest.fixture
def spec_of(monkeypatch):
    """An analysis that returns its specification, and fits nothing."""
    monkeypatch.setattr(analyses, "run", lambda spec, *_: spec)
    return lambda analysis=sj.depletion, table=None, **options: analysis(
        weekly() if table is None else table, **options
    )


def priors_of(spec):
    return {p.name: p.prior_text for p in spec.build().free}


@pytest.mark.parametrize("analysis", [sj.depletion, sj.migration])
def test_classic_and_mle_have_the_released_model_and_priors(spec_of, analysis):
    for options in ({"classic": True}, {"method": "mle"}):
        spec = spec_of(analysis, **options)
        priors = priors_of(spec)
        assert (spec.errors, spec.correlation) == ("lognormal", "none")
        assert priors["M"] == "lognormal(0.025, 0.7)"
        assert priors["N0"] == f"lognormal({2 * weekly().catch_n.sum():.4g}, 1.5)"
        assert not priors.keys() & {"beta", "availability_sd", "arrival_time"}
    assert priors_of(spec_of(analysis)).keys() >= {"beta", "availability_sd", "availability_time"}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ("student-t", "state-space")),
        ({"errors": "lognormal"}, ("lognormal", "state-space")),
        ({"errors": "normal"}, ("normal", "none")),
        ({"errors": "negative-binomial"}, ("negative-binomial", "none")),
        ({"correlation": "ar1"}, ("student-t", "ar1")),
    ],
)
def test_the_errors_that_are_not_given_suit_those_that_are(spec_of, options, expected):
    spec = spec_of(**options)
    spec.build()
    assert (spec.errors, spec.correlation) == expected


@pytest.mark.parametrize(
    ("exponents", "rate"),
    [
        ({"beta": 1}, lambda effort, N: effort),
        ({"beta": 0.8}, lambda effort, N: effort * N**-0.2),
        ({"alpha": 0.9, "beta": 1}, lambda effort, N: effort**0.9),
    ],
)
def test_a_q_beside_the_users_own_exponents_is_in_the_units_of_the_data(exponents, rate):
    table = weekly().head(6)
    fit = sj.depletion(table, pulses=0, fix=QUIET | exponents | {"N0": 1e8, "M": 0, "q": 0.004})
    N = 1e8 - np.append(0, table.catch_n.cumsum()[:-1])
    np.testing.assert_allclose(fit.residuals()["fitted"], 0.004 * rate(table.effort, N) * N)
    assert ("q_meaning" in [warning.code for warning in fit.warnings]) == (exponents["beta"] != 1)


def test_the_default_m_allows_hake_and_falkland_squid(spec_of):
    model = spec_of().build()
    lower, upper = model.quantile(model.parameters[model.positions(["M"])[0]], np.array([0.05, 0.95]))
    assert lower < 0.33 / 52
    assert upper > 0.0133 * 7


@pytest.mark.parametrize("lifespan", ["1.5y", "18 months", "547.875d", "1.5 Years"])
def test_a_lifespan_gives_the_prior_of_hamel_and_cope(spec_of, lifespan):
    (M,) = (p for p in spec_of(sj.migration, lifespan=lifespan).build().free if p.name == "M")
    assert (M.prior.a * 365.25 / 7, M.prior.b) == pytest.approx((5.40 / 1.5, 0.31))
    assert M.source.startswith("Hamel and Cope (2022)")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lifespan": 1}, "with its unit"),
        ({"lifespan": "0d"}, "with its unit"),
        ({"lifespan": "350y"}, "The most is 200 years"),
        ({"lifespan": "12d"}, "less than half of the 210 days"),
        ({"lifespan": "1y", "fix": {"M": 0.1}}, "Choose one"),
        ({"lifespan": "1y", "estimator": "leslie"}, "takes no --lifespan"),
        ({"lifespan": "1y", "table": pd.DataFrame({"catch": [5, 4, 3], "effort": 1})}, "the length of a step"),
        ({"correlation": "state-space", "method": "mle"}, "belongs to the default model"),
        ({"correlation": "state-space", "errors": "normal"}, "needs student-t or lognormal"),
    ],
)
def test_bad_options(spec_of, options, message):
    with pytest.raises(sj.InputError, match=message):
        spec_of(**options).build()


def test_q_is_labelled_by_the_form_of_catchability(spec_of):
    assert spec_of(free=["alpha"]).build().variables["q"].unit == "as in q E^α N, when N is N0"
    assert spec_of(free=["beta"]).build().variables["q"].unit == "as in q E^α N^β"


@pytest.mark.parametrize("priors", [{}, {"N0": "lognormal(1e8, 1)"}])
def test_in_numpyro_the_prior_of_escapement_counts_unless_the_user_gave_one(spec_of, priors):
    """With no M or pulses, escapement is 1 - catch / N0, so its logit has the derivative 1 / (N0 - catch)."""
    model = spec_of(pulses=0, priors=priors, fix=QUIET | {"M": 0, "q": 0.002, "beta": 1}).build()
    catch = weekly().catch_n.sum()
    sites = handlers.trace(handlers.substitute(model, {"N0": 3 * catch})).get_trace()
    by_default = stats.norm(np.log(0.4 / 0.6), 1.5).logpdf(np.log(2)) - np.log(2 * catch)
    assert sites["N0_prior"]["fn"].log_factor == pytest.approx(0 if priors else by_default)


@pytest.mark.parametrize("analysis", [sj.depletion, sj.migration])
@pytest.mark.parametrize(
    ("weeks", "factor", "codes"),
    [(30, 1, []), (30, 10, ["high_outlier"]), (8, 10, ["high_outlier"]), (30, 0.1, ["low_outlier"])],
)
def test_a_catch_with_a_digit_too_many_or_too_few_is_named(spec_of, analysis, weeks, factor, codes):
    table = weekly().head(weeks)
    table.loc[4, "catch_n"] *= factor
    notices = [notice for notice in spec_of(analysis, table).build().review.notices if "outlier" in notice.code]
    assert [notice.code for notice in notices] == codes
    assert all("2020-02-03" in notice.message for notice in notices)


@pytest.mark.parametrize("errors", ["lognormal", "normal", "negative-binomial"])
def test_a_catch_with_a_digit_too_many_is_named_under_any_errors(spec_of, errors):
    table = weekly().round({"catch_n": 0})
    table.loc[4, "catch_n"] *= 10
    notices = spec_of(sj.depletion, table, classic=True, errors=errors).build().review.notices
    assert ["2020-02-03" in notice.message for notice in notices if notice.code == "high_outlier"] == [True]


def test_outliers_under_correlated_errors_are_listed_by_date(spec_of):
    table = weekly()
    table.loc[4, "catch_n"] /= 10
    table.loc[12, "catch_n"] *= 10
    notices = spec_of(sj.depletion, table, classic=True, correlation="ar1").build().review.notices
    assert "2020-02-03 and 2020-03-30" in next(notice.message for notice in notices if notice.code == "outlier_in_runs")
