"""A shift in a forecast's drivers that builds up over the years, such as warming."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from wlc.base.errors import DataError, check_choice, listing
from wlc.base.workers import generator
from wlc.forecast.outlook import Outlook, Shift
from wlc.forecast.series.processes import Paths
from wlc.model.result import Fit
from wlc.model.risk import Curve
from wlc.panel import weeks

_TRIAL_PATHS = 50


@dataclass(frozen=True, eq=False)
class _Shifted:
    """Paths plus a `change` for each week. Only the part of it that lies `above` a value is added."""

    paths: Paths
    change: np.ndarray
    above: np.ndarray | None = None

    def __call__(self, rng: np.random.Generator | None, n: int) -> np.ndarray:
        values = self.paths(rng, n)
        if self.above is None:
            return values + self.change
        return values + np.maximum(values + self.change, self.above) - np.maximum(values, self.above)


def shifted_outlooks(fit: Fit, outlook: Outlook, shift: Shift) -> dict[str, Outlook]:
    """Add the shift one cause at a time. The last outlook has all of it."""
    if not isinstance(shift, Mapping):
        raise DataError("shift names its drivers, as in {'temperature': {2026: 0.0, 2035: 0.5}}.")
    span = fit.model.with_history(outlook.time)
    outlooks = {}
    for name, path in shift.items():
        check_choice("driver", name, fit.drivers)
        anchors = path if isinstance(path, Mapping) else {outlook.time[0].year: path}
        if not anchors or not all(
            str(y).isdigit() and isinstance(v, Real) and np.isfinite(float(v)) for y, v in anchors.items()
        ):
            raise DataError(f"The shift of {name} is a number, or one for some years, like {{2026: 0.0, 2035: 0.5}}.")
        years, sizes = zip(*sorted((int(year), size) for year, size in anchors.items()))
        # A year's value is that of its middle. The lags' history has already happened.
        change = np.interp(weeks.in_years(span), np.add(years, 0.5), sizes) * (span >= outlook.time[0])
        paths = outlook.drivers[name]
        if name == "temperature":
            curve = Curve(fit, name)
            thresholds = curve.basis.thresholds[:, weeks.year_and_week(span)[1] - 1]
            lowest = curve.reference(fit.parameters, None)[:, None] + thresholds
            outlooks["heat"] = replace(outlook, drivers=outlook.drivers | {name: _Shifted(paths, change, lowest)})
        steps = listing(f"{size:+g} in {year}" for year, size in zip(years, sizes))
        outlook = replace(
            outlook,
            drivers=outlook.drivers | {name: _Shifted(paths, change)},
            assumptions=[*outlook.assumptions, f"{name}: shifted by {steps}, along straight lines between."],
        )
        outlooks["cold" if name == "temperature" else name] = outlook
    return outlooks


def record_notes(fit: Fit, before: Outlook, after: Outlook) -> list[str]:
    """Warn from the year in which the shift takes weeks past the fitted record clearly more often than chance."""
    notes = []
    year, week = weeks.year_and_week(after.time)
    for name, paths in after.drivers.items():
        if paths is before.drivers[name]:
            continue
        curve = Curve(fit, name)
        record = curve.range[:, 1:] + curve.basis.thresholds[:, week - 1]
        usual, shifted = (
            (draw(generator(0), _TRIAL_PATHS)[..., -len(week) :] > record).mean(axis=(0, 1))
            for draw in (before.drivers[name], paths)
        )
        by_chance = max(usual.mean() * weeks.WEEKS_PER_YEAR, 0.05)
        for each in np.unique(year):
            if (n_weeks := shifted[year == each].sum()) > 1.5 * by_chance:
                highest = "hottest fitted week" if name == "temperature" else "highest fitted value"
                notes.append(
                    f"By {each} the shift takes {name} beyond the fitted range: {n_weeks:.1f} weeks a year pass their "
                    f"region's {highest}. Risks there are extrapolated, and no data supports them."
                )
                break
    return notes
