"""Against the R packages CatDyn and FSA, on real data."""

import numpy as np
import pandas as pd
import pytest

import squidjax as sj

MANUAL = "1990-03-11,1990-05-15"


def falkland(field, **options):
    return sj.depletion(field / "falkland_gahi_1990_daily.csv", method="mle", fix={"M": 0.0133}, starts=1, **options)


@pytest.mark.parametrize(
    ("errors", "free"), [("lognormal", ()), ("normal", ()), ("lognormal", "alpha"), ("normal", "alpha")]
)
def test_catdyns_constrained_fits(field, errors, free):
    """CatDyn counts in billions, and its N0 and pulses stand a step before ours."""
    peer = pd.read_csv(field / "expected/gahi_constrained_fits.csv", index_col="parameter")
    peer = peer[(peer.likelihood == errors) & (peer.fixed.str.contains("alpha") != bool(free))]
    fit = falkland(field, pulses=MANUAL, errors=errors, free=free)
    assert fit.neg_log_likelihood - 120 * np.log(1e9) == pytest.approx(peer.nll.iloc[0], abs=1e-6)
    ours = fit.summary().loc[["N0", "pulse[1]", "pulse[2]", "q"]]
    theirs = peer.loc[["N0", "P1", "P2", "k"]]
    np.testing.assert_allclose(ours.value, theirs.estimate * [*[1e9 * np.exp(-0.0133)] * 3, 1], rtol=1e-3)
    np.testing.assert_allclose(ours.sd / ours.value, theirs.se_of_log, rtol=0.01)


def test_the_manuals_dates_leave_n0_without_an_upper_limit(field):
    fit = falkland(field, pulses=MANUAL)
    N0 = fit.summary().loc["N0"]
    assert (fit.neg_log_likelihood, N0.value / 1e6) == pytest.approx((2034.666, 9046), abs=0.5)
    assert (fit.converged, N0.status, np.isnan(N0.upper)) == (True, "open interval", True)


def test_the_best_two_dates(field):
    fit = falkland(field, pulses=2)
    assert (fit.pulse_dates, fit.diagnostics["date_sets_tried"]) == (["1990-03-09", "1990-04-28"], 7021)
    assert fit.neg_log_likelihood == pytest.approx(2029.049, abs=1e-3)
    assert fit.summary().value["N0"] / 1e6 == pytest.approx(3486, abs=0.5)


def test_fsas_regressions(field):
    sets = {
        "pei_lobster_day17on": ("pei_lobster_1944_daily.csv", {"start": 17}),
        "pathfinder_zonatus": ("pathfinder_snapper_1984_daily.csv", {"columns": {"catch": "catch_zonatus"}}),
        "fantail_darter": ("fantail_darter_removals.csv", {}),
    }
    peers = pd.read_csv(field / "expected/leslie_delury.csv").query("peer == 'FSA'")
    assert len(peers) == 12
    for peer in peers.itertuples():
        file, options = sets[peer.set]
        found = sj.depletion(field / file, estimator=peer.method.lower(), midpoint=peer.midpoint, **options).summary()
        expected = [[peer.N0, peer.se_N0], [peer.q, peer.se_q]]
        np.testing.assert_allclose(found.loc[["N0", "q"], ["value", "sd"]], expected, rtol=1e-7)
