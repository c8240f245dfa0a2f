"""Small data sets for tests, and the way to the real ones."""

import functools
import os
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wlc
from wlc.model.solver.likelihood import draw_deaths
from wlc.panel import weeks


def warns_if(is_expected, pattern):
    return pytest.warns(wlc.DataWarning, match=pattern) if is_expected else nullcontext()


def real(relative):
    """A path under $WLC_DATA; the test is skipped without it."""
    path = Path(os.environ.get("WLC_DATA", "no-data")) / relative
    if not path.exists():
        pytest.skip(f"needs {relative} under $WLC_DATA")
    return path


@functools.cache
def real_panel(name, years=(1990, 2019), sex="female"):
    is_us = name == "us-cities"
    with warns_if(is_us, "Seattle have far fewer deaths"), warns_if(is_us, "2002-W25"):
        return wlc.load(real(name), sex=sex, years=years)


@functools.cache
def simulated():
    return wlc.load("simulated")


@functools.cache
def small_panel():
    """Four neighbouring regions, three ages and eight years of the embedded data."""
    return simulated().select((2000, 2007), ["11", "24", "27", "28"], ["80-84", "85-89", "90-94"])


@functools.cache
def small_fit(method="joint"):
    return wlc.fit(small_panel(), method=method)


def redrawn(fit, seed, factor=1.0):
    """The fit's panel, with new deaths drawn around its own expectation times a factor."""
    deaths = draw_deaths(np.random.default_rng(seed), (fit.expected() * factor).values, fit.phi.values)
    return replace(fit.panel, deaths=fit.panel.deaths.copy(data=deaths.astype(float)))


def toy_tables(regions=("01", "02", "11"), ages=("50-54", "55+"), years=(2019, 2020)):
    """Invented tables in the input format."""
    rng = np.random.default_rng(0)
    calendar = pd.DataFrame(dict(zip(("year", "week"), weeks.year_and_week(weeks.mondays_of_years(*years)))))
    series = pd.MultiIndex.from_product([regions, ["female"], ages], names=["region", "sex", "age"]).to_frame(False)
    deaths = series.merge(calendar, how="cross")
    deaths["deaths"] = rng.poisson(np.where(deaths["age"] == ages[-1], 1000, 3))
    dates = [f"{year}-01-01" for year in range(years[0], years[1] + 2)]
    population = series.merge(pd.DataFrame({"date": dates}), how="cross")
    population["population"] = rng.integers(900_000, 1_100_000, len(population))
    days = pd.date_range(f"{years[0] - 1}-10-01", f"{years[1] + 1}-01-10")
    temperature = series[["region"]].drop_duplicates().merge(pd.DataFrame({"date": days}), how="cross")
    season = -9 * np.cos(2 * np.pi * temperature["date"].dt.day_of_year / 365)
    temperature["temperature"] = (11 + season + rng.normal(0, 3, len(temperature))).round(1)
    temperature["date"] = temperature["date"].dt.strftime("%Y-%m-%d")
    ili = series[["region"]].drop_duplicates().merge(calendar, how="cross")
    ili["ili"] = rng.poisson(rng.gamma(1, 60, len(ili)))
    chain = [" ".join(regions[k + 1 : k + 2]) for k in range(len(regions))]
    listed = pd.DataFrame({"region": regions, "name": [f"Région {code}" for code in regions], "neighbours": chain})
    return {"deaths": deaths, "population": population, "temperature": temperature, "ili": ili, "regions": listed}


def write_tables(folder, tables):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def assert_same_panel(ours, theirs):
    assert ours.deaths.equals(theirs.deaths)
    assert ours.regions == theirs.regions
    np.testing.assert_allclose(ours.exposure, theirs.exposure)
    assert list(ours.drivers) == list(theirs.drivers)
    for name in ours.drivers:
        np.testing.assert_allclose(ours.drivers[name], theirs.drivers[name])


def state_a_huge_size(archive):
    """Make a zip file's first member say that it unpacks to 2 GB."""
    content = bytearray(archive.read_bytes())
    size = content.index(b"PK\x01\x02") + 24
    content[size : size + 4] = (2_000_000_000).to_bytes(4, "little")
    archive.write_bytes(content)
