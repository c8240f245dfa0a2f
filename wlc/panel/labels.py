"""Sexes, age groups and region codes as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

_TOTALS = {"total", "totals", "totaux", "grand total", "all", "sum", "ensemble", "tous", "all ages", "all regions"}
_TOTALS |= {"tot", "national", "all persons", "persons", "all sexes", "all people", "overall"}
_UNKNOWN = r"unk(nown)?( (age|sex|week|region))?|inconnu|not (stated|known|specified|reported)|unspecified|missing"
_SEXES = {
    "female": {"f", "female", "females", "w", "woman", "women", "femme", "femmes", "mujer", "mujeres", "2"},
    "male": {"m", "male", "males", "man", "men", "h", "homme", "hommes", "hombre", "hombres", "1"},
    "total": {"t", "b", "both", "both sexes"} | _TOTALS,
}
SEXES = tuple(_SEXES)
_OPEN_ENDED = (
    r"(?:y_ge|>=|≥) ?(\d+)"
    r"|(\d+) ?(?:\+|p|plus|(?:et|ou) plus|(?:and|or|&) (?:above|over|older|more|up)|y mas|und mehr|und alter)"
)


def plain(text: str) -> str:
    """Lower case, without accents or stray spaces."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.lower().split())


def is_total(text: str) -> bool:
    return not text[:1].isdigit() and plain(text) in _TOTALS


def begins_as_total(text: str) -> bool:
    """Tell a label such as `All causes` or `Total, both sexes`."""
    return is_total(text) or bool(re.match(r"(sub-?)?totals?\b|all\b", plain(text)))


def is_unknown(text: str) -> bool:
    return not text[:1].isdigit() and bool(re.fullmatch(_UNKNOWN, plain(text)))


def sex(text: str) -> str:
    """`female`, `male` or `total`; empty if the text is none of them."""
    return next((name for name, spellings in _SEXES.items() if plain(text) in spellings), "")


def age(text: str) -> str:
    """An age group written like `50-54`, `95+` or `67`; empty if the text is not one."""
    bare = re.sub(r" ?\b(ans|years?|anos|yrs)\b|^de ", "", plain(text))
    if match := re.fullmatch(_OPEN_ENDED, bare):
        return f"{int(match[1] or match[2])}+"
    if match := re.fullmatch(r"(?:y_lt|<|under|moins de) ?([1-9]\d*)", bare):
        return f"0-{int(match[1]) - 1}"
    if (match := re.fullmatch(r"y?(\d+) ?(?:[-‐–—−_]|to|a) ?(\d+)", bare)) and int(match[1]) <= int(match[2]):
        return f"{int(match[1])}-{int(match[2])}"
    match = re.fullmatch(r"y?(\d{1,3})(?:\.0+)?", bare)
    return str(int(match[1])) if match else ""


def age_span(label: str) -> tuple[int, float]:
    """The first age in a group, and the first age past it."""
    bounds = [int(number) for number in re.findall(r"\d+", label)]
    return bounds[0], math.inf if label.endswith("+") else bounds[-1] + 1


def age_groups(starts: Iterable[int]) -> list[str]:
    """Labels for the groups that start at these ages, the last of them open-ended."""
    ages = sorted(starts)
    closed = [f"{first}-{past - 1}" if past > first + 1 else str(first) for first, past in zip(ages, ages[1:])]
    return [*closed, f"{ages[-1]}+"]


def region(text: str) -> str:
    """A region code without the `.0` that a spreadsheet may have added."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip())


def region_key(code: str) -> str:
    """Give what two spellings of a code share, when they differ in leading zeros, in case or in kinds of space."""
    if code.isdigit():
        return code.lstrip("0") or "0"
    visible = re.sub("[\u200b-\u200d\ufeff\xad]", "", unicodedata.normalize("NFKC", code))
    return " ".join(visible.casefold().split())
