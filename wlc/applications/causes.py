"""What heat, cold, influenza and any other driver add to the log rates, beyond what each baseline allows for."""

import numpy as np

from wlc.inference.epidemics import without_epidemics
from wlc.model.result import Fit
from wlc.model.risk import Curve, cause_of
from wlc.panel.panel import Panel
from wlc.panel.seasons import season_weights, through_spring_and_autumn

# The weeks over which the drivers' usual effect is smoothed. Much wider would flatten the peaks of summer and winter.
_CLIMATE_WIDTH = 1.5
# No week among a region's warmest quarter is called cold, wherever its curve is lowest.
_WARM_QUANTILE = 0.75
# The names of the monitor's own variables and dimensions.
_TAKEN = {
    *("observed", "corrected", "expected", "z", "alert", "incomplete"),
    *("unexplained", "z_unexplained", "alert_unexplained", "heat", "cold"),
    *("time", "year", "week", "region", "age", "bound"),
}


class Causes:
    """The drivers' effects in a panel, whose `usable` weeks (region, week) show what is usual.

    `usual` is their sum by (region, age, week of the year). `beyond_usual` and `beyond_calm` hold each cause's effect
    (region, age, week) against an average season, and against one with no epidemic and no extreme weather. It is zero
    in a week whose driver is not known.
    """

    def __init__(self, fit: Fit, panel: Panel, usable: np.ndarray, is_calm: np.ndarray) -> None:
        self._fit = fit
        self._calendar = fit.model.calendar(panel.time)
        self._values = self._calendar.values(panel)
        week = panel.deaths["week"].values
        like_weeks = season_weights(week, _CLIMATE_WIDTH)
        self.usual = np.zeros(1)
        self.beyond_usual: dict[str, np.ndarray] = {}
        self.beyond_calm: dict[str, np.ndarray] = {}
        for (cause, driver), curve in self._curves_by_cause().items():
            known = np.isfinite(curve) & usable.any(axis=0)
            usual = np.where(known, curve, 0) @ like_weeks / np.maximum(known @ like_weeks, 1e-12)
            if driver == "ili":
                calm = self._without_epidemics(panel, usable)
            else:
                wave = through_spring_and_autumn(usual, is_calm)
                calm = np.clip(wave, usual.min(axis=1, keepdims=True), usual)[:, week - 1]
            loading = fit.parameters.loadings[driver][:, None]
            self.usual = self.usual + loading * usual[:, None]
            self.beyond_usual[cause] = loading * np.nan_to_num(curve - usual[:, week - 1])[:, None]
            self.beyond_calm[cause] = loading * np.nan_to_num(curve - calm)[:, None]
        if "temperature" in fit.drivers:
            temperature = panel.drivers["temperature"].reindex(time=panel.time).values
            is_warm = (temperature > np.nanquantile(temperature, _WARM_QUANTILE, axis=1, keepdims=True))[:, None]
            for shifts in (self.beyond_usual, self.beyond_calm):
                shifts["heat"] = shifts["heat"] + is_warm * shifts["cold"]
                shifts["cold"] = ~is_warm * shifts["cold"]

    def _curve(self, driver: str, values: np.ndarray) -> np.ndarray:
        columns = self._calendar.columns(self._values | {driver: values}, [driver])
        return self._calendar.curves(self._fit.parameters.coefficients, columns)[driver]

    def _curves_by_cause(self) -> dict[tuple[str, str], np.ndarray]:
        """Give each driver's curve (region, week), and divide temperature's into heat and cold at its minimum."""
        fit = self._fit
        curves: dict[tuple[str, str], np.ndarray] = {}
        for driver, values in self._values.items():
            curve = self._curve(driver, values)
            if driver == "temperature":
                lowest = Curve(fit, driver).lowest(fit.parameters, None)[:, None]
                cold = self._curve(driver, np.minimum(values, lowest))
                curves = {("heat", driver): curve - cold, ("cold", driver): cold} | curves
            else:
                curves[f"{driver} (driver)" if driver in _TAKEN else cause_of(fit, driver), driver] = curve
        return curves

    def _without_epidemics(self, panel: Panel, usable: np.ndarray) -> np.ndarray:
        span = self._calendar.span
        with_history = np.pad(usable, ((0, 0), (len(span) - usable.shape[1], 0)))
        return self._curve("ili", without_epidemics(panel.drivers["ili"].reindex(time=span), with_history))
