"""Two areas with a covariate, and the advice from them, against seasons that are run by hand."""

import classic
import logbook_rows
import numpy as np
import pandas as pd
import pytest
from independent import elements, fishery
from known_fits import FIRST
from logbooks import logbook, specification, warnings_of, weeks

import squidjax as sj
from squidjax.models.fishery.carry import with_past_q

AREAS = ("north", "south")
N0, Q, M, EFFECT = (9.1e5, 4.4e5), (0.0043, 0.0071), 0.037, 0.2
LITTLE_SCATTER = 1e-6  # not NO_SCATTER, because the median q of the areas is estimated
PULSES = ({2: 2.3e5}, {})
DEGREES = np.array([[9.0, 8], [9.5, 8.2], [11, 9], [10, 10], [10.5, 8.8], [9, 9.4], [10, 9.1]])
CENTRE = DEGREES[FIRST.catch > 0].mean()
TABLE = pd.concat(
    pd.DataFrame({"date": FIRST.dates, "duration": FIRST.days, "ground": area}).assign(
        catch_n=FIRST.catch[:, n], effort=FIRST.effort[:, n], temperature=DEGREES[:, n]
    )
    for n, area in enumerate(AREAS)
)


@pytest.fixture(scope="module")
def fit():
    values = {"N0": dict(zip(AREAS, N0, strict=True)), "q_area": dict(zip(AREAS, Q, strict=True))}
    values |= {"M": M, "q_spread": 0.5, "q_effect": EFFECT, "pulse": 2.3e5, "sigma": LITTLE_SCATTER}
    options = {"columns": {"area": "ground"}, "covariate": "temperature", "pulses": [f"North={FIRST.dates[2]}"]}
    return classic.depletion(TABLE, step="week", fix=elements(values), method="map", starts=1, **options)


def by_hand(n, effort=(), degrees=()):
    """One area, with any further weeks."""
    power = np.exp(EFFECT * (np.append(DEGREES[:, n], degrees) - CENTRE))
    lengths = np.append(FIRST.weeks, np.ones(len(effort)))
    effort = (np.append(FIRST.effort[:, n], effort) * power)[:, None]
    p = {"N0": N0[n], "q": [Q[n]]}
    return fishery.depletion(p, FIRST.catch[:, [n]], effort, [M] * len(lengths), lengths, PULSES[n], {})


def total_escapement(areas):
    return sum(own["survivors"] for own in areas) / sum(own["survivors"] / own["escapement"] for own in areas)


def escapement_by_closure(effort, degrees):
    """`effort` is by week and area, and `degrees` by area or likewise."""
    degrees = np.broadcast_to(degrees, effort.shape)
    plans = [effort * (np.arange(len(effort)) < steps)[:, None] for steps in range(len(effort) + 1)]
    return np.array([total_escapement([by_hand(n, plan[:, n], degrees[:, n])[0] for n in (0, 1)]) for plan in plans])


def test_each_area_and_their_total(fit):
    assert fit.converged
    areas, catches = zip(*map(by_hand, (0, 1)), strict=True)
    for name in ("survivors", "recruits", "N"):
        by_area = np.array([own[name] for own in areas])
        np.testing.assert_allclose(fit.estimates(f"{name}_area")["value"], by_area.ravel())
        np.testing.assert_allclose(fit.estimates(name)["value"], by_area.sum(axis=0))
    values = fit.summary()["value"]
    assert values["escapement"] == pytest.approx(total_escapement(areas))
    assert values["escapement_area[south]"] == pytest.approx(areas[1]["escapement"])
    assert values["N0_total"] == pytest.approx(sum(N0))
    cpue = fit.residuals()
    fished = FIRST.catch.T > 0
    np.testing.assert_allclose(cpue["fitted"] / cpue["observed"], np.hstack(catches).T[fished] / FIRST.catch.T[fished])


def advice(fit, **options):
    return sj.advise(fit, until="2020-03-22", recent=1, multipliers=[], **{"escapement": 0.6} | options)


def test_advice_is_on_the_total_and_says_what_closing_one_area_allows(fit):
    recent = np.tile(FIRST.effort[-1], (4, 1))
    expected = escapement_by_closure(recent, DEGREES[-1])
    limit = (expected[1] + expected[2]) / 2
    found = advice(fit, escapement=limit)
    np.testing.assert_allclose(found.closures["escapement"], expected)
    assert found.closing_date == "2020-03-01"

    north = found.areas.set_index("area").loc["north"]
    assert north["escapement"] == pytest.approx(by_hand(0, recent[:1, 0], DEGREES[-1:, 0])[0]["escapement"])
    for column, effort in {"date_if_closed": [0, 1.5], "date_if_effort_moves": [0, 11.5]}.items():
        steps = (escapement_by_closure(np.tile(effort, (4, 1)), DEGREES[-1]) >= limit).sum() - 1
        assert north[column] == found.closures["date"][steps]
    assert north["date_if_effort_moves"] < north["date_if_closed"]


