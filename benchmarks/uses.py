"""Test portfolios, contrasts and life tables on observed deaths: python benchmarks/uses.py [PART]..."""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from observed import both_sexes, members, quiet, store, tables_of

import wlc
from wlc.base.workers import generator, run_each

SEXES = ("female", "male")
# The pandemic's years, 2020-2022, are not scored: the paths hold no new pandemic, and do not claim to.
ORIGINS = {"netherlands": [*range(2007, 2019), 2022, 2023, 2024], "germany": range(2007, 2019)}
SPLITS = {"netherlands": 100, "france-national": 60, "germany": 40}

# Life expectancy at 65 in 2019, from the OECD's Health at a Glance 2021.
PUBLISHED_E65 = {("Hungary", "female"): 18.6, ("Latvia", "male"): 14.4, ("Switzerland", "male"): 20.3}


def one_book(task: tuple[str, int]) -> dict:
    """The book is everyone past the first age group. It should lose what the next year's observed rates imply."""
    name, origin = task
    quiet()
    forecasts = {}
    books = []
    for sex in SEXES:
        panel = wlc.load(name, sex)
        forecasts[sex] = wlc.predict(wlc.fit(panel.until(origin)), until=origin + 1, plus=True)
        year = panel.select((origin + 1, origin + 1), ages=panel.ages[1:])
        lives = (52.18 * panel.until(origin).exposure.isel(time=-1).sel(age=year.ages)).round()
        deaths = lives * -np.expm1(-year.deaths.sum("time") / year.exposure.sum("time"))
        books.append(pd.DataFrame({"lives": lives.to_series(), "due": deaths.to_series(), "sex": sex}).reset_index())
    book = pd.concat(books)
    result = wlc.portfolio(forecasts, book.drop(columns="due"), n_paths=1000)
    parts = sum(
        wlc.portfolio(forecasts[sex], own.drop(columns="due"), n_paths=1000)["mean"].item()
        for sex, own in zip(SEXES, books)
    )
    lower, upper = np.quantile(result["deaths"], [0.025, 0.975])
    return {
        "data": name,
        "year": origin + 1,
        "error": 100 * (result["mean"].item() / book["due"].sum() - 1),
        "covered": 100.0 * (lower <= book["due"].sum() <= upper),
        "correlation": result.attrs["correlation"],
        "over_parts": result["mean"].item() / parts,
    }


def portfolio() -> pd.DataFrame:
    tasks = [(name, origin) for name, origins in ORIGINS.items() for origin in origins]
    return pd.DataFrame(run_each(one_book, tasks, "Books", n_jobs=-1)).set_index(["data", "year"])


def one_split(task: tuple[str, int]) -> dict:
    name, seed = task
    quiet()
    panel = both_sexes(name)
    deaths = panel.deaths.round()
    half = deaths.copy(data=generator(seed).binomial(deaths.fillna(0).astype(int), 0.5)).where(deaths.notnull())
    fits = [wlc.fit(replace(panel, deaths=each, exposure=panel.exposure / 2)) for each in (half, deaths - half)]
    cold, heat = np.less(wlc.contrast(*fits, "temperature", [0.01, 0.99]).attrs["p_value"], 0.05)
    return {"data": name, "heat": heat, "cold": cold}


def halves() -> pd.DataFrame:
    tasks = [(name, seed) for name, n in SPLITS.items() for seed in range(n)]
    rows = pd.DataFrame(run_each(one_split, tasks, "Splits", n_jobs=-1)).groupby("data", sort=False)
    return rows.sum().assign(splits=rows.size())


def sexes() -> pd.DataFrame:
    rows = {}
    for name in ("germany", "netherlands", "poland"):
        ratio = wlc.contrast(*(wlc.fit(wlc.load(name, sex, (None, 2019))) for sex in SEXES), "temperature", 0.99)
        rows[name] = ratio.to_series().to_dict() | {"z": ratio.attrs["z"]}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("data")


def life() -> pd.DataFrame:
    rows = {}
    for (country, sex), published in PUBLISHED_E65.items():
        panel = wlc.load(tables_of(members("europe-20")[country]), sex, (2010, 2019))
        table = wlc.life_table(wlc.fit(panel), 200)
        ours = table.query("region == 'all' and year == 2019 and age.str.startswith('65')")["e"].item()
        rows[country, sex] = {"wlc": ours, "published": published}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["country", "sex"])


if __name__ == "__main__":
    quiet()
    parts = {part.__name__: part for part in (portfolio, halves, sexes, life)}
    for part in sys.argv[1:] or parts:
        store(f"uses_{part}", parts[part]())
