"""Forecast as a user would, with nothing from after the origin: python benchmarks/today.py [PART]...

`next_year` forecasts 2022, 2023 and 2024 from the end of the year before. `five_years` forecasts the fifth year from
origins up to 2014. The tables go to data/results.
"""

import sys

import pandas as pd
from observed import as_of, both_sexes, members, quiet, store

import wlc
from wlc.base.workers import run_each
from wlc.evaluation.baselines import serfling
from wlc.panel.crisis import chosen_spells

WITH_AGES = ("france-national", "spain", "poland", "germany", "netherlands", "new-zealand", "puerto-rico")


def against_observed(name: str, year: int, forecast: wlc.Forecast) -> dict[str, float]:
    scores = wlc.score(forecast.select(period=year), both_sexes(name, None), "year", n_paths=500).isel(year=0)
    return {"error": 100 * float(scores["mean"] / scores["observed"] - 1), "covered": 100 * float(scores["coverage"])}


def one_next_year(task: tuple[str, int]) -> list[dict]:
    quiet()
    name, origin = task
    panel = as_of(name, origin)
    fit = wlc.fit(panel)
    default = wlc.predict(fit, until=origin + 1, plus=True)
    forecasts = {
        "plus": default,
        "plus, no overlay": wlc.predict(fit, until=origin + 1, plus=True, half_life=0),
        "plus, crises kept": wlc.predict(wlc.fit(panel, crises="keep"), until=origin + 1, plus=True),
        "Serfling, same corrections": serfling(panel, default.exposure, chosen_spells(panel, "find")),
    }
    return [
        {"data": name, "year": origin + 1, "method": method} | against_observed(name, origin + 1, forecast)
        for method, forecast in forecasts.items()
    ]


def next_year() -> pd.DataFrame:
    sets = [name for code, name in members("europe-totals").items() if code != "LI"] + ["netherlands", "usa"]
    tasks = [(name, origin) for name in sets for origin in (2021, 2022, 2023)]
    rows = pd.DataFrame([row for rows in run_each(one_next_year, tasks, "Forecasts", n_jobs=-1) for row in rows])
    return rows.set_index(["data", "year", "method"])


def one_fifth_year(task: tuple[str, int]) -> list[dict]:
    quiet()
    name, origin = task
    fit = wlc.fit(as_of(name, origin))
    rows = []
    for population, growth in {"projected": None, "frozen": 0}.items():
        forecast = wlc.predict(fit, until=origin + 5, plus=True, population_growth=growth)
        rows.append(
            {"data": name, "origin": origin, "population": population} | against_observed(name, origin + 5, forecast)
        )
    return rows


def five_years() -> pd.DataFrame:
    tasks = [(name, origin) for name in WITH_AGES for origin in range(max(both_sexes(name).years[0] + 5, 2009), 2015)]
    rows = pd.DataFrame([row for rows in run_each(one_fifth_year, tasks, "Forecasts", n_jobs=-1) for row in rows])
    return rows.set_index(["data", "origin", "population"])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (next_year, five_years)}
    for part in sys.argv[1:] or parts:
        store(f"today_{part}", parts[part]())
