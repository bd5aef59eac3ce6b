"""Small simulated seasons, of one shape so that the tests share compiled code."""

import numpy as np
import simulate

WEEKS = 30


def weekly(seed=1, weeks=WEEKS, *, N0=1e8, M=0.02, q=0.004, sigma=0.1, rho=0.0, pulses=None, drift=1.0):
    """From Monday 6 January 2020. Catchability is multiplied by `drift`, a number or one for each week."""
    rng = np.random.default_rng(seed)
    effort, noise = simulate.effort_series(rng, weeks), simulate.errors(rng, weeks, sigma, rho)
    return simulate.table(simulate.depletion(effort, noise * drift, N0, M, q, pulses or {})[0], effort)
