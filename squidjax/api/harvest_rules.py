"""Harvest rules, from a fit of many generations."""

import os
from collections.abc import Sequence
from typing import Any

from squidjax.advice.harvest import Trial, compare_rules
from squidjax.api.findings import Harvest
from squidjax.api.fitted import Saved, as_fit
from squidjax.api.many_years import as_generations
from squidjax.api.options import several
from squidjax.models.generations.posterior import posterior_of
from squidjax.report import terminal
from squidjax.report.terminal import ShowProgress
from squidjax.study import Study


def harvest(
    fit: Saved,
    *,
    spawners: str | float | Sequence[str | float] = (),
    F: float | Sequence[float] = (),
    quota: str | float | Sequence[str | float] = (),
    years: int = 30,
    error: float = 0.3,
    limit: str | float | None = None,
    risk: float = 0.05,
    stock: str | None = None,
    scheduler: Any = None,
    keep: str | os.PathLike[str] | None = None,
    progress: ShowProgress = True,
) -> Harvest:
    """Compare harvest rules over the generations to come, by yield, its variability and the risk of a low stock.

    Each draw of the fit runs on from its last spawners and its last deviation in recruitment, with its own curve. With
    U the spawners that no fishing would leave in a year, and e ~ Normal(0, error):

        constant escapement   F = max(0, log(U exp(e) / spawners))
        constant F            F exp(e)
        fixed quota           the F that takes the quota

    F is never above 3. The latest regime goes on, and covariates vary as they have done. If you give no rule, a range
    of each kind is compared.

    Args:
        fit: A fit of `generations`, or the folder in which it was saved.
        spawners: The spawners that a constant escapement leaves, such as "2e8n". You can give several of each rule.
        F: The yearly rate of a constant F.
        quota: The yearly catch of a fixed quota, such as "5000t".
        years: How many to simulate.
        error: The SD of the log error in each year's estimate of the stock, and in each year's F.
        limit: The spawners below which the stock is low. The default is the lowest of each draw's own history.
        risk: The highest acceptable share of years with a low stock.
        stock: The stock to harvest, if the fit has several.
        scheduler: The address of a Dask scheduler, or a Dask client, on which to run the rules.
        keep: A folder in which finished rules stay. By default they stay in the cache until all are done.
        progress: Whether to show progress in a terminal or notebook. It may also be a function, which is called with
            the name of the stage and the share of it that is done. Any error that it raises stops the work.

    Returns:
        A `Harvest`, with a `sentence`, a `verdict` and the table of `rules`.

    Example:
        In the simulated history, a quota far above MSY gives less than a moderate F, at a higher risk.

        >>> import squidjax as sj
        >>> history, survey = sj.datasets.simulated_history(), sj.datasets.simulated_history_survey()
        >>> fit = sj.generations(history, survey=survey, method="map")
        >>> by_F, by_quota = sj.harvest(fit, F=0.6, quota="200000t").rules.to_dict("records")
        >>> by_quota["yield"] < by_F["yield"], by_quota["risk"] > by_F["risk"]
        (True, True)
    """
    fit = as_fit(fit)
    past = posterior_of(fit, as_generations(fit, "harvest"), stock, "--stock")
    trial = Trial(several(spawners), several(F), several(quota), years, error, limit, risk)
    with terminal.progress_bar(progress) as advance:
        return Harvest(**vars(compare_rules(past, trial, Study(scheduler, keep=keep, progress=advance))))
