"""What every notebook starts from: its data, and the size of its runs."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from wlc.base.cache import cached
from wlc.base.errors import DataError, check_choice, check_count
from wlc.base.files import sha256
from wlc.base.workers import one_thread
from wlc.evaluation.backtest import default_train_end
from wlc.panel.panel import Panel
from wlc.panel.reading.loading import check_years, find_data, load
from wlc.report import labels, page
from wlc.sources.readers.eobs import GRID_FILE

# Bootstrap replicates, backtest paths, and paths for excess mortality.
PROFILES = {"quick": (50, 200, 300), "paper": (5000, 5000, 10_000)}
_LAST_YEAR_BEFORE_PANDEMIC = 2019
_KINDS = {
    "observed": "observed data, not simulated",
    "simulated": "simulated data: no result on this page is a finding about real people",
    "reconstructed": "partly simulated data",
    "undeclared": "your own data; add about.json to say whether it is observed or simulated",
}


class NotApplicable(DataError):
    """The rest of a chapter does not apply to this data. The book keeps its start, and gives the reason."""


def data_hashes(folder: Path) -> dict[str, str]:
    return {path.name: sha256(path) for path in sorted(folder.iterdir()) if path.is_file()}


def _load_unless_changed(folder: Path, hashes: dict[str, str], sex: str | None, years: Sequence[int] | None) -> Panel:
    return load(folder, sex, years)


class Chapter:
    """`panel` holds the years to fit: `years`, or by default all of them up to 2019. `whole` goes on to the end."""

    def __init__(
        self,
        data: str,
        sex: str | None,
        years: Sequence[int] | None,
        seed: int,
        profile: str,
        regions: Any = None,
        n_jobs: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        check_choice("profile", profile, PROFILES)
        check_count("seed", seed, least=0)
        check_years(years)
        # For the rest of the notebook: chapters run side by side, and idle BLAS threads would spin against each other.
        one_thread()
        self._folder, self._sex, self.seed, self.profile = find_data(str(data)), sex, seed, profile
        self.n_replicates, self.n_paths, self.n_excess_paths = PROFILES[profile]
        # The draws that stand in for a bootstrap are cheap to make, but not to push through a counterfactual.
        self.n_draws = min(4 * self.n_replicates, 1000)
        self.workers = {"n_jobs": n_jobs or (1 if profile == "quick" else -1), "scheduler": scheduler}
        self.panel = self._load(years)
        if years is None and self.panel.years[0] + 4 <= _LAST_YEAR_BEFORE_PANDEMIC:
            self.panel = self.panel.until(_LAST_YEAR_BEFORE_PANDEMIC)
        self.regions, self.ages = labels.shown_regions(self.panel, regions), labels.shown_ages(self.panel)

    def _load(self, years: Sequence[int] | None) -> Panel:
        return cached(_load_unless_changed)(self._folder.resolve(), data_hashes(self._folder), self._sex, years)

    @cached_property
    def whole(self) -> Panel:
        return self._load([self.panel.years[0], 2199])

    @property
    def temperature_grid(self) -> dict[str, Any] | None:
        """The day of E-OBS cells that `wlc fetch` keeps, if the data set has one."""
        path = self._folder / GRID_FILE
        return json.loads(path.read_text()) if path.exists() else None

    def train_end(self, given: int | None) -> int:
        return default_train_end(self.panel) if given is None else given

    def last_ordinary_year(self, given: int | None) -> int:
        """The last fitted year if later ones exist, and otherwise the year before it."""
        return given or min(self.panel.years[1], self.whole.years[1] - 1)

    def without(self, periods: Any) -> Panel:
        """The panel without one period or a list of them; by default, without its last year but one."""
        periods = periods or self.panel.years[1] - 1
        return self.panel.without(*(periods if isinstance(periods, list) else [periods]))

    def require(self, years: int = 0, driver: str | bool = False) -> "Chapter":
        """Stop the chapter unless the panel has this many years, and this driver (any, if True)."""
        name, (first, last) = f"“{self.panel.origin.name}” ({self.panel.origin.kind})", self.panel.years
        if last - first + 1 < years:
            raise NotApplicable(f"it needs at least {years} years of deaths, and {name} has {last - first + 1}.")
        if driver and not (self.panel.drivers if driver is True else driver in self.panel.drivers):
            raise NotApplicable(f"it needs {'a driver' if driver is True else driver}, which {name} lacks.")
        return self

    @property
    def banner(self) -> page.Shown:
        panel = self.panel
        sizes = "few replicates and paths, so intervals are rough" if self.profile == "quick" else "the paper's sizes"
        return page.note(
            f"Computed from “{panel.origin.name}” ({panel.sex}, {panel.years[0]}–{panel.years[1]}), which is",
            f"{_KINDS[panel.origin.kind]}.",
            panel.origin.credit,
            f"Profile “{self.profile}”: {sizes}.",
        )

    def __repr__(self) -> str:
        return repr(self.banner)

    def _repr_html_(self) -> str:
        return self.banner._repr_html_()
