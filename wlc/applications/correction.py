"""A panel's last weeks, corrected for late registration by the nowcast of its office's editions."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from wlc.applications.edition_checks import SAME, refuse_out_of_proportion
from wlc.applications.nowcast import Reports, final_counts, read_editions
from wlc.base.errors import DataError, listing
from wlc.base.notes import Kind, Note
from wlc.panel import labels
from wlc.panel.panel import Panel
from wlc.panel.weeks import week_label


@dataclass(frozen=True, eq=False)
class Correction:
    """What the editions say of each (region, week), and NaN where they say nothing.

    `final` is the count as it will end, `error` the standard deviation of its logarithm, and `share_in` the share of
    it that the editions have. `factor` takes the panel's count there, and is infinite if that came too early to be
    scaled. `is_missed` marks the counts that they lack or cannot use, and that are too recent to be final. If
    `is_national`, one series of editions served all regions, and `final` holds only for their sum.
    """

    final: np.ndarray
    error: np.ndarray
    share_in: np.ndarray
    factor: np.ndarray
    is_missed: np.ndarray
    is_national: bool

    def can_fill(self, by: Collection[str]) -> bool:
        """Tell whether the editions' totals can stand for a week that the panel lacks, in a table by these."""
        return "age" not in by and not (self.is_national and "region" in by)

    @property
    def is_unsettled(self) -> np.ndarray:
        """Mark the counts that will still change."""
        return (np.abs(self.factor - 1) > SAME) | (np.isfinite(self.final) & np.isnan(self.factor))

    def applied_to(self, panel: Panel) -> Panel:
        """Scale the panel's deaths. Those that came too early become missing."""
        factor = np.nan_to_num(self.factor, nan=1, posinf=np.nan)
        return replace(panel, deaths=panel.deaths * factor[..., None])


def correction_for(panel: Panel, reports: Reports | None) -> tuple[Correction | None, list[str]]:
    """Match the nowcast to the panel's regions and weeks. The editions are `reports`, or else the panel's own."""
    rows, notes = (panel.reports, []) if reports is None else read_editions(reports, panel.week_system, panel.sex)
    if rows is None:
        return None, []
    counts, is_national, on_regions = _nowcast_by_region(panel, rows)
    notes = [*notes, *on_regions]
    covered = counts.indexes["time"]
    if panel.time[0] > covered[-1]:
        raise DataError(f"reports: they end with {week_label(covered[-1])}, before the deaths begin.")
    if panel.time[-1] > covered[-1]:
        later = list(map(week_label, panel.time[panel.time > covered[-1]]))
        text = f"The reports end with {week_label(covered[-1])}, before the deaths do. Later weeks are not corrected."
        notes.append(Note(text, Kind.INCOMPLETE, weeks=later))
    is_growing = abs(counts["estimate"] - counts["reported"]).sum("region") > SAME * counts["estimate"].sum("region")
    n_growing = np.logical_and.accumulate(is_growing.values[::-1]).sum()
    counts = counts.reindex(time=panel.time, fill_value={"is_unused": False})
    reported, final, error = (counts[name].values for name in ("reported", "estimate", "log_error"))

    by_region = panel.deaths.sum("age", min_count=1).values
    ours = by_region.sum(axis=0, keepdims=True) if is_national else by_region
    share = _share_of_reported(ours, reported)
    share_in = np.maximum(reported, 0.5) / final
    final = share * final
    factor = np.where(counts["is_unused"], np.inf, 1 / share_in)
    # A newer edition's counts are not corrected down to an older one's estimate.
    to_final = np.maximum(final / np.maximum(ours, 0.5), np.minimum(factor, 1))
    factor = np.where(_is_other_edition(ours, reported, share) & np.isfinite(factor), to_final, factor)
    # If the panel is a newer edition, its count may have passed an estimate that was made without it.
    factor[np.isinf(factor) & (ours >= final)] = 1
    # No factor can lift a count of zero.
    factor[(ours == 0) & (factor > 2) & (final >= 1)] = np.inf

    names = ["all regions"] if is_national else list(panel.regions.names.values())
    corrected = ours * np.where(np.isinf(factor), np.nan, factor)
    corrected = np.where(np.isnan(corrected), final, corrected)
    refuse_out_of_proportion(corrected, ours, names, np.array(list(map(week_label, panel.time))))
    if is_national:
        sizes = np.nansum(by_region[:, -52:], axis=1, keepdims=True)
        final = final * sizes / sizes.sum()
    final, error, share_in, factor = np.broadcast_arrays(final, np.nan_to_num(error), share_in, factor)
    is_recent = np.arange(len(panel.time)) >= len(panel.time) - n_growing
    is_missed = is_recent & (np.isnan(final) | counts["is_unused"].values)
    return Correction(final, error, share_in, factor, is_missed, is_national), notes


