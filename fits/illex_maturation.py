"""Murphy, Rodhouse and Nolan (1994): fishing on Illex argentinus favours squid that mature, and so leave, early."""

import numpy as np
import pandas as pd

import squidjax as sj

theirs = sj.simulate("murphy")
print(theirs.summary().value.filter(like="selection"), end="\n\n")

# Their monthly samples are not printed. These are SIMULATED from their all-years curves for stages IV and V.
rng, month = np.random.default_rng(0), np.arange(1, 8)
curves = {"male": (1.36, 1.0), "female": (3.17, 0.8)}
samples = pd.concat(
    pd.DataFrame({"sex": sex, "month": month, "mature": rng.binomial(150, top / (1 + np.exp(k - month))), "total": 150})
    for sex, (k, top) in curves.items()
)
curve = sj.maturity(samples, by="sex", form="murphy")
print(curve, end="\n\n")
print(sj.simulate("murphy", maturity=curve).summary().loc[["eggs", "spawners[female]"]])
