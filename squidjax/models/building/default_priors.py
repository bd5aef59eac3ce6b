"""Default priors. They are proper, and follow the step of the data."""

from squidjax.inference.model import Parameter
from squidjax.inference.priors import Prior
from squidjax.io.units import STEP_DAYS

WIDE = 3.0  # the sdlog of a prior that only sets a scale: a factor of 140 each way at 90%


def _rate(name: str, step: str | None, squid: Prior, squid_source: str, yearly: Prior, yearly_source: str) -> Parameter:
    """With no step there is no prior, and the analysis asks for the step if it needs one."""
    zero = name == "M"
    if step == "year":
        return Parameter(name, yearly, yearly_source, closed=zero)
    prior = None if step is None else Prior("lognormal", squid.a * STEP_DAYS[step] / 28, squid.b)
    return Parameter(name, prior, squid_source, closed=zero)


def natural_mortality(step: str | None) -> Parameter:
    return _rate(
        "M",
        step,
        Prior("lognormal", 0.1, 0.7),
        "default for squid: Kawahara (1979) tried 0.02 to 0.3 per 4 weeks",
        Prior("lognormal", 0.2, 0.5),
        "default for yearly steps: about the 0.2 that Lett (1977) used for cod",
    )


def terminal_f(step: str | None) -> Parameter:
    return _rate(
        "F_terminal",
        step,
        Prior("lognormal", 0.05, 1.2),
        "default for squid: Kawahara (1979) tried 0.001 to 0.2 per 4 weeks",
        Prior("lognormal", 0.4, 0.8),
        "default for yearly steps: our assumption, from light to very heavy fishing",
    )


def _migration_rate(name: str, per_fortnight: float, step: str | None) -> Parameter:
    prior = Prior("lognormal", per_fortnight * STEP_DAYS[step or "fortnight"] / 14, 0.8)
    return Parameter(name, prior, f"default: Caddy (1979) found {per_fortnight:.2f} per two weeks", closed=True)


def immigration(name: str, step: str | None) -> Parameter:
    return _migration_rate(name, 1.30, step)


def emigration(step: str | None) -> Parameter:
    return _migration_rate("epsilon", 0.61, step)


def catchability(name: str, guess: float, label: str | None = None) -> Parameter:
    return Parameter(
        name,
        Prior("lognormal", float(guess), WIDE),
        "default: wide, about the scale of your data",
        label,
        sets_scale=True,
    )


def scatter(name: str, label: str | None = None) -> Parameter:
    return Parameter(name, Prior("lognormal", 0.3, 0.8), "default: our assumption, a scatter of 8% to 110%", label)
