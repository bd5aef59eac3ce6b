"""The warnings of a maturity curve: complete separation, and lack of fit."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from squidjax.inference.results.result import Result
from squidjax.io.maturity.samples import Samples
from squidjax.messages import Notice, listing

_SIGNIFICANCE = 0.01
_CURVE_PARAMETERS = 2
_SMALL_SAMPLE = 5  # if the median sample is smaller, the samples are combined in classes
_CLASSES = 10
_LEAST_VARIANCE = 0.5  # so that one unexpected animal in a sparse class cannot fail the test


def complete_separation(samples: Samples) -> list[Notice]:
    """Warn of each group in which no immature animal has a greater x than any mature animal."""
    separated = []
    for name in np.unique(samples.group).tolist():
        in_group = samples.group == name
        last_immature = samples.x[in_group & (samples.mature < samples.total)].max(initial=-np.inf)
        first_mature = samples.x[in_group & (samples.mature > 0)].min(initial=np.inf)
        if last_immature <= first_mature:
            separated.append(name or "the data")
    if not separated:
        return []
    finding = (
        f"Mature and immature animals do not overlap in {listing(separated)} (complete separation). The data "
        "therefore set no upper limit on the slope, and any limit that is reported comes from the prior. Under mle, "
        "any interval of x50 is too narrow."
    )
    return [Notice("complete_separation", finding, "Sample more animals near the midpoint.")]


def _goodness_of_fit(rows: pd.DataFrame) -> float:
    """The p-value of Pearson's test, or of Hosmer and Lemeshow's for small samples. It is NaN with too few rows."""
    if rows["total"].median() < _SMALL_SAMPLE:
        class_of_x = (rows["x"].rank(pct=True) * _CLASSES - 1e-9) // 1
        rows = rows.groupby(class_of_x).sum()
    if len(rows) <= _CURVE_PARAMETERS:
        return np.nan
    variance = rows["expected"] * (1 - rows["expected"] / rows["total"])
    statistic = ((rows["mature"] - rows["expected"]) ** 2 / np.maximum(variance, _LEAST_VARIANCE)).sum()
    return float(chdtrc(len(rows) - _CURVE_PARAMETERS, statistic))


def lack_of_fit(samples: Samples, result: Result) -> list[Notice]:
    """Warn of each group whose counts are further from the curve than binomial errors allow."""
    rows = pd.DataFrame(
        {"x": samples.x, "mature": samples.mature, "total": samples.total, "expected": result.residuals()["fitted"]}
    )
    poorly_fitted = []
    for name, group_rows in rows.groupby(samples.group):
        p_value = _goodness_of_fit(group_rows)
        if p_value < _SIGNIFICANCE:
            poorly_fitted.append(f"{name or 'the data'} (p = {p_value:.1g})")
    if not poorly_fitted:
        return []
    finding = f"The curve does not fit {listing(poorly_fitted)}, so its intervals are too narrow."
    remedy = "Try --errors beta-binomial for counts, --form murphy if not all mature, or --by to separate groups."
    return [Notice("lack_of_fit", finding, remedy)]
