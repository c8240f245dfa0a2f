"""Crises: the years of COVID-19, and spells with far more deaths than a heat wave or influenza would bring."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wlc.base.cache import remembered
from wlc.base.errors import DataError, check_choice, listing
from wlc.base.notes import caution, unused
from wlc.panel import periods, waves, weeks
from wlc.panel.panel import Panel

Crises: TypeAlias = Literal["find", "keep"] | weeks.Period | Sequence[weeks.Period] | pd.DataFrame | None

# From COVID-19's first deaths in Europe to the end of the last winter wave that stood out there.
PANDEMIC = ("2020-W09", "2023-W03")


class Spell(NamedTuple):
    region: str
    first: str
    last: str


def crises(panel: Panel, *, pandemic: bool = True) -> pd.DataFrame:
    """List the weeks of COVID-19, and any other spell of deaths that neither the season nor the drivers explain.

    A pandemic, a tsunami or a hurricane is a crisis. A heat wave or an influenza season is not. `fit` leaves these
    weeks out by default, and so does everything that fits a model.

    Parameters
    ----------
    panel : Panel
        The data, as `load` returns it.
    pandemic : bool
        Take 2020-W09 to 2023-W03 as a crisis in every region. If false, those weeks are searched like any others.

    Returns
    -------
    pandas.DataFrame
        A row for each spell: its `region`, its `first` and `last` week, the number of `weeks`, and the `excess` in
        deaths and in `percent` of those usual. For an excess with an interval, use `excess`.

    Notes
    -----
    COVID-19's weeks are stated, not found. They count even where deaths did not rise, since its measures also stopped
    influenza and upset the ILI series. A panel with no whole year before them, and under three after, cannot spare
    them, and has them listed only if the search finds a wave among them.

    The search sets each year against the trend and season of the ten before it. A wave is an excess of 50% in one
    week, falling to 12.5% over 16 weeks, that is also five standard deviations of the series' noise. A region is
    allowed 20% more if most others are spared, a winter's week 20% more, and a summer's 40% if the panel has no
    temperatures. A heat wave, or a week in a driver's top tenth, is allowed any excess. A spell is a wave with the
    raised weeks around it. A region too small to tell goes with the others, and a series of under two years is not
    searched.

    The period and the limits were set with hindsight: on half the book's countries, and so that no week up to 2019 in
    France, Spain, Poland or Germany is a crisis.

    Examples
    --------
    >>> import wlc
    >>> spells = wlc.crises(wlc.load("simulated"))
    >>> spells.loc[0, ["region", "first"]].tolist()
    ['11', '2020-W09']
    """
    if not isinstance(pandemic, bool | np.bool_):
        raise DataError(f"pandemic must be True or False, not {pandemic!r}. To name the weeks, use fit's crises=.")
    marked, deaths, usual = _stated_and_found(panel, bool(pandemic))
    rows = []
    for r, code in enumerate(panel.regions.codes):
        for run in runs(marked[r]):
            due = usual[r, run].sum() or np.nan
            excess = deaths[r, run].sum() - due
            first, last = (weeks.week_label(panel.time[t]) for t in (run.start, run.stop - 1))
            rows.append((code, first, last, run.stop - run.start, excess, 100 * excess / due))
    return pd.DataFrame(rows, columns=["region", "first", "last", "weeks", "excess", "percent"])


def chosen_spells(panel: Panel, choice: Crises) -> tuple[Spell, ...]:
    """Turn a user's `crises=` into spells: those found, none, or the periods or the table given."""
    if choice is None or (isinstance(choice, str) and not choice[:1].isdigit()):
        check_choice("choice of crises", choice or "find", ("find", "keep"))
        if choice == "keep":
            return ()
        choice = crises(panel)
    if isinstance(choice, pd.DataFrame):
        if not set(Spell._fields) <= set(choice.columns):
            raise DataError("A table of crises needs the columns region, first and last, as wlc.crises gives them.")
        for code in choice["region"]:
            check_choice("region", str(code), panel.regions.codes)
        return tuple(Spell(*row) for row in choice[list(Spell._fields)].astype(str).itertuples(index=False))
    is_range = (
        isinstance(choice, tuple) and len(choice) == 2 and not any(isinstance(end, tuple | list) for end in choice)
    )
    periods = list(choice) if isinstance(choice, tuple | list) and not is_range else [choice]
    spells = []
    for period in periods:
        first, last = weeks.read_period(period)
        inside = panel.time.to_series()[first:last]
        if inside.empty:
            caution(unused("crises", f"{panel.origin.name} has no weeks in {period}"))
            continue
        spells += [Spell(code, *weeks.week_labels(inside.iloc[[0, -1]])) for code in panel.regions.codes]
    return tuple(spells)


def marked_weeks(panel: Panel, spells: Sequence[Spell]) -> np.ndarray:
    """Mark the spells as (region, week)."""
    codes = panel.regions.codes
    marked = np.zeros(panel.deaths.shape[:2], dtype=bool)
    for region, first, last in spells:
        if region in codes:
            start, end = weeks.read_period((first, last))
            marked[codes.index(region)] |= (start <= panel.time) & (panel.time <= end)
    return marked


def without_spells(panel: Panel, spells: Sequence[Spell]) -> Panel:
    """Mark the deaths of the spells as missing."""
    if not spells:
        return panel
    deaths = np.where(marked_weeks(panel, spells)[..., None], np.nan, panel.deaths.values)
    return replace(panel, deaths=panel.deaths.copy(data=deaths))


def spell_table(spells: Sequence[Spell]) -> pd.DataFrame:
    return pd.DataFrame(list(spells), columns=list(Spell._fields))


def in_words(panel: Panel, spells: Sequence[Spell]) -> str:
    """Name the spells, with those that overlap in time as one."""
    marked = marked_weeks(panel, spells)
    names = np.array(list(panel.regions.names.values()))
    texts = []
    for run in runs(np.asarray(marked.any(axis=0))):
        text = " to ".join(dict.fromkeys(map(weeks.week_label, panel.time[[run.start, run.stop - 1]])))
        struck = marked[:, run].any(axis=1)
        if not struck.all():
            text += f" (in {listing(names[struck], 3)})"
        elif not marked[:, run].all():
            text += " (the weeks differ by region)"
        texts.append(text)
    return listing(texts)


def runs(marked: np.ndarray) -> list[slice]:
    """Find the runs of marked weeks in one series."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [slice(int(start), int(stop)) for start, stop in zip(edges[::2], edges[1::2])]


@remembered(16)
def _stated_and_found(panel: Panel, pandemic: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the crisis weeks, the deaths and the usual deaths, each as (region, week)."""
    stated = panel.time.isin(weeks.mondays_in(PANDEMIC)) & pandemic
    has_deaths = np.isfinite(panel.deaths.values).any(axis=(0, 2))
    other_years = periods.whole_years(panel.time[has_deaths & ~stated])
    marked, deaths, usual = waves.search(panel, skipped=stated)
    begins_before = (other_years < weeks.mondays_in(PANDEMIC)[0].year).any()
    if begins_before or len(other_years) >= periods.FEWEST_YEARS or marked[:, stated].any():
        marked = marked | stated
    return marked, deaths, usual
