"""Where a data set comes from, so that every page can say so."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wlc.base.errors import DataError
from wlc.panel.labels import plain

KINDS = ("observed", "reconstructed", "simulated", "undeclared")


@dataclass(frozen=True)
class Origin:
    name: str
    kind: str = "undeclared"
    credit: str = ""

    def __str__(self) -> str:
        return self.name if self.name == self.kind else f"{self.name} ({self.kind})"


_STATIONS = "Temperature: ECA&D stations (Klein Tank et al. 2002, Int. J. Climatol. 22, 1441-1453)."
_FRENCH_DRIVERS = (
    f"Population: INSEE. Influenza-like illness: Réseau Sentinelles (INSERM, Sorbonne Université). {_STATIONS}"
)
_PAPER_COUNTS = "INSEE records, as counted by Robben and Barigou"
_OUTLINES = "Outlines: © EuroGeographics."
_POLAND = f"Deaths: Statistics Poland. Population: Statistics Poland and Eurostat. {_STATIONS} {_OUTLINES}"
_REFERENCE_SETS = {
    "poland": ("observed", _POLAND),
    "poland-ili": ("observed", f"{_POLAND} Influenza-like illness: ECDC."),
    "london-daily-1993-2006": ("observed", "Deaths and temperature: Gasparrini and Leone (2014)."),
    "spain": ("observed", f"Deaths: Eurostat. Population: INE. {_STATIONS} {_OUTLINES}"),
    "france-national": ("observed", f"Deaths: INSEE, through the Human Mortality Database. {_FRENCH_DRIVERS}"),
    "france-totals": ("observed", f"Deaths: {_PAPER_COUNTS}. {_FRENCH_DRIVERS} Outlines: IGN."),
    "france-reconstructed": (
        "reconstructed",
        f"Each region's weekly total is observed ({_PAPER_COUNTS}), but 109 of the 120 series by age are a random "
        "split that follows the paper's estimates. Agreement with the paper's age effects is therefore built in. "
        f"{_FRENCH_DRIVERS} Outlines: IGN.",
    ),
}


def describe(name: str, about: Mapping[str, Any], place: object) -> Origin:
    """From what `about.json` states; the book's real data sets have none, and are known by name."""
    if not about.get("kind") and not about.get("credit"):
        return Origin(name, *_REFERENCE_SETS.get(name, ()))
    origin = Origin(name, plain(str(about.get("kind") or "undeclared")), str(about.get("credit") or ""))
    if origin.kind not in KINDS:
        raise DataError(f"{place}: 'kind' must be one of {', '.join(KINDS)}")
    return origin
