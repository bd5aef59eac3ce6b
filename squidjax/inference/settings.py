"""How to fit."""

from dataclasses import dataclass

from squidjax.messages import InputError, unknown, whole_number

METHODS = ("nuts", "map", "mle")


@dataclass(frozen=True)
class Settings:
    """How to fit. With `draws` unset, NUTS takes 1,000 a chain and goes on by itself if they are too few."""

    method: str = "nuts"
    seed: int = 0
    interval: float = 0.9
    draws: int | None = None
    warmup: int = 500
    chains: int = 4
    starts: int = 8

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method", self.method, METHODS)
        check_interval(self.interval)
        ranges = {
            "seed": (0, 2**63 - 1),
            "draws": (10, 100_000),
            "warmup": (20, 100_000),
            "chains": (2, 64),
            "starts": (1, 1000),
        }
        for name, (low, high) in ranges.items():
            value = getattr(self, name)
            if not (name == "draws" and value is None):
                object.__setattr__(self, name, whole_number(f"--{name}", value, low, high))

    @property
    def uses_priors(self) -> bool:
        return self.method != "mle"


def check_interval(interval: float) -> None:
    if not 0 < interval < 1:
        raise InputError(f"The interval is {interval}. Give a probability between 0 and 1, such as 0.95.")
