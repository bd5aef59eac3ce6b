"""`standardise` against glmmTMB, a multivariate normal and simulated truths, and what it says of bad logbooks."""

import numpy as np
import pandas as pd
import pytest
from independent import slope
from logbooks import dummies, logbook, random_intercepts, specification, warnings_of, weeks

import squidjax as sj
from squidjax.inference.mixed.surface import MixedSurface
from squidjax.io.catches import read_all
from squidjax.io.seasons.logbook import Wanted
from squidjax.io.tables.table import ReadOptions
from squidjax.io.time.moon import mean_moonlight, moonlight
from squidjax.models.standardisation.options import Standardisation
from squidjax.models.standardisation.spec import StandardisationSpec

ROWS = logbook()
GLMMTMB = {
    "lognormal_random_vessel": {},
    "gamma_random_vessel": {"errors": "gamma"},
    "lognormal_random_vessel_free_effort": {"free": "alpha"},
    "lognormal_random_vessel_and_day": {"random": "date"},
}


def unfitted(rows, **options):
    model = Standardisation(**options)
    ((record, _),) = read_all([rows], ReadOptions(step="week"), None, None, model.wanted)
    return StandardisationSpec(record, model)


@pytest.mark.parametrize("name", GLMMTMB)
def test_the_falkland_logbooks_against_glmmtmb(field, name):
    file = field / "falkland_gahi_1990_logbooks.csv"
    fit = sj.standardise(file, step="week", method="mle", **GLMMTMB[name])
    theirs = pd.read_csv(field / "expected/logbook_fits.csv", index_col="model").loc[name]
    terms = pd.read_csv(field / "expected/logbook_coefficients.csv").query("model == @name").set_index("term")
    summary = fit.summary()

    ours = fit.estimates("step_effect").iloc[1:]
    by_week = terms.filter(like="week", axis=0)
    np.testing.assert_allclose(ours["value"], by_week["estimate"], atol=1e-4)
    np.testing.assert_allclose(ours["sd"], by_week["se"], rtol=0.01)
    sds = theirs.rename({"vessel_sd": "sigma_vessel", "day_sd": "sigma_date"}).filter(like="sigma").dropna()
    np.testing.assert_allclose(summary["value"][sds.index], sds.astype(float), atol=1e-4)
    if "free" in GLMMTMB[name]:
        assert summary["value"]["alpha"] == pytest.approx(terms["estimate"]["log(hours)"], abs=1e-4)
        assert summary["sd"]["alpha"] == pytest.approx(terms["se"]["log(hours)"], rel=0.01)

    # Ours is the density of kg. Theirs is that of the log, or with gamma errors of tonnes.
    kg = pd.read_csv(file)["catch_kg"]
    jacobian = len(kg) * np.log(1000) if "gamma" in name else np.log(kg).sum()
    assert fit.neg_log_likelihood - jacobian == pytest.approx(theirs["nll"], abs=1e-5)
    assert fit.converged
    assert "catch_at_capacity" in {warning.code for warning in fit.warnings}


@pytest.fixture(scope="module")
def fit():
    return sj.standardise(ROWS, step="week", factor="ground", covariate="temperature", free="alpha", method="mle")


