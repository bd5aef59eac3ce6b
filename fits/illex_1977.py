"""Illex illecebrosus in ICNAF Subarea 4, 1977: what Kawahara's (1979) catches say, alone and with one observation."""

import squidjax as sj

catches = sj.datasets.illex_1977()

# Kawahara's own calculation: assume M and terminal F, and count back.
assumed = sj.cohort(catches, fix={"M": 0.1, "F_terminal": 0.05})
print(f"At M = 0.1 and terminal F = 0.05, N0 is {assumed.summary().value['N0'] / 1e6:.1f} million.\n")

# Catches alone fit any pair of values, so this posterior is the prior.
alone = sj.cohort(catches)
print(alone, end="\n\n")

# Caddy (1979) read a mid-season decline of 0.32 per two weeks by eye. Its standard error is our assumption.
fit = sj.cohort(catches, decline=sj.datasets.illex_1977_decline(se=0.05))
print(fit, end="\n\n")
print(fit.sensitivity("N0").head(5))
