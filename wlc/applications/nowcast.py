"""`wlc.nowcast`: the final counts of weeks whose deaths are still being registered."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from wlc.applications import edition_checks
from wlc.applications.delays import Editions
from wlc.base.cache import remembered
from wlc.base.errors import DataError, check_choice
from wlc.base.notes import caution
from wlc.base.workers import one_thread
from wlc.model.reporting import BOUNDS, tails
from wlc.panel import labels
from wlc.panel.reading.align import mondays_of
from wlc.panel.reading.reports import open_reports
from wlc.panel.weeks import mondays, time_coords

Reports: TypeAlias = pd.DataFrame | str | Path
# The editions are held as one array, and this many cells take 400 MB.
_MOST_CELLS = 50_000_000


def nowcast(
    reports: Reports,
    weeks: Literal["iso", "mmwr"] | None = None,
    *,
    sex: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    confidence: float = 0.95,
    sheet: str | None = None,
    header: int | None = None,
    values: Mapping[str, Mapping[Any, Any]] | None = None,
) -> xr.Dataset:
    """Estimate the final counts of the latest weeks, from the way that an office's past editions grew.

    Parameters
    ----------
    reports : pandas.DataFrame or path
        A table with the columns of the deaths and `reported`, a date, or a folder that holds it as ``reports``. Each
        row is a week's whole count as it was published on that date. Ages are summed.
    weeks : {"iso", "mmwr"}, optional
        How the weeks are numbered. The default is ISO.
    sex : {"female", "male", "total"}, optional
        The default is both together.
    columns : dict, optional
        Your titles, mapped to wlc's names.
    confidence : float
        The level of the intervals.
    sheet, header, values : optional
        The sheet, the header's row and the meanings of codes, as for `load`.

    Returns
    -------
    xarray.Dataset
        By region and time: the count last `reported`, the final `deaths` along `bound`, and `log_error`, the standard
        deviation of their logarithm.

    Notes
    -----
    A chain ladder gives each count's growth to come, from recent editions and partly from the other regions. Its
    estimates are then smoothed as a random walk around the season, the more so the less complete they are. The
    intervals are as wide as the same method's errors in earlier editions. Growth after a year, or beyond the longest
    delay yet seen, is taken as none. A sudden wave in the last two weeks is understated.

    Editions may come at any interval, though weekly ones do best. They may give only the last weeks, if those reach
    back to counts that have stopped growing. Counts may be revised down. A repeated edition is left out, and so is a
    backlog of old deaths from the growth that is learnt. A week is estimated from those before it if it was still
    running, if it usually has under a twentieth of its deaths by then, or if it has under a third of what is usually
    in. Notes name all these, and an estimate that leaps from the week before. New registrations in place of whole
    counts are refused, as is an estimate out of all proportion.

    Examples
    --------
    >>> import pandas as pd, wlc
    >>> days = pd.date_range("2024-01-01", periods=20, freq="7D")
    >>> rows = [
    ...     (week, day + pd.Timedelta(days=11), round(1000 * (1 - 0.4 ** ((day - week).days / 7 + 1))))
    ...     for day in days for week in days if week <= day
    ... ]
    >>> latest = wlc.nowcast(pd.DataFrame(rows, columns=["date", "reported", "deaths"])).isel(region=0, time=-1)
    >>> int(latest["reported"]), round(float(latest["deaths"].sel(bound="estimate")), -1)
    (600, 1000.0)
    """
    rows, notes = read_editions(reports, weeks, sex, columns=columns, sheet=sheet, header=header, values=values)
    result = final_counts(rows)
    margins = xr.DataArray(special.ndtri([0.5, *tails(confidence)]), {"bound": BOUNDS})
    deaths = result["estimate"] * np.exp(result["log_error"] * margins)
    # A count that has been growing will not end below what is already in.
    deaths = deaths.clip(min=result["reported"].where(result["estimate"] >= result["reported"] - 1e-6, 0))
    return xr.Dataset(
        {"reported": result["reported"], "deaths": deaths, "log_error": result["log_error"]},
        attrs={"notes": [*notes, *caution(*result.attrs["notes"])], "edition": result.attrs["edition"]},
    )


def read_editions(
    reports: Reports, weeks: str | None, sex: str | None, **options: Any
) -> tuple[pd.DataFrame, list[str]]:
    if not isinstance(reports, Reports):
        raise DataError(f"reports must be a DataFrame or a path, not a {type(reports).__name__}.")
    if sex is not None:
        check_choice("sex", sex := labels.sex(sex) or sex, labels.SEXES)
    return open_reports(reports, sex, {"weeks": weeks, **options})


@remembered(2)
def final_counts(rows: pd.DataFrame) -> xr.Dataset:
    """Give the `reported` counts, the `estimate` of the final ones, its `log_error`, and which count `is_unused`."""
    axes = {
        "reported": pd.DatetimeIndex(np.unique(rows["reported"])),
        "region": pd.Index(sorted(rows["region"].unique())),
        "time": mondays(rows["time"].min(), rows["time"].max()),
    }
    shape = [len(axis) for axis in axes.values()]
    if np.prod(shape) > _MOST_CELLS:
        raise DataError(
            f"reports: {shape[0]} editions of {shape[2]} weeks are too many; give the last two years' only."
        )
    counts = np.full(shape, np.nan)
    counts[tuple(axis.get_indexer(rows[name]) for name, axis in axes.items())] = rows["value"]
    regions = axes["region"].tolist()
    editions, notes = edition_checks.without_repeats(Editions(counts, axes["reported"], axes["time"]))
    notes += edition_checks.check_editions(editions, regions)
    with one_thread():
        estimate = editions.final_counts()
    notes += edition_checks.check_estimate(editions, regions, estimate)
    cells = {
        "reported": editions.known[-1],
        "estimate": np.exp(estimate.logs),
        "log_error": np.where(np.isnan(estimate.logs), np.nan, estimate.errors),
        "is_unused": estimate.is_too_early | estimate.is_stalled,
    }
    return xr.Dataset(
        {name: (("region", "time"), values) for name, values in cells.items()},
        {"region": regions, **time_coords(mondays_of(axes["time"]))},
        {"notes": notes, "edition": f"{editions.dates[-1]:%Y-%m-%d}"},
    )