def test_all_terms_against_generalised_least_squares(fit):
    terms = np.column_stack([ROWS["ground"] == "south", ROWS["temperature"], np.log(ROWS["hours"])])
    y = np.log(ROWS["catch_n"].to_numpy())
    coefficients, covariance, sigma, sd, log_likelihood = random_intercepts(
        y, np.column_stack([dummies(weeks(ROWS)), terms]), ROWS["vessel"]
    )
    summary = fit.summary()
    ours = summary.loc[["coefficient[ground:south]", "coefficient[temperature]", "alpha"]]
    np.testing.assert_allclose(ours["value"], coefficients[6:], atol=1e-5)
    np.testing.assert_allclose(ours["sd"], np.sqrt(np.diag(covariance))[6:], rtol=0.01)
    np.testing.assert_allclose(summary["value"][["sigma", "sigma_vessel"]], [sigma, sd], atol=1e-4)
    assert fit.neg_log_likelihood == pytest.approx(y.sum() - log_likelihood, abs=1e-5)

    series = fit.series("step")
    levels = coefficients[:6]
    totals = ROWS.groupby(weeks(ROWS))[["catch_n", "hours"]].sum()
    nominal = np.log(totals["catch_n"] / totals["hours"])
    np.testing.assert_allclose(series["index"], np.exp(levels - levels.mean()), rtol=1e-5)
    np.testing.assert_allclose(series["nominal"], np.exp(nominal - nominal.mean()))
    warmth = ROWS["temperature"].groupby(weeks(ROWS)).mean() - ROWS["temperature"].mean()
    influence = fit.estimates("influence")["value"].filter(like="temperature")
    np.testing.assert_allclose(influence, np.exp(coefficients[7] * warmth), rtol=1e-4)


def test_a_saved_index_opens_whole_and_gives_a_table_of_totals_its_cpue(fit, tmp_path):

    fit.save(tmp_path)
    assert sj.load(tmp_path).to_dict()["estimates"] == fit.to_dict()["estimates"]
    assert "influence_change[ground]" in (tmp_path / "report.html").read_text()

    totals = ROWS.groupby("date", as_index=False)[["catch_n", "hours"]].sum()
    (season,) = specification(totals, index=tmp_path).seasons
    ratio = season.catch / season.effort[:, 0] / fit.series("step")["index"]
    np.testing.assert_allclose(ratio, ratio.mean(), rtol=1e-6)
    with pytest.raises(sj.InputError, match="already allows for 'temperature'"):
        specification(ROWS, index=fit, covariate="temperature")
    with pytest.raises(sj.InputError, match="Give the index of this season"):
        specification(totals.assign(date=totals["date"] + pd.Timedelta(weeks=52)), index=fit)


def test_a_delta_model_against_glmmtmb():
    # The expected values are those that benchmarks/peers/delta.R prints with glmmTMB 1.1.5.
    rows = sj.datasets.simulated_logbook()
    rows.loc[rows["catch_kg"] < 2500, "catch_kg"] = 0
    fit = sj.standardise(rows, step="week", errors="gamma", factor="ground", covariate="temperature", method="mle")
    index = [1.256781, 1.148029, 1.217359, 0.983234, 1.013770, 0.848862, 0.921876, 0.925651, 0.903135, 0.873097]
    presence = [0.867630, 0.863699, 0.895272, 0.851494, 0.834489, 0.758630, 0.779413, 0.855628, 0.790037, 0.800057]
    estimates = {
        "sigma": 0.439837,
        "sigma_vessel": 0.156214,
        "presence_intercept": 0.588944,
        "presence_sigma_step": 0.382697,
        "presence_sigma_vessel": 0.860820,
        "presence_coefficient[effort]": 2.881217,
        "presence_coefficient[ground:south]": 2.964137,
        "presence_coefficient[temperature]": 0.340067,
    }
    summary = fit.summary()
    np.testing.assert_allclose(fit.series("step")["index"], index, atol=1e-4)
    np.testing.assert_allclose(fit.series("step")["presence"], presence, atol=1e-4)
    np.testing.assert_allclose(summary["value"][list(estimates)], list(estimates.values()), atol=1e-4)
    assert summary["sd"]["presence_intercept"] == pytest.approx(0.217493, rel=0.01)
    assert fit.neg_log_likelihood == pytest.approx(11028.6976, abs=1e-4)