@pytest.mark.parametrize("close", ["north=2020-03-04", {"NORTH": "2020-03-04"}])
def test_one_area_closes_on_a_date_in_warmer_water(fit, close):
    effort = np.column_stack([[10, 10 * 3 / 7, 0, 0], [1.5] * 4])
    found = advice(fit, close=close, covariates={"temperature": 11})
    np.testing.assert_allclose(found.closures["escapement"], escapement_by_closure(effort, 11))


def test_a_plan_by_area_with_its_own_covariates(fit):
    effort = np.array([[4.0, 2], [6, 5.5], [7, 1], [0, 3]])
    degrees = 9 + np.arange(8).reshape(4, 2) / 4
    dates = pd.date_range("2020-02-24", periods=4, freq="7D")
    plan = pd.concat(
        pd.DataFrame({"date": dates, "ground": area, "effort": effort[:, n], "temperature": degrees[:, n]})
        for n, area in enumerate(AREAS)
    )
    np.testing.assert_allclose(advice(fit, effort=plan).closures["escapement"], escapement_by_closure(effort, degrees))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"close": "east"}, "north or south"), ({"covariates": {"depth": 80}}, "temperature")],
)
def test_bad_advice(fit, options, message):
    with pytest.raises(sj.InputError, match=message):
        advice(fit, **options)


def test_each_area_has_its_own_index():
    rows = logbook()
    rows.loc[(rows["ground"] == "south") & (weeks(rows) == 3), "catch_n"] = 0
    found = warnings_of(specification(rows, columns={"area": "ground"}, standardise=True, factor="ground"))
    assert "2021-03-22 (south)" in found["evidence_left_out"]
    assert "'ground'" in found["term_left_out"]
    assert "confounded_with_time" not in found


def test_grounds_are_areas_only_when_asked_and_a_stray_one_is_warned_of():
    rows = logbook()
    by_area = {"columns": {"area": "ground"}}
    assert "N0_total" not in specification(rows).build().variables
    assert "area_barely_fished" not in warnings_of(specification(rows, **by_area))
    rows.loc[[5, 100], "ground"] = "east"
    assert "little fishing in east" in warnings_of(specification(rows, **by_area))["area_barely_fished"]


def test_an_area_that_is_fished_out_gives_a_possible_start():
    """Alone, the south is best fitted with a low M. At the prior median of M, that stock cannot supply its catch."""
    season = logbook_rows.simulated("fleet moves south", "default", 5)
    fit = sj.depletion(season.logbook, step="week", columns={"area": "ground"}, pulses=0, method="map", starts=1)
    escapement = fit.summary().loc["escapement"]
    assert fit.converged
    assert escapement["lower"] < season.escapement < escapement["upper"]


def test_a_survey_of_one_area_is_not_taken_for_the_total():
    survey = pd.DataFrame({"date": [FIRST.dates[0]], "Ground": "north", "abundance": 9e5, "cv": 0.1})
    with pytest.raises(sj.InputError, match="compared with all areas together"):
        sj.depletion(TABLE, step="week", columns={"area": "ground"}, absolute=survey)


def test_a_new_area_borrows_from_the_carried_ones():
    options = {"columns": {"area": "ground"}, "classic": True}
    fixed = elements({"N0": dict(zip(AREAS, N0, strict=True)), "M": M, "q_spread": 0.5, "sigma": 0.1})
    fit = sj.depletion(TABLE, step="week", pulses=0, fix=fixed, method="map", starts=1, **options)
    later = TABLE.assign(date=pd.to_datetime(TABLE["date"]) + pd.Timedelta(weeks=52)).replace("south", "west")
    priors = with_past_q(specification(later, **options), fit, fit._spec, 0.3).priors
    assert priors.keys() == {"q", "q_area[north]"}
    # The mean of two well-known logs with a spread of 0.5, under a prior so wide that it hardly counts.
    median = np.sqrt(fit.estimates("q_area")["value"].prod())
    assert (priors["q"].a, priors["q"].b) == pytest.approx((median, np.hypot(0.5 / 2**0.5, 0.3)), rel=0.05)
