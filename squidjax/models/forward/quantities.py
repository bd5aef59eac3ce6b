"""Turns a kernel's typed results into the named quantities that a fit reports."""

from typing import NamedTuple

from squidjax.inference.kernel import Arrays


def as_quantities(record: NamedTuple, suffix: str = "") -> Arrays:
    """Each member under its name plus `suffix`. `yield_` becomes 'yield', which Python reserves as a keyword."""
    return {name.removesuffix("_") + suffix: value for name, value in record._asdict().items()}
