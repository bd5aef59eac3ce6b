"""Murphy, Rodhouse and Nolan (1994): a cohort in length classes that leaves the fishery as it matures."""

import numpy as np
from scipy import stats

from independent import slope, stacked


def one_sex(p, sex, F, steps, months_in_step, lengths):
    p = {name: value[sex] if isinstance(value, dict) else value for name, value in p.items()}
    mass = np.exp(p["mass_intercept"]) * lengths ** p["mass_slope"]
    if sex == "female":
        output = p["eggs_per_g"] * np.exp(p["ovary_intercept"]) * mass ** p["ovary_slope"]
    else:
        output = np.exp(p["complex_intercept"]) * lengths ** p["complex_slope"]
    density = stats.norm.pdf(lengths, p["length0"], p["length0_sd"])
    N = p["recruits"] * density / density.sum()
    whole, part = divmod(p["growth"] / p["class_width"], 1)

    catches, emigrants, mean_numbers = [], [], []
    for t, fishing in zip(steps, F, strict=True):
        share = p["Pmax"] / (1 + np.exp(-p["slope"] * (t - p["k"])))
        maturation = -np.log(1 - share) * months_in_step
        Z = fishing + p["M"] + maturation
        lost = N * (1 - np.exp(-Z))
        catches.append(lost * fishing / Z)
        emigrants.append(lost * maturation / Z)
        mean_numbers.append(lost.sum() / Z)
        grown = np.zeros(len(N))
        for now, alive in enumerate(N - lost):
            grown[min(now + int(whole), len(N) - 1)] += alive * (1 - part)
            grown[min(now + int(whole) + 1, len(N) - 1)] += alive * part
        N = grown

    spawners = np.sum(emigrants, axis=0)
    mean_length = np.average(lengths, weights=spawners)
    return {
        "spawners": spawners.sum(),
        "spawner_length": mean_length,
        "spawner_length_sd": np.sqrt(np.average(lengths**2, weights=spawners) - mean_length**2),
        "yield": np.sum(np.array(catches) * mass),
        "potential": spawners @ output,
        "output_by_step": np.array(emigrants) @ output,
        "by_length": spawners,
        "mean_numbers": np.array(mean_numbers),
    }


def quantities(p, effort, steps, months_in_step, classes):
    """The cohort runs in twice as many `classes` as are reported, so that a top class that is too low would show."""
    lengths = (np.arange(2 * classes) + 0.5) * p["class_width"]
    F = -np.log(p["escapement_target"]) * np.array(effort) / sum(effort)

    def run(sex, F, **changed):
        return one_sex(p | changed, sex, F, steps, months_in_step, lengths)

    def gradient(sex, F):
        return slope(lambda k: np.log(run(sex, F, k=k)["potential"]), p["k"][sex])

    males, females = run("male", F), run("female", F)
    by_sex = []
    for sex, fished in (("male", males), ("female", females)):
        row = {name: fished[name] for name in ("spawners", "spawner_length", "spawner_length_sd", "yield")}
        row["escapement"] = fished["spawners"] / run(sex, 0 * F)["spawners"]
        row["selection_gradient"] = gradient(sex, F)
        row["selection_differential"] = (gradient(sex, F) - gradient(sex, 0 * F)) * p["k_sd"] ** 2
        by_sex.append(row)
    return stacked(by_sex) | {
        "F": F,
        "eggs": females["potential"],
        "spermatophoric_mass": males["potential"],
        "eggs_by_step": females["output_by_step"],
        "sex_ratio": males["mean_numbers"] / females["mean_numbers"],
        "males_by_length": males["by_length"][:classes],
        "females_by_length": females["by_length"][:classes],
    }


def evolution(p, effort, steps, months_in_step, classes, generations):
    """The breeder's equation, generation by generation, with the selection differentials by finite differences."""

    def history(effort):
        k = p["k"]
        rows = []
        for _ in range(generations + 1):
            season = quantities(p | {"k": k}, effort, steps, months_in_step, classes)
            rows.append(
                {
                    "male_k": k["male"],
                    "female_k": k["female"],
                    "male_length": season["spawner_length"][0],
                    "female_length": season["spawner_length"][1],
                    "eggs": season["eggs"],
                    "yield": sum(season["yield"]),
                }
            )
            from_fathers, from_mothers = p["heritability"] * season["selection_differential"] / 2
            k = {sex: value + from_fathers + from_mothers for sex, value in k.items()}
        return rows

    def changes(rows):
        first, last = rows[0], rows[-1]
        return {
            "k_change": last["female_k"] - first["female_k"],
            "male_length_change": last["male_length"] - first["male_length"],
            "female_length_change": last["female_length"] - first["female_length"],
            "eggs_change": 100 * (last["eggs"] / first["eggs"] - 1),
        }

    rows = history(effort)
    by_timing = [changes(history(one_step)) for one_step in np.eye(len(steps))]
    yield_change = {"yield_change": 100 * (rows[-1]["yield"] / rows[0]["yield"] - 1)}
    return stacked(rows, "_by_generation") | changes(rows) | yield_change | stacked(by_timing, "_by_timing")
