"""How long a user waits for the default model, in seconds and in units of the time to import JAX and NumPyro."""

from pathlib import Path

from timing import Scratch, best_of, verdict

import squidjax as sj

_REFUSED = 2  # the exit status
_RUNS = 3


def waits(scratch: Scratch, file: Path) -> list[dict]:
    """A warm time is the shortest of three runs, or the second run of `check`."""

    def warm(*arguments: object, status: tuple[int, ...] = (0, 3)) -> float:
        return min(scratch.python("-m", "squidjax", *arguments, status=status).seconds for _ in range(_RUNS))

    steps = sj.depletion(file, estimator="leslie").series()["step"].astype(str).tolist()
    unit = min(scratch.python("-c", "import jax, numpyro").seconds for _ in range(5))
    whole = "depletion", file, "--out", "whole"
    cold, _ = scratch.cold_and_warm(*whole)
    scratch.python("-m", "squidjax", "depletion", file, "--end", steps[len(steps) // 2], "--out", "half")
    measures = [
        ("`depletion --out`", warm(*whole), 3),
        ("The same with an empty cache", cold.seconds, 8),
        ("A refit in a running process", best_of(_RUNS, lambda: sj.depletion(file)), 0.7),
        ("`advise`, at mid-season", warm("advise", "half", "--until", steps[-1], "--escapement", 0.4), 1.5),
        ("`check`", scratch.cold_and_warm("check", "whole", empty=False)[1].seconds, 8),
        ("`depletion --estimator leslie`", warm("depletion", file, "--estimator", "leslie"), 0.7),
        ("A missing file", warm("depletion", "missing.csv", status=(_REFUSED,)), 0.4),
        ("A bad column", warm("depletion", file, "--column", "catch=missing", status=(_REFUSED,)), 0.4),
    ]
    print(f"Importing JAX and NumPyro takes {unit:.2f} s.")
    return [
        {
            "Wait": name,
            "Seconds": f"{seconds:.1f}",
            "Imports": f"{seconds / unit:.2f}",
            "Target": verdict(target, seconds / unit <= target),
        }
        for name, seconds, target in measures
    ]
