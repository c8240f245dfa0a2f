"""A shift in a forecast's drivers that builds up over the years, such as warming."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wlc.base.notes import Kind, Note
from wlc.base.workers import generator
from wlc.forecast.outlook import Outlook
from wlc.forecast.series.processes import Paths
from wlc.model.result import Fit
from wlc.model.risk import Curve, cause_of
from wlc.model.shifts import DriverShift
from wlc.panel import weeks

_TRIAL_PATHS = 50
_OTHER_ENDS = ("lowest fitted value", "highest fitted value")


@dataclass(frozen=True, eq=False)
class _Shifted:
    """Paths plus a `change` for each week or day. Only the part of it that lies `above` a value is added."""

    paths: Paths
    shift: DriverShift
    change: np.ndarray
    above: np.ndarray | None = None

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        values = self.paths(rng, n)
        shifted = self.shift.applied(values, self.change)
        if self.above is None:
            return shifted
        return values + np.maximum(shifted, self.above) - np.maximum(values, self.above)


def shifted_outlooks(fit: Fit, outlook: Outlook, shifts: list[DriverShift]) -> dict[str, Outlook]:
    """Add the shift one cause at a time. The last outlook has all of it."""
    span = fit.model.with_history(outlook.time)
    outlooks = {}
    for shift in shifts:
        name = shift.driver
        # The lags' history has already happened.
        each_step = fit.model.bases[name].each_step
        change = each_step(shift.change(span) * (span >= outlook.time[0]))
        paths = outlook.drivers[name]
        if name == "temperature":
            curve = Curve(fit, name)
            thresholds = each_step(curve.basis.thresholds[:, weeks.year_and_week(span)[1] - 1])
            lowest = curve.reference(fit.parameters, None)[:, None] + thresholds
            outlooks["heat"] = replace(
                outlook, drivers=outlook.drivers | {name: _Shifted(paths, shift, change, lowest)}
            )
        outlook = replace(
            outlook,
            drivers=outlook.drivers | {name: _Shifted(paths, shift, change)},
            assumptions=[*outlook.assumptions, shift.in_words(outlook.time[0].year)],
        )
        outlooks["cold" if name == "temperature" else cause_of(fit, name)] = outlook
    return outlooks


def record_notes(fit: Fit, before: Outlook, after: Outlook, shifts: list[DriverShift]) -> list[Note]:
    """Warn from the year in which a shift takes weeks past a fitted record clearly more often than chance."""
    notes = []
    year, week = weeks.year_and_week(after.time)
    for shift in shifts:
        name = shift.driver
        curve = Curve(fit, name)
        each_step = curve.basis.each_step
        lowest, highest = curve.range.T[..., None] + each_step(curve.basis.thresholds[:, week - 1])
        years = each_step(year)
        usual, shifted = (
            each.drivers[name](generator(0), _TRIAL_PATHS)[..., -len(years) :] for each in (before, after)
        )
        notes.append(shift.floor_note(usual, each_step(shift.change(after.time))))
        step = "day" if curve.basis.spec.daily else "week"
        ends = (f"coldest fitted {step}", f"hottest fitted {step}") if name == "temperature" else _OTHER_ENDS
        for end, is_past, record in zip(ends, (np.less, np.greater), (lowest, highest)):
            by_chance = max(is_past(usual, record).mean() * weeks.WEEKS_PER_YEAR * curve.basis.spec.steps, 0.05)
            n_steps = pd.Series(is_past(shifted, record).mean(axis=(0, 1))).groupby(years).sum()
            if len(too_many := n_steps[n_steps > 1.5 * by_chance]):
                text = (
                    f"By {too_many.index[0]} the shift takes {name} beyond the fitted range: {too_many.iloc[0]:.1f} "
                    f"{step}s a year pass their region's {end}. "
                    "Risks there are extrapolated, and no data supports them."
                )
                notes.append(Note(text, Kind.EXTRAPOLATION, driver=name))
    return notes
