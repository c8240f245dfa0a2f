"""A `shift`: a change in some drivers, for `scenario` and for `predict`."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from wlc.base.errors import DataError, check_choice, listing
from wlc.base.notes import Kind, Note
from wlc.model.fitted import Fitted
from wlc.panel import weeks
from wlc.panel.periods import read_year

Shift = Mapping[str, float | Mapping[int, float]]


@dataclass(frozen=True)
class DriverShift:
    """What is added to one driver: the `sizes` in some `years`, or with no years one size. It stops at the `floor`."""

    driver: str
    years: tuple[int, ...]
    sizes: tuple[float, ...]
    floor: float

    def change(self, time: pd.DatetimeIndex) -> np.ndarray:
        """Give the change in each week. A year's size is that of its middle."""
        return np.interp(weeks.in_years(time), np.add(self.years or (0,), 0.5), self.sizes)

    def applied(self, values: np.ndarray, change: np.ndarray) -> np.ndarray:
        return np.maximum(values + change, np.minimum(values, self.floor))

    def floor_note(self, values: np.ndarray, change: np.ndarray) -> Note:
        """Say so if the floor takes more than a tenth of the change away."""
        lost = np.nanmean(self.applied(values, change) - (values + change))
        text = f"{self.driver} cannot fall below zero, so the shift is cut short in the weeks in which it would."
        return Note(text if lost > 0.1 * np.abs(change).mean() + 1e-12 else "", Kind.EXTRAPOLATION, driver=self.driver)

    def in_words(self, first_year: int) -> str:
        steps = listing(f"{size:+g} in {year}" for year, size in zip(self.years or (first_year,), self.sizes))
        return f"{self.driver}: shifted by {steps}, along straight lines between."


def read_shift(fit: Fitted, shift: Shift | None) -> list[DriverShift]:
    """Read each driver's number, or its numbers for some years."""
    if not isinstance(shift, Mapping | None):
        raise DataError("shift names its drivers, as in shift={'temperature': 2}.")
    shifts = []
    for name, given in (shift or {}).items():
        check_choice("driver", name, fit.drivers)
        anchors = (
            {read_year(year, "A shift's year"): size for year, size in given.items()}
            if isinstance(given, Mapping)
            else {}
        )
        years = sorted(anchors)
        sizes: list[object] = [anchors[year] for year in years] or [given]
        if not all(isinstance(size, Real) and np.isfinite(float(size)) for size in sizes):
            raise DataError(f"The shift of {name} is a number, or one for some years, like {{2026: 0.0, 2035: 0.5}}.")
        # Cases and concentrations are known by never having been negative. A tropical temperature is neither.
        is_count = name != "temperature" and not (fit.panel.drivers[name] < 0).any()
        shifts.append(
            DriverShift(name, tuple(years), tuple(np.array(sizes, dtype=float).tolist()), 0 if is_count else -np.inf)
        )
    return shifts
