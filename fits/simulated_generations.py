"""A SIMULATED history of an annual species: from stock and recruitment to a target, and to harvest rules."""

import squidjax as sj

history = sj.datasets.simulated_history()
survey = sj.datasets.simulated_history_survey()

fit = sj.generations(history, survey=survey)
print(fit)
print("Truth: F at MSY of 0.77, escapement at MSY of 0.46, mean F of 0.74, and 1,030 million recruits next year.\n")

status = fit.series("year").set_index("year")[["F_ratio", "spawners_ratio"]]
print("The status in every fifth year", status.iloc[::5].round(2), sep="\n", end="\n\n")

print(sj.harvest(fit))