def _nowcast_by_region(panel: Panel, rows: pd.DataFrame) -> tuple[xr.Dataset, bool, list[str]]:
    """Give the final counts in the order of the panel's regions, or as one series that serves them all."""
    theirs = {labels.region_key(code): code for code in rows["region"].unique()}
    matched = [theirs.get(labels.region_key(code), "") for code in panel.regions.codes]
    if any(matched):
        counts = final_counts(rows)
        notes = list(counts.attrs["notes"])
        if absent := [code for code, match in zip(panel.regions.codes, matched) if not match]:
            names = listing(panel.regions.names[code] for code in absent)
            text = f"The reports lack {names}, whose last weeks are not corrected."
            notes.append(Note(text, Kind.INCOMPLETE, regions=absent))
        counts = counts.reindex(region=[*theirs.values(), ""], fill_value={"is_unused": False})
        return counts.sel(region=matched), False, notes
    if len(theirs) > 1:
        if len(matched) > 1:
            raise DataError(f"reports: its regions, such as {listing(theirs.values(), 3)}, are not the deaths'.")
        # The panel is the nation that these regions make up.
        counts = final_counts(rows)
        total = counts[["reported", "estimate"]].sum("region", min_count=1)
        total["log_error"] = (counts["log_error"] * counts["estimate"]).sum("region") / total["estimate"]
        total["is_unused"] = (counts["is_unused"] | counts["reported"].isnull()).all("region")
        note = Note(f"The reports' regions, {listing(theirs.values(), 3)}, are summed to match the deaths.")
        return total.expand_dims("region"), False, [*counts.attrs["notes"], note]
    counts = final_counts(rows)
    return counts, len(matched) > 1, list(counts.attrs["notes"])


def _share_of_reported(ours: np.ndarray, reported: np.ndarray) -> np.ndarray:
    """Find each region's share of the editions' deaths, as the panel may hold fewer ages, or one sex.

    It is taken from the older half of the last 26 weeks that both have, where the edition matters least.
    """
    shares = np.ones((len(ours), 1))
    for r in range(len(ours)):
        both = np.flatnonzero(np.isfinite(ours[r]) & (reported[r] > 0))[-26:]
        if len(older := both[: (len(both) + 1) // 2]):
            shares[r] = ours[r, older].sum() / reported[r, older].sum()
    return shares


def _is_other_edition(ours: np.ndarray, reported: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Mark the panel's last weeks for as long as they are not those of the last edition."""
    # Part of the deaths keeps its share only roughly: the old die more in winter and in heat. Editions that hold
    # less than the panel are those of one sex, whose share hardly moves.
    left_out = np.abs(1 - share)
    of_season = np.where(share < 1, left_out / 4, 0)
    differs = np.abs(ours - share * reported) > ours * (SAME + of_season) + 3 * np.sqrt(ours * left_out)
    to_the_end = np.logical_and.accumulate((differs | np.isnan(ours + reported))[:, ::-1], axis=1)[:, ::-1]
    return differs & to_the_end