def test_a_delta_model_follows_a_stock_that_shows_only_in_its_zeros():
    rng = np.random.default_rng(3)
    rows = logbook(
        vessels=60, q=1e-9, M=0.0, availability_sd=0.0, per_degree=0.0, leaving=0.0, stocks={"a": 1e9}, shares=(1,)
    )
    chance = np.linspace(0.9, 0.3, 6)
    rows["catch_n"] *= 1e3 * (rng.random(len(rows)) < chance[weeks(rows)])
    fit = sj.standardise(rows, step="week", errors="gamma", method="map")
    index = fit.estimates("index")
    truth = chance / np.exp(np.log(chance).mean())
    assert (np.abs(index["value"] - truth) < 3 * index["sd"]).all()
    assert (index["sd"] < 0.1 * truth).all()
    np.testing.assert_allclose(fit.estimates("presence")["value"], chance, atol=0.07)
    assert fit.converged
    assert "delta_model" in {warning.code for warning in fit.warnings}


@pytest.mark.parametrize("errors", ["lognormal", "gamma"])
@pytest.mark.parametrize("zeros", [0.0, 0.2])
def test_the_gradient_of_the_marginal_likelihood_against_differences(errors, zeros):
    spec = unfitted(logbook(zeros=zeros), errors=errors, smooths=("temperature", "moon"), free=("alpha",))
    surface = MixedSurface(spec.build(), priors=True)
    best = surface.optimum()
    u = best + np.random.default_rng(0).normal(0, 0.1, len(best))
    differences = [slope(lambda h, axis=axis: surface.energy(u + h * axis), 0.0) for axis in np.eye(len(u))]
    np.testing.assert_allclose(surface.slope(u)[1], differences, rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(surface.slope(best)[1], 0, atol=1e-3)


def test_the_moon_at_eclipses():
    solar, lunar = (
        np.array(dates, "datetime64[D]").astype(float)
        for dates in (["1991-07-11", "2017-08-21", "2024-04-08"], ["1990-02-09", "2018-07-27", "2022-11-08"])
    )
    assert moonlight(solar).max() < 0.01
    assert moonlight(lunar).min() > 0.99
    week = 19000 + np.arange(7)
    assert mean_moonlight(np.array([19000, 19007])) == pytest.approx(moonlight(week).mean(), abs=0.002)


def test_warnings():
    assert not warnings_of(unfitted(ROWS, factors=("ground",)))

    stray = ROWS.assign(vessel=ROWS["vessel"].mask(ROWS.index == 9, "V0l"))
    assert "V0l" in warnings_of(unfitted(stray))["vessel_seen_once"]
    dotted = ROWS.assign(ground=ROWS["ground"].mask(ROWS.index % 9 == 0, "north."))
    assert "'north' and 'north.'" in warnings_of(unfitted(dotted, factors=("ground",)))["value_in_doubt"]
    capped = logbook(days=84, leaving=0.0)
    capped["catch_n"] = capped["catch_n"].clip(upper=capped["catch_n"].quantile(0.65))
    assert "hyperstability" in warnings_of(unfitted(capped))["catch_at_capacity"]
    deeper = ROWS.assign(depth=weeks(ROWS) + ROWS.index % 2 / 2)
    assert "between steps" in warnings_of(unfitted(deeper, covariates=("depth",)))["confounded_with_time"]
    later = ROWS.assign(ground=np.where(weeks(ROWS) < 3, "north", "south"))
    assert "It is left out" in warnings_of(unfitted(later, factors=("ground",)))["confounded_with_time"]
    twice = unfitted(ROWS.assign(port=ROWS["ground"]), factors=("ground", "port"))
    assert "'port'" in warnings_of(twice)["term_left_out"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (ROWS.assign(ground="north"), {"factor": "ground"}, "'ground' is 'north' in every row"),
        (ROWS.assign(depth=ROWS.index.where(ROWS.index != 4)), {"covariate": "depth"}, "'depth' is missing"),
        (ROWS.assign(depth=80), {"covariate": "depth"}, "'depth' is 80 in every row"),
        (ROWS.assign(depth=ROWS.index % 3), {"smooth": "depth"}, "too few to smooth"),
        (ROWS.drop(columns="vessel"), {}, "--column vessel=HEADER"),
        (ROWS, {"factor": "grond"}, "ground"),
        (ROWS, {"covariate": "catch_n"}, "is the catch"),
        (ROWS, {"covariate": "temperature", "smooth": "Temperature"}, "more than one term"),
        (ROWS, {"errors": "normal"}, "lognormal"),
        (ROWS.assign(hours=10), {"free": "alpha"}, "Leave out --free alpha"),
    ],
)
def test_bad_input(rows, options, message):
    with pytest.raises(sj.InputError, match=message):
        sj.standardise(rows, step="week", **options)


