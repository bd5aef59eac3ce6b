"""Whether to trust a fit, and which of several fits predicts best."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from squidjax.api.findings import Checklist, Comparison
from squidjax.api.fitted import Fit, Saved, as_fit
from squidjax.api.options import several
from squidjax.checks.checklist import checklist
from squidjax.checks.compare import compare as compare_results
from squidjax.report import terminal
from squidjax.report.terminal import ShowProgress
from squidjax.study import Study


def check(
    fit: Saved,
    *,
    only: str | Sequence[str] = (),
    peels: int = 5,
    replicates: int = 40,
    scheduler: Any = None,
    keep: str | os.PathLike[str] | None = None,
    progress: ShowProgress = True,
) -> Checklist:
    """Run the standard diagnostics on a fit. Each check passes, warns or fails, and says what to do next.

        convergence        Did the sampler or the optimiser converge?
        runs               Are the signs of the residuals in random order?
        autocorrelation    Are the residuals independent in time?
        predictive         Do data simulated from the fit look like the real data?
        retrospective      Does the stock change when the last data are left out? This is Mohn's rho,
                           the mean over peels of (the peel's last estimate / the full fit's estimate - 1).
        hindcast           Does the model forecast better than the last observation does? This is MASE,
                           the mean absolute error of the forecasts over that of the last observation.
        profiles           Does the likelihood limit each main parameter?
        priors             How much do the estimates depend on the priors?
        self_test          Does the method recover known values from simulated data?

    Args:
        fit: A fit, or the folder in which it was saved.
        only: The names of the checks to run. By default, all are run.
        peels: The number of retrospective peels. Each leaves out one more week, step or year.
        replicates: The number of simulations in the self-test.
        scheduler: The address of a Dask scheduler, or a Dask client, on which to run the refits.
        keep: A folder in which finished refits stay. By default they stay in the cache until all are done.
        progress: Whether to show progress in a terminal or notebook. It may also be a function, which is called with
            the name of the stage and the share of it that is done. Any error that it raises stops the work.

    Returns:
        A `Checklist`. Its `verdict` is the worst status among its `checks`: "pass", "warn" or "fail". `skipped` says
        why any other check does not apply, and `plot(name)` draws one check. `skill` has the coverage of the
        hindcast's forecasts of catch, and their score against recent CPUE.

    Example:
        >>> import squidjax as sj
        >>> season = sj.datasets.simulated_pulses()
        >>> fit = sj.depletion(season, end="2020-04-19", pulses=["2020-03-25"], method="map", starts=1)
        >>> checklist = sj.check(fit, only=["convergence", "runs"])
        >>> [(outcome.name, outcome.status) for outcome in checklist.checks]
        [('convergence', 'pass'), ('runs', 'pass')]
    """
    fit = as_fit(fit)
    with terminal.progress_bar(progress) as advance:
        study = Study(scheduler, keep=keep, progress=advance)
        record = checklist(fit, fit._spec, several(only), peels, replicates, study)
    return Checklist(**vars(record), _fit=fit)


def _named(fits: Sequence[Saved] | Mapping[str, Saved]) -> dict[str, Saved]:
    """Each fit under a name: the one that the user gave, or its folder, or else its number."""
    if isinstance(fits, Mapping):
        return {str(name): fit for name, fit in fits.items()}
    named = {}
    for position, fit in enumerate(several(fits), 1):
        name = f"fit {position}" if isinstance(fit, Fit) else str(fit)
        named[name] = fit
    return named


def compare(fits: Sequence[Saved] | Mapping[str, Saved]) -> Comparison:
    """Rank fits to the same data by how well they predict it.

    Posteriors are ranked by leave-one-out cross-validation with Pareto-smoothed importance sampling (PSIS-LOO). Fits
    by "mle" or "map" are ranked by Akaike's information criterion. With observations y and k estimated parameters:

        elpd = the sum over i of log p(y[i] | all the other y)        higher is better
        AIC = 2 (negative log-likelihood + k)                         lower is better

    A fit is called best only if it leads by at least 4 and, in elpd, by two standard errors of the difference.

    Args:
        fits: Two or more fits, or their folders. A mapping gives them names. Either all use "nuts", or none does.

    Returns:
        A `Comparison`. `models` has a row for each fit, with the best first. `best` is the name of that fit, or None
        if the data do not choose.

    Example:
        The simulated pulse came on 25 March, and the data reject an earlier date.

        >>> import squidjax as sj
        >>> season = sj.datasets.simulated_pulses()
        >>> options = {"end": "2020-04-19", "method": "map", "starts": 1}
        >>> fits = {date: sj.depletion(season, pulses=[date], **options) for date in ("2020-03-20", "2020-03-25")}
        >>> comparison = sj.compare(fits)
        >>> comparison.criterion, comparison.best
        ('AIC', '2020-03-25')
    """
    loaded = {name: as_fit(fit) for name, fit in _named(fits).items()}
    return Comparison(**vars(compare_results(loaded)))
