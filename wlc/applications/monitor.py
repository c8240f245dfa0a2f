"""The weekly bulletin: are the latest deaths unusual, and what explains them?"""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy  # It loads scipy.stats, which is slow, only when that is used.
import xarray as xr
from scipy import special

from wlc.applications.normal import NormalSeason, crisis_weeks
from wlc.base.errors import DataError, caution, check_count, listing
from wlc.forecast.totals import Totals
from wlc.model.reporting import BOUNDS, tails
from wlc.panel import weeks as calendar
from wlc.panel.panel import Panel
from wlc.panel.reading.completeness import still_coming

_MOST_WEEKS = 52


def monitor(
    panel: Panel,
    weeks: int = 8,
    by: Sequence[str] = ("time",),
    *,
    exclude: Sequence[calendar.Period] | None = None,
    confidence: float = 0.95,
) -> xr.Dataset:
    """The panel's last `weeks` against a normal season, `by` any of time, region and age.

    The result holds the `observed` deaths, and along `bound` those `expected` under the usual weather and influenza for
    the time of year. `z` is the gap in standard deviations, and `alert` marks a count above the interval. The gap is
    the sum of `heat`, `cold`, `ili` and any other driver, each against its usual, and of `unexplained`. A driver that
    has not arrived counts as usual. An `incomplete` total is of its reported cells only, or looks unfinished.

    The model is fitted to up to ten years before these weeks, without past crises: March 2020 to the end of 2022, and
    spells that are far above their season. `exclude` lists the periods to leave out instead. The interval is negative
    binomial, and as wide as the same total's past departures from normal at that time of year.

    >>> import wlc
    >>> bulletin = wlc.monitor(wlc.load("simulated").until("2020-W16"), weeks=6)
    >>> bulletin["alert"].values[[0, -1]].tolist()
    [False, True]
    """
    check_count("weeks", weeks)
    if weeks > _MOST_WEEKS or "year" in by:
        raise DataError(
            f"A bulletin covers up to {_MOST_WEEKS} weeks, by time, region or age; for years, use wlc.excess."
        )
    left_out = crisis_weeks(panel, weeks) if exclude is None else _marked(panel, exclude)
    normal = _normal_season(panel, weeks, left_out.tobytes())
    totals = Totals(panel.exposure[:, -weeks:], by)
    recent = np.s_[..., -weeks:]
    deaths = normal.deaths[recent]
    usual = normal.usual[recent]
    reported = np.isfinite(deaths)
    is_known = totals(reported) > 0

    def summed(cells: np.ndarray) -> np.ndarray:
        return np.where(is_known, totals(np.where(reported, cells, 0)), np.nan)

    observed = summed(deaths)
    expected = np.where(is_known, summed(usual), totals(usual))
    size = 1 / np.maximum(normal.spread(totals.by).ravel(), 1e-8)
    lower, upper = (scipy.stats.nbinom.ppf(tail, size, size / (size + expected)) for tail in tails(confidence))
    deviance = special.xlogy(observed, observed / expected) - (observed + size) * np.log1p(
        (observed - expected) / (expected + size)
    )
    parts = {cause: summed(cells[recent]) for cause, cells in normal.parts.items()}
    late = still_coming(panel.deaths.values, panel.exposure.values)[:, None, -weeks:] | ~reported
    values = {
        "observed": observed,
        "z": np.sign(observed - expected) * np.sqrt(2 * np.maximum(deviance, 0)),
        "alert": observed > upper,
        **parts,
        "unexplained": observed - expected - sum(parts.values()),
        "incomplete": totals(late) > 0,
    }
    result = xr.Dataset({name: totals.label(each) for name, each in values.items()})
    result["expected"] = totals.label(np.stack([expected, lower, upper]), bound=BOUNDS).transpose(..., "bound")
    unfinished = [calendar.week_label(monday) for monday in panel.time[-weeks:][late.any(axis=(0, 1))]]
    notes = caution(*normal.notes, f"The counts of {listing(unfinished)} are incomplete." * bool(unfinished))
    baseline = np.s_[-normal.deaths.shape[-1] : -weeks]
    result.attrs = {"notes": notes, "left_out": _spells(panel.time[baseline][left_out[baseline]])}
    return result[["observed", "expected", *list(values)[1:]]]


@functools.lru_cache(maxsize=1)
def _normal_season(panel: Panel, weeks: int, left_out: bytes) -> NormalSeason:
    """One fit serves a bulletin's tables by week, by region and by age."""
    return NormalSeason(panel, weeks, np.frombuffer(left_out, dtype=bool))


def _marked(panel: Panel, periods: Sequence[calendar.Period]) -> np.ndarray:
    listed = periods if isinstance(periods, list) else [periods] * bool(periods)
    return panel.time.isin([monday for period in listed for monday in calendar.mondays_in(period)])  # type: ignore[arg-type]


def _spells(time: pd.DatetimeIndex) -> list[str]:
    runs = pd.Series(time).groupby((time.diff() != calendar.WEEK).cumsum())
    return [" to ".join(dict.fromkeys(map(calendar.week_label, run.iloc[[0, -1]]))) for _, run in runs]
