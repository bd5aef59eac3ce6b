"""The largest inputs that squidjax accepts. Each limit is far above real use, and is checked before memory is spent."""

from squidjax.messages import InputError

LIMITS = {
    "bytes": 250_000_000,
    "bytes unpacked": 1_000_000_000,
    "rows": 2_500_000,
    "cells": 25_000_000,
    "steps": 5_000,
    "fleets": 50,
    "areas": 20,
    "stocks": 20,
    "seasons": 100,
    "coefficients": 3_000,
    "weight samples": 400,
    "years": 300,
    "ages": 100,
    "grid cells": 100_000,
    "cells to compute": 2_000_000_000,
    "numbers to hold": 150_000_000,
}


def limit(what: str, amount: float, place: str, cure: str) -> None:
    """Refuse an `amount` above the limit on `what`, with an error that names the `place` and the `cure`."""
    if amount > LIMITS[what]:
        raise InputError(f"{place} has {amount:,.0f} {what}, and the limit is {LIMITS[what]:,}. {cure}")