def test_vessels_that_do_not_differ_have_a_spread_of_zero_by_maximum_likelihood():
    rows = logbook(leaving=0.0)
    logs = np.log(rows["catch_n"] / rows["hours"])
    for _ in range(5):  # takes out each vessel's mean, given the weeks
        logs -= (logs - logs.groupby(weeks(rows)).transform("mean")).groupby(rows["vessel"]).transform("mean")
    fit = sj.standardise(rows.assign(catch_n=np.exp(logs) * rows["hours"]), step="week", method="mle")
    means = logs.groupby(weeks(rows)).mean()
    np.testing.assert_allclose(fit.estimates("step_effect")["value"], means - means[0], atol=1e-5)
    assert fit.converged
    assert "no_spread" in {warning.code for warning in fit.warnings}


def test_a_spread_just_above_zero_is_held_at_its_estimate():
    # With two rows for each vessel and week, the estimates have a closed form.
    rows = pd.MultiIndex.from_product([range(6), range(8), range(2)], names=["week", "vessel", "day"]).to_frame(False)
    noise = np.random.default_rng(0).normal(0, 0.5, (6, 8, 2))
    noise -= noise.mean(axis=(1, 2), keepdims=True)
    noise -= noise.mean(axis=(0, 2), keepdims=True)
    variance = np.sum(noise**2) / (8 * 11)
    effects = np.resize([1, -1], 8) * np.sqrt(variance / 12 + 0.03**2)
    table = pd.DataFrame(
        {
            "date": pd.Timestamp("2021-03-01") + pd.to_timedelta(7 * rows["week"] + rows["day"], "D"),
            "vessel": rows["vessel"],
            "catch_n": 1e3 * np.exp(noise + effects[:, None]).ravel(),
        }
    )
    fit = sj.standardise(table, step="week", method="mle")
    assert fit.converged
    assert "no_spread" in {warning.code for warning in fit.warnings}
    np.testing.assert_allclose(fit.summary()["value"][["sigma", "sigma_vessel"]], [variance**0.5, 0.03], atol=1e-4)


def logbook_of(rows, **wanted):
    ((record, _),) = read_all([rows], ReadOptions(step="week"), None, None, Wanted(logbook=True, **wanted))
    return record


def test_hauls_of_one_date_share_its_level():
    rows = logbook()
    stamps = rows["date"] + pd.to_timedelta(rows.index % 24, "h")
    days = logbook_of(rows.assign(date=stamps.dt.strftime("%Y-%m-%d %H:%M")), factors=("date",)).logbook.factors["date"]
    assert np.array(days.levels)[days.codes].tolist() == rows["date"].dt.strftime("%Y-%m-%d").tolist()


def test_codes_for_missing_values_in_a_covariate():
    rows = logbook()
    depths = -50.0 - rows.index.to_numpy() % 100

    def read(values):
        return logbook_of(rows.assign(depth=values), kept_covariates=("depth",))

    np.testing.assert_array_equal(read(depths).logbook.covariates["depth"], depths)  # -99 is a real depth here
    with pytest.raises(sj.InputError, match=r"'depth' is missing \(-999(.0)? is a code for that\)"):
        read(np.where(rows.index == 5, -999, depths))
    (warning,) = read(np.where(rows.index == 5, 9999, -depths)).notices
    assert "'depth' is 9999, far above the other rows" in warning.message
