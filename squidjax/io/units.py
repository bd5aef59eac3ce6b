"""Units, as headers and options spell them."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

STEP_DAYS = {"day": 1.0, "week": 7.0, "fortnight": 14.0, "4weeks": 28.0, "month": 365.25 / 12, "year": 365.25}

_KG = {
    "g|gr|grams?|gramos": 1e-3,
    "kgs?|kilos?|kilograms?": 1.0,
    "t|mt|tonnes?|tons?|toneladas|トン": 1e3,
    "kt|kilotonnes?": 1e6,
    "lbs?|pounds": 0.45359237,
    "klb": 453.59237,
}
_MULTIPLES = {
    r"billions?|bn|(x ?)?10 ?9|1e9": 1e9,
    r"millions?|mn|mill|mio|(x ?)?(1 ?)?000 ?000s?|(x ?)?10 ?6|1e6|millones": 1e6,
    r"thousands?|thous|k|(x ?)?(1 ?)?000s?|(x ?)?10 ?3|1e3|miles|千尾": 1e3,
}
_ANIMALS = "n|no|nos|num|numbers?|animals|individuals|尾"


@dataclass(frozen=True)
class Unit:
    """`size` converts to single animals or to kg. Any other unit is kept as it is, under its `name`."""

    kind: Literal["animals", "mass", "other"]
    size: float
    name: str


def words(text: str) -> str:
    """Lower-case words without accents or punctuation: 'MeanWeight (kg)' becomes 'mean weight kg'."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).replace("%", " percent ").replace("/", " per ")
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))
    return " ".join(re.findall(r"[^\W_]+\+?", text.lower()))


def name_key(name: str) -> str:
    """What the spellings of one name share, whatever their case, spacing and width of letters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _find(sizes: dict[str, float], text: str) -> tuple[float | None, str]:
    for pattern, size in sizes.items():
        rest, found = re.subn(rf"\b({pattern})\b", " ", text, count=0 if sizes is _KG else 1)
        if found:
            return size, rest
    return None, text


def parse_unit(header: str) -> Unit:
    """The unit that a header names. A number that is not understood, as in 'catch (100 kg)', leaves it unconverted."""
    multiple, rest = _find(_MULTIPLES, words(header))
    kg, rest = _find(_KG, rest)
    if (
        re.search(r"\b(?!(19|20)\d\d\b)x?\d|hundred|dozen|short|long|\b(m|mil)\b", rest)
        or _find(_MULTIPLES | _KG, rest)[0]
    ):
        return Unit("other", 1.0, f"units of '{header}'")
    if kg:
        size = kg * (multiple or 1.0)
        return Unit("mass", size, {1e-3: "g", 1.0: "kg", 1e3: "t", 1e6: "kt"}.get(size, f"units of '{header}'"))
    if re.search(rf"\b({_ANIMALS})\b", rest) or (multiple and not re.search("weight|biomass", rest)):
        return Unit("animals", multiple or 1.0, "animals")
    return Unit("other", 1.0, f"units of '{header}'")


def per(step: str | None) -> str:
    """The unit of a rate."""
    return f"per {step or 'step'}".replace("4weeks", "4 weeks")
