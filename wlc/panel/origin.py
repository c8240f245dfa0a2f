"""Where a data set comes from, so that every page can say so."""

import json
from dataclasses import dataclass
from pathlib import Path

from wlc.base.errors import DataError
from wlc.panel.reading.sheets import plain, read_text

KINDS = ("observed", "reconstructed", "simulated", "undeclared")


@dataclass(frozen=True)
class Origin:
    name: str
    kind: str = "undeclared"
    credit: str = ""

    def __str__(self) -> str:
        return self.name if self.name == self.kind else f"{self.name} ({self.kind})"


_STATIONS = "Temperature: ECA&D stations (Klein Tank et al. 2002)."
_FRENCH_DRIVERS = (
    f"Population: INSEE. Influenza-like illness: Réseau Sentinelles (INSERM, Sorbonne Université). {_STATIONS}"
)
_PAPER_COUNTS = "INSEE records, as counted by Robben and Barigou"
_REFERENCE_SETS = {
    "spain": ("observed", f"Deaths: Eurostat. Population: INE. {_STATIONS}"),
    "france-national": ("observed", f"Deaths: INSEE, through the Human Mortality Database. {_FRENCH_DRIVERS}"),
    "france-totals": ("observed", f"Deaths: {_PAPER_COUNTS}. {_FRENCH_DRIVERS} Outlines: IGN."),
    "france-reconstructed": (
        "reconstructed",
        f"Each region's weekly total is observed ({_PAPER_COUNTS}), but 109 of the 120 series by age are a random "
        "split that follows the paper's estimates. Agreement with the paper's age effects is therefore built in. "
        f"{_FRENCH_DRIVERS} Outlines: IGN.",
    ),
}


def read_origin(folder: Path) -> Origin:
    """From the folder's `about.json`; the book's real data sets have none, and are known by name."""
    name, about = folder.resolve().name, folder / "about.json"
    if not about.exists():
        return Origin(name, *_REFERENCE_SETS.get(name, ()))
    try:
        stated = json.loads(read_text(about))
        origin = Origin(name, plain(stated["kind"]), str(stated.get("credit") or ""))
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DataError(f"{about}: expected a JSON object with 'kind' and 'credit' ({error})") from error
    if origin.kind not in KINDS:
        raise DataError(f"{about}: 'kind' must be one of {', '.join(KINDS)}")
    return origin
