"""SIMULATED seasons, in which the truth is known."""

import squidjax as sj

season = sj.datasets.simulated_pulses()
fit = sj.depletion(season)
print(fit)
print("Truth: N0 of 600 million, pulses of 300 and 200 million on 25 March and 26 April, escapement 0.33.\n")

# Leslie's regression takes the population as closed.
leslie = sj.depletion(season, estimator="leslie")
print(leslie.summary().loc["N0"], end="\n\n")

moving = sj.migration(sj.datasets.simulated_migration())
print(moving)
print("Truth: I of 0.45 and epsilon of 0.3 per week from 31 August, N0 of 400 million, escapement 0.33.")
