"""Excess mortality: observed deaths less those expected given the observed drivers."""

from collections.abc import Sequence

import xarray as xr

from wlc.base.errors import caution
from wlc.forecast.paths import Totals
from wlc.forecast.predict import predict
from wlc.model.reporting import BOUNDS, tails
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.panel import Panel

_SUMMER_WEEKS = range(24, 37)


def excess(
    fit: Fit,
    panel: Panel,
    by: Sequence[str] = ("time",),
    *,
    cumulative: bool = False,
    period: weeks.Period | None = None,
    plus: bool = False,
    n_paths: int = 10_000,
    seed: int = 1,
    confidence: float = 0.95,
) -> xr.Dataset:
    """Excess deaths in the panel's weeks after the fit (or in `period`), `by` any of region, age, and time or year.

    The result holds `observed`, and along `bound` the `expected` deaths, the `excess`, and the excess as a `percent`
    of the deaths expected in the same cells and weeks. The paper's intervals are far too narrow for weekly
    totals; use `plus` for those. `attrs["notes"]` also warns when the ILI series has changed its level since the fit.

    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2005, 2020))
    >>> total = wlc.excess(wlc.fit(panel.until(2019)), panel, by=[], n_paths=100)
    >>> bool(total["excess"].sel(bound="estimate") > 0)
    True
    """
    forecast, deaths = predict(fit, panel, plus=plus).select(period=period).against(panel.deaths)
    totals = Totals(forecast.exposure, by, cumulative)
    summary = forecast.summary(by, tails(confidence), n_paths, seed, cumulative)
    low, high = (summary["quantiles"].isel(level=k, drop=True) for k in (0, 1))
    counted = totals.label(totals(forecast.cell_exposure)) > 0
    observed = totals.label(totals(deaths)).where(counted)

    def bounded(*parts: xr.DataArray) -> xr.DataArray:
        return xr.concat(parts, "bound").assign_coords(bound=BOUNDS).transpose(..., "bound").where(counted)

    # The most excess goes with the fewest expected deaths.
    against = bounded(summary["mean"], high, low)
    variables = {
        "observed": observed,
        "expected": bounded(summary["mean"], low, high),
        "excess": observed - against,
        "percent": 100 * (observed / against.where(against > 0) - 1),
    }
    return xr.Dataset(
        variables,
        attrs={
            "cumulative": int(cumulative),
            "notes": [*caution(*ili_level_notes(fit, panel)), *summary.attrs["notes"]],
        },
    )


def ili_level_notes(fit: Fit, panel: Panel) -> list[str]:
    """Summers have no influenza, so a change in their rates is a change in what is being counted."""
    if "ili" not in fit.drivers:
        return []
    ili = panel.drivers["ili"].mean("region")
    summers = ili[ili["week"].isin(_SUMMER_WEEKS)].to_series().groupby(lambda monday: monday.year).mean()
    last = fit.panel.years[1]
    usual, later = summers.loc[last - 4 : last].mean(), summers.loc[last + 1 :]
    shifted = later[later > 3 * usual]
    notes = []
    if len(shifted):
        notes.append(
            f"Summer ILI rates in {', '.join(map(str, shifted.index))} are more than three times those of the last "
            "fitted years. The series may have changed its level, which inflates the expected deaths."
        )
    if last < 2020 <= panel.years[1] and panel.origin.kind != "simulated":
        notes.append(
            "From 2020, ILI counts may include COVID-19, and the Sentinelles series changes its level. "
            "Expected deaths that condition on it can hide part of the excess; compare with Model 4."
        )
    return notes
