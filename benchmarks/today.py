"""Forecast as a user would, with nothing from after the origin: python benchmarks/today.py [PART]...

`next_year` forecasts each year from 2021 to 2025 (to week 36) from the end of the one before. `five_years` forecasts
the fifth year from origins up to 2014. `four_weeks` forecasts from every eighth week. The tables go to data/results.
"""

import sys

import numpy as np
import pandas as pd
from halves import half
from observed import as_of, both_sexes, members, quiet, store

import wlc
from wlc.base.workers import run_each
from wlc.evaluation.baselines import last_year, serfling
from wlc.panel import weeks
from wlc.panel.crisis import chosen_spells

WITH_AGES = ("france-national", "spain", "poland", "germany", "netherlands", "new-zealand", "puerto-rico")
# Later weeks are not yet complete in every country.
LAST_WEEK = "2025-W36"


def up_to_today() -> dict[str, str]:
    """Give the sets that run to 2025, and the half that each is in."""
    europe = {name: half(code) for code, name in members("europe-totals").items() if code != "LI"}
    return europe | {"netherlands": half("NL"), "usa": half("US")}


def against_observed(name: str, year: int, forecast: wlc.Forecast) -> dict[str, float]:
    scores = wlc.score(forecast.select(period=year), both_sexes(name, None), "year", n_paths=400).isel(year=0)
    return {"error": 100 * float(scores["mean"] / scores["observed"] - 1), "covered": 100 * float(scores["coverage"])}


def one_next_year(task: tuple[str, int]) -> list[dict]:
    quiet()
    name, origin = task
    panel = as_of(name, origin)
    until = min(f"{origin + 1}-W52", LAST_WEEK)
    fit = wlc.fit(panel, plus=True)
    default = wlc.predict(fit, until=until)
    spells = chosen_spells(panel, "find")
    forecasts = {
        "plus": default,
        "plus, no overlay": wlc.predict(fit, until=until, half_life=0),
        "plus, crises kept": wlc.predict(wlc.fit(panel, plus=True, crises="keep"), until=until),
        "Serfling, same corrections": serfling(panel, default.exposure, spells),
        "last year, same corrections": last_year(panel, default.exposure, spells),
    }
    known = {"data": name, "half": up_to_today()[name], "year": origin + 1}
    rows = [known | {"method": method} | against_observed(name, origin + 1, each) for method, each in forecasts.items()]
    deaths = both_sexes(name, None).deaths.sum(["region", "age"], skipna=False).to_series()
    ahead = deaths.reindex(default.exposure.indexes["time"]).dropna()
    before = deaths.reindex(ahead.index - 52 * weeks.WEEK)
    return [*rows, known | {"method": "last year's count", "error": 100 * (before.mean() / ahead.mean() - 1)}]


def next_year() -> pd.DataFrame:
    tasks = [(name, origin) for name in up_to_today() for origin in range(2020, 2025)]
    rows = pd.DataFrame([row for rows in run_each(one_next_year, tasks, "Forecasts") for row in rows])
    return rows.set_index(["data", "year", "method"])


def one_fifth_year(task: tuple[str, int]) -> list[dict]:
    quiet()
    name, origin = task
    panel = as_of(name, origin)
    fit = wlc.fit(panel, plus=True)
    forecasts = {
        "projected": wlc.predict(fit, until=origin + 5),
        "frozen": wlc.predict(fit, until=origin + 5, population_growth=0),
    }
    forecasts["last year's count"] = last_year(panel, forecasts["projected"].exposure, chosen_spells(panel, "find"))
    return [
        {"data": name, "origin": origin, "population": method} | against_observed(name, origin + 5, forecast)
        for method, forecast in forecasts.items()
    ]


def five_years() -> pd.DataFrame:
    tasks = [(name, origin) for name in WITH_AGES for origin in range(max(both_sexes(name).years[0] + 5, 2009), 2015)]
    rows = pd.DataFrame([row for rows in run_each(one_fifth_year, tasks, "Forecasts") for row in rows])
    return rows.set_index(["data", "origin", "population"])


def one_month(task: tuple[str, pd.Timestamp]) -> pd.DataFrame:
    quiet()
    name, origin = task
    whole = both_sexes(name, None)
    # The population up to the origin is interpolated towards a later count: a little hindsight, in a slow series.
    forecast = wlc.predict(wlc.fit(whole.until(weeks.week_label(origin)), plus=True), weeks=4)
    mean, lower, upper = forecast.interval("time", n_paths=400).transpose("bound", ...).values
    deaths = whole.deaths.sum(["region", "age"], skipna=False).to_series()
    observed = deaths[origin:].to_numpy()[1:5]
    return pd.DataFrame({
        "weeks ahead": np.arange(1, 5),
        "plus": 100 * np.abs(mean / observed - 1),
        "the last week again": 100 * np.abs(deaths[origin] / observed - 1),
        "covered": 100.0 * ((lower <= observed) & (observed <= upper)),
    })  # fmt: skip


def four_weeks() -> pd.DataFrame:
    """Test the reporting half's countries, each with its richest set, since the pandemic."""
    names = [name for name, own in up_to_today().items() if own == "reporting" and name != "europe-totals/NL"]
    tasks = [(name, origin) for name in names for origin in weeks.mondays_in(("2023-W08", "2025-W32"))[::8]]
    months = run_each(one_month, tasks, "Forecasts")
    rows = pd.concat(month.assign(data=name) for (name, _), month in zip(tasks, months))
    return rows.groupby(["data", "weeks ahead"], sort=False).mean()


if __name__ == "__main__":
    parts = {part.__name__: part for part in (next_year, five_years, four_weeks)}
    for part in sys.argv[1:] or parts:
        store(f"today_{part}", parts[part]())
