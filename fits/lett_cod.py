"""Southern Gulf of St. Lawrence cod, 1950-76 (Lett 1977), tuned to his effort and juvenile survey."""

import squidjax as sj

catches = sj.datasets.lett_cod()

# His own run: Pope's approximation, M = 0.2, and his F in 1976, which peaks at 1.7.
printed = sj.cohort(catches, equation="pope", fix={"M": 0.2, "F_terminal": 1.7})
print(f"Lett's stock in 1976: {printed.summary().value['N_last'] / 1e6:.1f} million.\n")

# He tuned terminal F by hand, until mean F lay on a line with effort. Here the same evidence gives a posterior.
# Effort ends in 1975 and his pattern of F in 1976 is held, so only its level is estimated.
fit = sj.cohort(
    catches,
    effort=sj.datasets.lett_cod_effort(),
    survey=sj.datasets.lett_cod_survey(),
    equation="pope",
)
print(fit, end="\n\n")
print(fit.series("year")[["year", "recruits", "F_mean", "F_mean_lower", "F_mean_upper"]].tail(5))
