"""Tables of risks, attributable deaths and scenarios."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from wlc.inference.attribution import attributable_deaths, scenario, severest_season
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.plot.style import driver_name
from wlc.simulate import Truth
from wlc_book import page
from wlc_book.tables.fitted import by_region_and_age


def intervals(values: xr.DataArray, panel: Panel, caption: str, digits: int = 0) -> page.Shown:
    """An array with `bound` and two more dimensions, as cells like `12 (10 to 15)`."""
    bounds = values.to_series().unstack("bound", sort=False)
    text = bounds.apply(page.interval, axis="columns", places=digits).unstack(0, sort=False)
    text = text.rename(index=panel.regions.names, columns=driver_name)
    return page.table(text, caption, download=bounds.round(4).reset_index())


def heat_risk(fit: Fit, quantile: float = 0.995) -> page.Shown:
    if "temperature" not in fit.drivers:
        return page.note(f"Left out: {fit.panel.origin.name} has no temperature table.")
    risk = fit.relative_risk("temperature", quantile).to_series().unstack(sort=False)
    caption = (
        f"Table 2. Relative risk, summed over the lags, at each region's {100 * quantile:g}th temperature percentile."
    )
    if quantile != 0.995:
        return page.table(risk.rename(index=fit.panel.regions.names), caption)
    return by_region_and_age(risk, fit.panel, caption, "table2_heat_rr", "rr")


def minimum_mortality(fit: Fit, draws: Draws, age: str, quantile: float = 0.995) -> page.Shown:
    if "temperature" not in fit.drivers:
        return page.note(f"Left out: {fit.panel.origin.name} has no temperature table.")
    risk = fit.relative_risk("temperature", quantile, draws=draws).sel(age=age)
    columns = {
        "lowest mortality (°C)": [page.interval(row, 1) for row in fit.minimum_mortality(draws=draws)],
        f"{100 * quantile:g}th percentile (°C)": risk["value"].values,
        f"risk there, ages {age}": [page.interval(row, 2) for row in risk],
    }
    table = pd.DataFrame(columns, pd.Index(fit.panel.regions.names.values(), name="region"))
    caption = "The minimum-mortality temperature, and the heat risk measured from it, with 95% intervals."
    estimate, lower, upper = risk.transpose("bound", ...).values
    outside = np.sum((estimate < lower) | (estimate > upper))
    warning = (
        f"In {outside} of {len(table)} regions the risk lies outside its own interval. A replicate is smoothed "
        "again, and under the two-round method it stops short again, so the interval repeats the estimate's bias."
    )
    return page.table(table, caption, 1) + (page.say(warning) if outside else page.NOTHING)


def attributable_recovery(totals: xr.DataArray, truth: Truth | None) -> page.Shown:
    table = totals.to_pandas().rename(index=driver_name)
    if truth is not None:
        table["truth"] = attributable_deaths(truth.fit, by=[]).values
    return page.table(table, "Attributable deaths over all the fitted years, with 95% bounds.", 0)


def hottest_summer(panel: Panel) -> tuple[str, str]:
    """From nine weeks before the hottest week to four weeks after it."""
    mean = panel.drivers["temperature"].reindex(time=panel.time).mean("region").to_series()
    hottest = mean.idxmax()
    first = max(hottest - 9 * weeks.WEEK, panel.time[0])
    last = min(hottest + 4 * weeks.WEEK, panel.time[-1])
    return weeks.week_label(first), weeks.week_label(last)


def heat_wave(fit: Fit, *others: Fit) -> page.Shown:
    """Each fit's heat deaths around the hottest week, beside the excess that the data shows without a model."""
    panel = fit.panel
    if "temperature" not in fit.drivers:
        return page.note(f"Left out: {panel.origin.name} has no temperature table.")
    hottest = panel.drivers["temperature"].reindex(time=panel.time).mean("region").to_series().idxmax()
    year = hottest.isocalendar().year
    rate = (panel.deaths / panel.exposure).fillna(fit.expected() / panel.exposure)
    fits = {"the plus fit" if each.model.plus else "the paper's fit": each for each in (fit, *others)}
    rows = {}
    for after in (1, 4):
        time = weeks.mondays(hottest - weeks.WEEK, hottest + after * weeks.WEEK).intersection(panel.time)
        same_weeks = (
            rate["week"].isin(weeks.year_and_week(time)[1]) & (abs(rate["year"] - year) <= 3) & (rate["year"] != year)
        )
        usual = float((rate.sel(time=same_weeks).mean("time") * panel.exposure.sel(time=time)).sum(min_count=1))
        observed = float((rate * panel.exposure).sel(time=time).sum())
        period = weeks.week_label(time[0]), weeks.week_label(time[-1])
        modelled = (attributable_deaths(each, by=[], draws=False, period=period) for each in fits.values())
        rows[" to ".join(period)] = observed, usual, observed - usual, *(float(m.sel(cause="heat")) for m in modelled)
    columns = ["deaths", "at nearby years' rates", "excess in the data", *(f"heat, in {name}" for name in fits)]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("weeks")
    spell = table.iloc[0]
    shares = (f"{spell[f'heat, in {name}'] / spell['excess in the data']:.0%} in {name}" for name in fits)
    return page.table(
        table, "The hottest spell. Nearby years are the three on each side, in the same weeks.", 0
    ) + page.say(f"Of the first row's excess, heat explains {' and '.join(shares)}." if spell.iloc[2] > 0 else "")


def scenarios(fit: Fit, draws: Draws, questions: Mapping[str, dict[str, object]]) -> page.Shown:
    """`questions` maps a description to the arguments of `wlc.scenario`."""
    rows = {name: scenario(fit, draws=draws, **options).to_series() for name, options in questions.items()}  # type: ignore[arg-type]
    usual = float(fit.expected().isel(time=slice(-52, None)).sum())
    table = pd.DataFrame(rows).T.rename_axis("scenario")
    table["% of a year's deaths"] = np.round(100 * table["estimate"] / usual, 1)
    caption = f"Extra deaths in a year like {fit.panel.years[1]}, with 95% bounds."
    return page.table(table, caption, {"estimate": 0, "lower": 0, "upper": 0, "% of a year's deaths": 1})


def usual_scenarios(panel: Panel, warming: float) -> dict[str, dict[str, object]]:
    """The hottest summer again, a warmer climate, and the worst influenza season again, as far as the data has them."""
    questions: dict[str, dict[str, object]] = {}
    if "temperature" in panel.drivers:
        summer = hottest_summer(panel)
        questions[f"The summer of {summer[1][:4]} comes back"] = {"replay": {"temperature": summer}}
        questions[f"Every week is {warming:g} °C warmer"] = {"shift": {"temperature": warming}}
    if "ili" in panel.drivers:
        winter = severest_season(panel)
        questions[f"The influenza of {winter[0][:4]}–{winter[1][:4]} comes back"] = {"replay": {"ili": winter}}
    for name in sorted(panel.drivers.keys() - {"temperature", "ili"}):
        questions[f"{name} is one standard deviation higher"] = {"shift": {name: float(panel.drivers[name].std())}}
    return questions
