"""The weekly bulletin: whether the latest deaths are unusual, and what explains them."""

from collections.abc import Sequence
from typing import Literal, get_args

import numpy as np
import pandas as pd
import scipy  # It loads scipy.stats, which is slow, only when that is used.
import xarray as xr
from scipy import special

from wlc.applications.correction import correction_for
from wlc.applications.normal import Baseline, NormalSeason
from wlc.applications.nowcast import Reports
from wlc.base.bounds import BOUNDS, tails
from wlc.base.cache import remembered
from wlc.base.errors import DataError, check_choice, check_count, listing
from wlc.base.notes import Kind, Note, as_notes, caution
from wlc.panel import crisis
from wlc.panel import weeks as calendar
from wlc.panel.panel import Panel
from wlc.panel.reading.completeness import still_coming
from wlc.panel.totals import Totals, read_by

Dimension = Literal["time", "region", "age"]
# One fit serves a bulletin's tables by week, by region and by age.
_normal_season = remembered(2)(NormalSeason)


def monitor(
    panel: Panel,
    weeks: int = 8,
    by: Dimension | Sequence[Dimension] = ("time",),
    *,
    baseline: Baseline = "epidemic-free",
    exclude: crisis.Crises = None,
    reports: Reports | None = None,
    provisional: int = 0,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Set the panel's last weeks against a baseline, and raise two kinds of alert.

    Parameters
    ----------
    panel : Panel
        The data, with three ordinary years or more before those weeks.
    weeks : int
        The number of weeks to report on, up to 52.
    by : list of {"time", "region", "age"}
        What to keep apart. The rest is summed.
    baseline : {"epidemic-free", "usual"}
        The deaths to expect. The default is a season with no epidemic and no extreme weather, as EuroMOMO means it, so
        most influenza waves raise an alert. ``"usual"`` is an average season, with its epidemics and heat waves.
    exclude : list of periods, "keep" or DataFrame, optional
        The past weeks that are not normal, as for `fit`'s ``crises``. The default is those that `crises` finds.
    reports : pandas.DataFrame or path, optional
        The office's past editions, as for `nowcast`, to correct the last weeks for late registration. The default is
        the data set's own table ``reports``, if it has one.
    provisional : int
        Mark this many last weeks as not final. They can raise an alert, but a low count there means nothing.
    confidence : float
        The level of the prediction interval. An alert is a count above it.

    Returns
    -------
    xarray.Dataset
        The `observed` deaths, and along `bound` those `expected`. `z` is the gap in standard deviations, and `alert`
        marks a count above the interval. The gap is the sum of `heat`, `cold`, `ili` and any other driver, each beyond
        what the baseline holds of it, and of `unexplained`. `z_unexplained` and `alert_unexplained` test the count
        against an average season with the real drivers, whatever the baseline. An `incomplete` total is provisional,
        or lacks some cells. With reports, all this rests on the `corrected` deaths.

    See Also
    --------
    attributable_deaths : Heat deaths against no heat at all, where these are against the baseline's.

    Notes
    -----
    Both baselines rest on a plus fit of up to ten years before these weeks, and the usual one has the level that
    `predict` would start from. The epidemic-free one takes its level, a sine wave and the width of its interval from
    spring and autumn alone (weeks 15-26 and 36-45 in the north). It needs no driver: without ILI, an epidemic is
    `unexplained`. The intervals are negative binomial, with the variance of the fit's shocks, of the level, of the
    drivers' effects and of any correction. A driver that has not arrived counts as usual. A series with under a year
    of past is left out.

    The second alert allows for the weeks just before, by up to one standard deviation. That sharpens it for a sudden
    rise. For a small, lasting one, sum the weeks with ``by=[]``.

    Examples
    --------
    >>> import wlc
    >>> bulletin = wlc.monitor(wlc.load("simulated").until("2020-W16"), weeks=6)
    >>> bool(bulletin["alert_unexplained"][-1])
    True
    """
    check_count("weeks", weeks)
    check_count("provisional", provisional, least=0)
    check_choice("baseline", baseline, get_args(Baseline))
    if not isinstance(panel, Panel):
        raise DataError(f"wlc.monitor takes a Panel, not a {type(panel).__name__}: call wlc.load first.")
    read_by(by, ("year", "season"), "a bulletin is by time, region or age. For years, use wlc.excess.")
    if max(weeks, provisional) > 52:
        raise DataError("A bulletin covers up to 52 weeks; for years, use wlc.excess.")
    correction, notes = correction_for(panel, reports)
    is_unsettled = np.arange(len(panel.time)) >= len(panel.time) - provisional
    is_unsettled = np.tile(is_unsettled, (len(panel.regions.codes), 1))
    corrected_panel = panel
    if correction:
        is_unsettled |= correction.is_unsettled
        corrected_panel = correction.applied_to(panel)
    n_unseen = min(max(weeks, provisional), len(panel.time) - 1)
    before = corrected_panel.until(calendar.week_label(panel.time[-n_unseen - 1]))
    spells = crisis.chosen_spells(before, exclude)
    normal = _normal_season(corrected_panel, n_unseen, spells)

    totals = Totals(panel.exposure[:, -weeks:], by)
    recent = np.s_[..., -weeks:]
    deaths = normal.deaths[recent]
    normal_deaths = normal.expected[baseline][recent]
    if correction and correction.can_fill(totals.by):
        # A week that is still missing here has a total in the reports, which is all that is needed.
        estimated = correction.final[recent][:, None] * normal_deaths / normal_deaths.sum(axis=1, keepdims=True)
        deaths = np.where(np.isnan(deaths).all(axis=1, keepdims=True), estimated, deaths)
    counted = np.isfinite(deaths) & normal.has_past[..., None]
    is_known = totals(counted) > 0

    def summed(cells: np.ndarray) -> np.ndarray:
        return np.where(is_known, totals(np.where(counted, cells, 0)), np.nan)

    count = summed(deaths)
    error = summed(deaths * correction.error[recent][:, None]) if correction else np.zeros_like(count)
    of_correction = np.nan_to_num(error / np.fmax(count, 1)) ** 2
    expected = np.where(is_known, summed(normal_deaths), totals(normal_deaths * normal.has_past[..., None]))
    expected = np.where(expected > 0, expected, np.nan)
    dispersion = normal.dispersion(totals.by, weeks, baseline).ravel() + of_correction
    lower, upper = _interval(expected, dispersion, confidence)
    parts = {cause: summed(cells[recent]) for cause, cells in normal.parts(baseline).items()}
    carried, dispersion_left = (each.ravel() for each in normal.given_weeks_before(totals.by, weeks, of_correction))
    explained = carried * summed(normal.explained[recent])
    dispersion_left = dispersion_left + of_correction
    late = is_unsettled | still_coming(corrected_panel.deaths.values, panel.exposure.values)
    if correction:
        late |= correction.is_missed
    late = late[:, None, -weeks:] | _named_as_short(panel, weeks)[:, None] | (~counted & normal.has_past[..., None])
    as_reported = panel.deaths.values.transpose(0, 2, 1)[recent]
    if correction:
        as_reported = np.where(np.isnan(as_reported), deaths * correction.share_in[recent][:, None], as_reported)
    values = {
        "z": _deviance_residual(count, expected, dispersion),
        "alert": count > upper,
        **parts,
        "unexplained": count - expected - sum(parts.values()),
        "incomplete": totals(late) > 0,
        "z_unexplained": _deviance_residual(count, explained, dispersion_left),
        "alert_unexplained": count > _interval(explained, dispersion_left, confidence)[1],
    }
    result = xr.Dataset({"observed": totals.label(summed(np.nan_to_num(as_reported)))})
    result["expected"] = totals.label(np.stack([expected, lower, upper]), bound=BOUNDS).transpose(..., "bound")
    if correction:
        values["corrected"] = count
    result = result.assign({name: totals.label(each) for name, each in values.items()})

    notes += normal.notes
    unannounced = (late & ~is_unsettled[:, None, -weeks:]).any(axis=(0, 1))
    if unannounced.any():
        short = calendar.week_labels(panel.time[-weeks:][unannounced])
        notes.append(Note(f"The counts of {listing(short)} are incomplete.", Kind.INCOMPLETE, weeks=short))
    left_out = np.asarray(crisis.marked_weeks(panel, spells)[:, -len(normal.time) : -n_unseen].any(axis=0))
    spans = _spans(normal.time, left_out)
    return result.assign_attrs(notes=caution(*notes), baseline=baseline, left_out=spans, sex=panel.sex)


def causes_in(bulletin: xr.Dataset) -> list[str]:
    """Name the parts that a bulletin's gap is made of."""
    names = [str(name) for name in bulletin.data_vars]
    return [*names[names.index("alert") + 1 : names.index("unexplained")], "unexplained"]


def _named_as_short(panel: Panel, n_weeks: int) -> np.ndarray:
    """Mark the last weeks (region, week) that loading found to be incomplete, such as a part week at New Year."""
    labels = calendar.week_labels(panel.time[-n_weeks:])
    short = np.zeros((len(panel.regions.codes), n_weeks), dtype=bool)
    for note in as_notes(panel.notes):
        if note.kind is Kind.INCOMPLETE:
            regions = [note.bears_on(regions=[code]) for code in panel.regions.codes]
            short |= np.outer(regions, np.isin(labels, note.weeks))
    return short


def _interval(mean: np.ndarray, dispersion: np.ndarray, confidence: float) -> list[np.ndarray]:
    size = 1 / np.maximum(dispersion, 1e-8)
    return [scipy.stats.nbinom.ppf(tail, size, size / (size + mean)) for tail in tails(confidence)]


def _deviance_residual(count: np.ndarray, mean: np.ndarray, dispersion: np.ndarray) -> np.ndarray:
    size = 1 / np.maximum(dispersion, 1e-8)
    half = special.xlogy(count, count / mean) - (count + size) * np.log1p((count - mean) / (mean + size))
    return np.sign(count - mean) * np.sqrt(2 * np.maximum(half, 0))


def _spans(time: pd.DatetimeIndex, marked: np.ndarray) -> list[str]:
    ends = (time[[run.start, run.stop - 1]] for run in crisis.runs(marked))
    return [" to ".join(dict.fromkeys(map(calendar.week_label, each))) for each in ends]
