"""Units, as headers and options spell them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from squidjax.io.tables.years import MODERN_YEAR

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
    r"億": 1e8,
    r"crores?": 1e7,
    r"millions?|mn|mill|mio|(x ?)?(1 ?)?000 ?000s?|(x ?)?10 ?6|1e6|millones|milhoes|百万": 1e6,
    r"lakhs?": 1e5,
    r"万": 1e4,
    r"thousands?|thous|k|(x ?)?(1 ?)?000s?|(x ?)?10 ?3|1e3|miles|milhares|milliers|千": 1e3,
    r"hundreds?": 1e2,
}
_ANIMALS = "n|no|nos|num|numbers?|animals|individuals|尾"
_MASS_NAMES = {1e-3: "g", 1.0: "kg", 1e3: "t", 1e6: "kt"}

# Words that may multiply a unit, by a factor that is not known or not certain.
_MAY_MULTIPLY = re.compile(
    rf"\b(?!{MODERN_YEAR}\b)x?\d|[十百千万萬億亿천만]|тыс|млн"
    r"|\b((m|b|tr)illi?[oa]\w*|milh\w+|mili[oa]\w*|milj\w+|mil|mila|mille|m|mm|mln|mld|mrd|mill?s|bill?|tn|lacs?"
    r"|th|ths|thou\w*|thsds?|tsd|tys|\w*tausend|tusen\w*|duizend\w*|hund\w+|cient[oa]s?|cent(en|ain)\w*|tens?"
    r"|dozens?|doz|docenas?|decenas?|dizaines?|myriads?|mega|giga|short|long|scaled|log|ln)\b"
)
# Words that may stand beside a unit without changing its size.
_QUALIFIERS = re.compile(
    r"in|of|en|de|em|x|the|total|metric|metricas|live|wet|whole|round|green|fresh|nominal|mean|average|net"
    r"|weight|wt|mass|biomass|catch|count|fish|squid|ind|indiv|individuos|pieces|pcs|\w{3,}ed|approx|est"
    r"|frozen|lw|ww|peso|vivo|entero|illex|loligo|octopus"
)
_BRACKETS = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")


@dataclass(frozen=True)
class Unit:
    """The unit of a column.

    Attributes:
        kind: Whether it counts animals, measures mass, or is not known to do either.
        size: The animals or the kg in one unit. It is 1 for any other kind.
        name: What to call it in a report.
        doubtful: Whether the heading may hold a multiplier that is not understood.
    """

    kind: Literal["animals", "mass", "other"]
    size: float
    name: str
    doubtful: bool = field(default=False, compare=False)


def words(text: str) -> str:
    """Lower-case words without accents or punctuation: 'MeanWeight (kg)' becomes 'mean weight kg'."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).replace("%", " percent ").replace("/", " per ")
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)))
    return " ".join(re.findall(r"[^\W_]+\+?", text.lower()))


def name_key(name: str) -> str:
    """What the spellings of one name share, whatever their case, spacing and width of letters. '4.0' is '4'."""
    key = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", key)


def respelt(names: Iterable[str], known: Iterable[str]) -> tuple[str, ...]:
    """Each name as it is spelt among the `known` ones. A new name stays as it is."""
    exact = dict.fromkeys(known)
    by_key = {name_key(name): name for name in exact}
    return tuple(name if name in exact else by_key.get(name_key(name), name) for name in names)


def _unit_words(text: str) -> str:
    """Japanese writes a multiplier and its unit as one word."""
    return re.sub(r"\b(百万|[千万億])(トン|尾|kg|t)\b", r"\1 \2", words(text))


def _take_size(sizes: dict[str, float], text: str) -> tuple[float | None, str]:
    """The first of the `sizes` that the text names, and the text without that name."""
    for pattern, size in sizes.items():
        rest, replaced = re.subn(rf"\b({pattern})\b", " ", text, count=0 if sizes is _KG else 1)
        if replaced:
            return size, rest
    return None, text


def multiplier_in(text: str) -> float | None:
    """The multiplier that `text` names, such as 1,000 for 'thousands'."""
    return _take_size(_MULTIPLES, _unit_words(text))[0]


def _unknown_words(text: str) -> list[str]:
    """The words that are neither part of a unit nor known to leave one unchanged."""
    rest = _take_size(_MULTIPLES, _unit_words(text))[1]
    rest = _take_size(_KG, rest)[1]
    return [word for word in rest.split() if not re.fullmatch(_ANIMALS, word) and not _QUALIFIERS.fullmatch(word)]


def _has_unknown_word_in_unit(header: str) -> bool:
    """Brackets hold the unit, so an unknown word there may be a multiplier: 'catch (wan t)', 'numbers (wan)'."""
    for bracket in _BRACKETS.findall(header):
        for phrase in re.split(r",(?!\d)|;", bracket):
            unit_text = _unit_words(phrase).partition(" per ")[0]
            unknown_words = _unknown_words(unit_text)
            before_unit = re.match(rf"(.*)\b({'|'.join([*_KG, *_MULTIPLES, _ANIMALS])})\b", unit_text)
            if before_unit and set(unknown_words) & set(before_unit[1].split()):
                return True
            is_alone = not before_unit and phrase == bracket and len(unknown_words) == 1 and unknown_words[0].isalpha()
            if is_alone and re.search(rf"\b({_ANIMALS})\b", words(header)):
                return True
    return False


def parse_unit(header: str) -> Unit:
    """The unit that a header names. What may be a multiplier, as in 'catch (100 kg)', leaves it unconverted."""
    unconverted_name = f"units of '{header}'"
    multiple, rest = _take_size(_MULTIPLES, _unit_words(header))
    kg, rest = _take_size(_KG, rest)
    if _MAY_MULTIPLY.search(rest) or _take_size(_MULTIPLES | _KG, rest)[0] or _has_unknown_word_in_unit(header):
        return Unit("other", 1.0, unconverted_name, doubtful=True)
    if kg:
        size = kg * (multiple or 1.0)
        return Unit("mass", size, _MASS_NAMES.get(size, unconverted_name))
    if re.search(rf"\b({_ANIMALS})\b", rest) or (multiple and not re.search("weight|biomass", rest)):
        return Unit("animals", multiple or 1.0, "animals")
    return Unit("other", 1.0, unconverted_name, doubtful=multiple is not None)


def stated_unit(text: str) -> Unit | None:
    """The unit in an option, where every word must be understood. Any number may lead, as in '25 kg'."""
    factor = 1.0
    rest = text
    leading = re.fullmatch(r"\s*([1-9]\d*)\s*([^\W\d].+|[^\W\ds])", text)
    if leading and not re.match(r"e\d", leading[2]):  # 1e6 is one word
        factor = float(leading[1])
        rest = leading[2]
    unit = parse_unit(rest)
    if unit.kind == "other" or _unknown_words(rest):
        return None
    size = unit.size * factor
    if unit.kind == "animals":
        return Unit("animals", size, "animals")
    return Unit("mass", size, _MASS_NAMES.get(size, f"units of '{text}'"))


def per(step: str | None) -> str:
    """The unit of a rate."""
    return f"per {step or 'step'}".replace("4weeks", "4 weeks")
