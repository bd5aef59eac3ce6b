"""Lett (1977): year classes from the juvenile survey, and the cod's equilibrium under summer and winter trawling."""

import squidjax as sj

survey = sj.regress("survey", at=[1.46, 2.55, 1.94], interval=0.95, method="mle")
print(survey.summary().value.filter(regex="predicted|half_width"), end="\n\n")

loop = sj.simulate("lett")
grid = loop.series("summer", "winter")
print(grid.loc[grid["catch_surface"].idxmax(), ["summer", "winter", "catch_surface", "biomass_surface"]], end="\n\n")
print(loop.sensitivity("biomass").head(6))
