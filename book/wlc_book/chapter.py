"""What every notebook starts from: its data, and the size of its runs."""

import json
import sys
from contextlib import suppress
from functools import cached_property
from html import escape
from typing import Any

import wlc
from wlc.applications.graduation import supports_single_ages
from wlc.base.errors import DataError, check_choice, check_count, quietly
from wlc.base.profiles import PROFILES
from wlc.base.workers import in_notebook, one_thread
from wlc.evaluation.backtest import default_train_end
from wlc.panel.labels import age_span
from wlc.panel.panel import Panel
from wlc.panel.reading.files import find_data
from wlc.panel.reading.loading import Years, check_years, load
from wlc.plot.style import shown_ages, shown_regions
from wlc.sources.readers.eobs import GRID_FILE
from wlc_book import display, page
from wlc_book.labels import set_name

_KINDS = {
    "observed": "observed data",
    "simulated": "invented data, not real people",
    "reconstructed": "partly simulated data",
    "undeclared": "your own data; add about.json to say whether it is observed or simulated",
}

_STAMPS = {"simulated": "Simulated", "reconstructed": "Reconstructed"}


class NotApplicable(DataError):
    """The rest of a chapter does not apply to this data. The book keeps its start, and gives the reason."""


def _share_results(n_jobs: Any, scheduler: Any) -> None:
    """Let the notebook's calls use its workers, and share their costly results with the other chapters."""
    if in_notebook():
        wlc.set_config(cache=True, n_jobs=n_jobs, scheduler=scheduler or "")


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
        self._data = str(data)
        self._folder = find_data(self._data)
        self._sex = sex
        self.seed = seed
        self.profile = profile
        self.n_replicates, self.n_paths, self.n_excess_paths, self.n_draws = PROFILES[profile]
        self.workers = {"n_jobs": n_jobs or (1 if profile == "quick" else -1), "scheduler": scheduler}
        _share_results(**self.workers)
        # The cache knows a load by its arguments, so spell them as the visible cells do.
        is_all = isinstance(years, tuple) and years == (None, None)
        self._years = None if is_all else years or "ordinary"
        with quietly():
            self.panel = load(self._data, sex, self._years)
        self.regions = shown_regions(self.panel, regions)
        self.ages = shown_ages(self.panel)

    @cached_property
    def whole(self) -> Panel:
        return load(self._data, self._sex, (self.panel.years[0], None))

    @property
    def sexes(self) -> list[str]:
        """Women and men, if the data has both and neither was asked for; otherwise the panel's own sex."""
        if self._sex is None and self.panel.sex == "female":
            with suppress(DataError), quietly():
                load(self._data, "male", self._years)
                return ["female", "male"]
        return [self.panel.sex]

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

    def require(
        self, years: int = 0, driver: str | bool = False, population: bool = False, ages: bool = False
    ) -> "Chapter":
        """Stop the chapter unless the panel has this many years, and this driver (any, if True)."""
        name = f"“{self.panel.origin.name}”"
        first, last = self.panel.years
        if last - first + 1 < years:
            raise NotApplicable(f"it needs at least {years} years of deaths, and {name} has {last - first + 1}.")
        if population and not self.panel.has_population:
            raise NotApplicable(f"it needs a population, which {name} lacks.")
        if ages and not any(supports_single_ages(*age_span(group)) for group in self.panel.ages):
            raise NotApplicable(f"it needs narrower age groups than {name} has: {', '.join(self.panel.ages)}.")
        if driver and not (self.panel.drivers if driver is True else driver in self.panel.drivers):
            raise NotApplicable(f"it needs {'a driver' if driver is True else driver}, which {name} lacks.")
        return self

    def open(self) -> "Chapter":
        """In a notebook, show figures, tables and warnings as the book does."""
        if in_notebook():
            display.use_in(sys.modules["IPython"].get_ipython(), _STAMPS.get(self.panel.origin.kind, ""))
        return self

    @property
    def banner(self) -> page.Shown:
        return self._small_print(
            "The quick profile makes the bounds of intervals rough." if self.profile == "quick" else ""
        )

    @property
    def source(self) -> page.Shown:
        """The banner of a page that draws nothing at random."""
        return self._small_print("")

    def _small_print(self, on_profile: str) -> page.Shown:
        origin = self.panel.origin
        first, last = self.panel.years
        what = f"Computed from “{set_name(origin.name)}” ({self.panel.sex}, {first}–{last}): {_KINDS[origin.kind]}."
        line = " ".join(filter(None, [what, on_profile, "" if origin.kind == "simulated" else origin.credit]))
        return page.Shown(f'<p class="wlc-source">{escape(line)}</p>', line)

    def __repr__(self) -> str:
        return repr(self.banner)

    def _repr_html_(self) -> str:
        return self.banner._repr_html_()
