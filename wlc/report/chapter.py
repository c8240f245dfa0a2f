"""What every notebook starts from: its data, and the size of its runs."""

import functools
import inspect
import json
import sys
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import wlc
from wlc.base.cache import cached
from wlc.base.errors import DataError, check_choice, check_count, quietly
from wlc.base.files import sha256
from wlc.base.profiles import PROFILES
from wlc.base.workers import one_thread
from wlc.evaluation.backtest import default_train_end
from wlc.forecast.series import processes
from wlc.panel.panel import Panel
from wlc.panel.reading.files import find_data
from wlc.panel.reading.loading import Years, check_years, load
from wlc.plot.style import shown_ages, shown_regions
from wlc.report import display, page
from wlc.sources.readers.eobs import GRID_FILE

_COSTLY = [
    "fit",
    "fit_model",
    "bootstrap",
    "robust_draws",
    "placebo_test",
    "attributable_deaths",
    "backtest",
    "evaluate",
]
_COSTLY += [
    "excess",
    "sensitivity",
    "term_comparison",
    "measure_comparison",
    "penalty_comparison",
    "regressor_comparison",
]
_KINDS = {
    "observed": "observed data",
    "simulated": "invented data, not real people",
    "reconstructed": "partly simulated data",
    "undeclared": "your own data; add about.json to say whether it is observed or simulated",
}


class NotApplicable(DataError):
    """The rest of a chapter does not apply to this data. The book keeps its start, and gives the reason."""


def data_hashes(folder: Path) -> dict[str, str]:
    return {
        path.name: sha256(path)
        for path in (sorted(folder.iterdir()) if folder.is_dir() else [folder])
        if path.is_file()
    }


def _load_unless_changed(
    folder: Path, hashes: dict[str, str], sex: str | None, years: Any, options: dict[str, Any]
) -> Panel:
    return load(folder, sex, years, **options)


def _load(data: Any = "simulated", sex: str | None = None, years: Any = None, **options: Any) -> Panel:
    if not isinstance(data, str | Path):
        return load(data, sex, years, **options)
    folder = find_data(data).resolve()
    return cached(_load_unless_changed)(folder, data_hashes(folder), sex, years, options)


class Chapter:
    """`panel` holds the years to fit: `years`, or by default all of them up to 2019. `whole` goes on to the end."""

    def __init__(
        self,
        data: str,
        sex: str | None,
        years: Years,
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
        self.n_replicates, self.n_paths, self.n_excess_paths, self.n_draws = PROFILES[profile]
        self.workers = {"n_jobs": n_jobs or (1 if profile == "quick" else -1), "scheduler": scheduler}
        with quietly():
            self.panel = _load(self._folder, sex, years or "ordinary")
        self.regions, self.ages = shown_regions(self.panel, regions), shown_ages(self.panel)

    @cached_property
    def whole(self) -> Panel:
        return _load(self._folder, self._sex, [self.panel.years[0], None])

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

    def require(self, years: int = 0, driver: str | bool = False, population: bool = False) -> "Chapter":
        """Stop the chapter unless the panel has this many years, and this driver (any, if True)."""
        name, (first, last) = f"“{self.panel.origin.name}”", self.panel.years
        if last - first + 1 < years:
            raise NotApplicable(f"it needs at least {years} years of deaths, and {name} has {last - first + 1}.")
        if population and not self.panel.has_population:
            raise NotApplicable(f"it needs a population, which {name} lacks.")
        if driver and not (self.panel.drivers if driver is True else driver in self.panel.drivers):
            raise NotApplicable(f"it needs {'a driver' if driver is True else driver}, which {name} lacks.")
        return self

    def open(self) -> "Chapter":
        """In a notebook, show figures, tables and warnings as the book does, and share costly results."""
        if shell := getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)():
            display.use_in(shell)
            for name in _COSTLY:
                function = inspect.unwrap(getattr(wlc, name))
                workers = self.workers if "n_jobs" in inspect.signature(function).parameters else {}
                setattr(wlc, name, functools.wraps(function)(functools.partial(cached(function), **workers)))
            processes.fit_driver = cached(inspect.unwrap(processes.fit_driver))
            wlc.load = _load  # type: ignore[assignment]
        return self

    @property
    def banner(self) -> page.Shown:
        panel = self.panel
        line = (
            f"Computed from “{panel.origin.name}” ({panel.sex}, "
            f"{panel.years[0]}–{panel.years[1]}): {_KINDS[panel.origin.kind]}."
            + " The quick profile makes intervals rough."
            * (self.profile == "quick")
        )
        credit = panel.origin.credit * (panel.origin.kind != "simulated")
        return page.Shown(f'<p class="wlc-source">{escape(f"{line} {credit}".strip())}</p>', f"{line} {credit}".strip())

    def __repr__(self) -> str:
        return repr(self.banner)

    def _repr_html_(self) -> str:
        return self.banner._repr_html_()
