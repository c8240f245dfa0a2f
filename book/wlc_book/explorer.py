"""The interactive page: its numbers travel inside it as JSON, so it needs no server."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from wlc.forecast.paths import Forecast
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.model.risk import Curve
from wlc.plot.style import driver_axis, driver_name
from wlc_book import page

_WEEKS_BEFORE = 104


def explorer(fit: Fit, draws: Draws, forecast: Forecast, n_paths: int, seed: int) -> page.Shown:
    panel = fit.panel
    summary = forecast.summary(("region", "age", "time"), (0.025, 0.25, 0.75, 0.975), n_paths, seed)
    past = panel.deaths.isel(time=slice(-_WEEKS_BEFORE, None)).transpose("region", "age", "time")
    content = {
        "regions": list(panel.regions.names.values()),
        "ages": panel.ages,
        "risks": [_curves(fit, driver, draws) for driver in fit.drivers],
        "past": {"x": _years(past), "y": _plain(past, 0)},
        "ahead": {
            "x": _years(summary),
            "mean": _plain(summary["mean"], 1),
            "bounds": _plain(summary["quantiles"].transpose("region", "age", "level", "time"), 0),
        },
    }
    # With no "<" left, no name can end the script element.
    embedded = json.dumps(content, separators=(",", ":")).replace("<", "\\u003c")
    html = (
        '<div id="explorer"><label>Region <select id="explorer-region"></select></label> '
        '<label>Age <select id="explorer-age"></select></label>'
        '<div id="explorer-risks"></div><p id="explorer-reading" aria-live="polite"></p><div id="explorer-fan"></div>'
        "<noscript>This page needs JavaScript. The online appendix shows the same curves without it.</noscript></div>"
        f'<script type="application/json" id="explorer-data">{embedded}</script>'
        f"<script>{files(__package__).joinpath('explorer.js').read_text(encoding='utf-8')}</script>"
    )
    weekly = float(summary["mean"].sum(["region", "age"]).mean())
    return page.Shown(
        html, f"[Explorer] {len(panel.regions.codes)} regions, {len(panel.ages)} ages, {weekly:,.0f} deaths a week"
    )


def _curves(fit: Fit, driver: str, draws: Draws) -> dict[str, Any]:
    risk = fit.relative_risk(driver, draws=draws)
    step = risk.attrs["time_step"]
    seen = (own[np.isfinite(own)] for own in Curve(fit, driver).seen)
    percentiles = [100 * (own[:, None] <= values).mean(axis=0) for own, values in zip(seen, risk["value"].values)]
    return {
        "name": driver_name(driver),
        "axis": driver_axis(driver, step == "day"),
        "unit": {"temperature": " °C", "ili": " per 100,000 above the usual"}.get(driver, ""),
        "step": step,
        "x": _plain(risk["value"], 2),
        "percentile": _plain(percentiles, 1),
        "reference": _plain(risk["reference"], 2),
        "y": _plain(risk, 3),
    }


def _plain(values: Any, places: int) -> Any:
    rounded = np.round(np.asarray(values, dtype=float), places)
    numbers = rounded if places else np.nan_to_num(rounded).astype(int)
    return np.where(np.isfinite(rounded), numbers.astype(object), np.array(None)).tolist()


def _years(array: Any) -> Any:
    return _plain(array["year"] + (array["week"] - 1) / 53, 3)
