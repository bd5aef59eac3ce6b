"""Sissenwine and Tibbetts (1976): the exploitation rate at MSY hangs on how recruitment depends on spawners."""

import squidjax as sj

for species in ("loligo", "illex"):
    rates = [sj.simulate("sissenwine", preset=species, fix={"A": A}).summary().value["E_msy"] for A in (1, 0.8, 0.4)]
    print(f"{species}: E at MSY is {rates[0]:.2f}, {rates[1]:.2f} and {rates[2]:.2f} for A of 1, 0.8 and 0.4.")

# The Illex caught in 1974 weighed 85 g on average. A is unknown, so this takes it as anywhere from 0.4 to 1.
fit = sj.simulate("sissenwine", fix={"catch_weight": 85}, priors={"A": "uniform(0.4, 1)"})
print(fit)
