"""Immigration and emigration of Illex on the Scotian Shelf in 1977, from Caddy's (1979) three slopes."""

import squidjax as sj

slopes = sj.datasets.illex_1977_slopes()  # of log abundance, per two weeks

# At equal effort in all phases, M drops out, and these are his 1.30 and 0.61.
equal = sj.migration(slopes=slopes, step="fortnight")
print(equal, end="\n\n")

# Effort was much lower early and late, but he had no figures for it. With none at all, the rates reach their other
# bound: less effort lowers I and raises epsilon.
unfished = sj.migration(slopes=slopes, step="fortnight", effort_ratios=(0, 0), fix={"M": 0.03})
print(unfished.summary().value[["I_ground", "epsilon"]], end="\n\n")

# The slopes were fitted by eye. Their standard errors, and half the effort early and late, are our assumptions.
fit = sj.migration(slopes=slopes, step="fortnight", slope_se=(0.15, 0.05, 0.15), effort_ratios=(0.5, 0.5))
print(fit)
