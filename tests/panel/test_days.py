from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import toy_tables

import wlc

TABLES = toy_tables()


@pytest.fixture(scope="module")
def panel():
    return wlc.load(TABLES)


def given(region, first_day):
    days = TABLES["temperature"].query("region == @region").set_index("date")["temperature"]
    return days[first_day:].to_numpy()[:7]


def test_a_week_keeps_its_days_through_a_selection(panel):
    part = panel.select(regions="02").until("2019-W30")
    assert dict(part.temperature_days.sizes) == {"region": 1, "time": 52 + 30, "day": 7}
    np.testing.assert_array_equal(part.temperature_days.sel(region="02", time="2019-03-04"), given("02", "2019-03-04"))


def test_the_days_are_those_of_the_deaths_week():
    deaths = TABLES["deaths"]
    sundays = wlc.panel.weeks.monday(deaths["year"], deaths["week"]) - pd.Timedelta(days=1)
    deaths = deaths.drop(columns=["year", "week"]).assign(date=sundays)
    american = wlc.load({"deaths": deaths, "temperature": TABLES["temperature"]}, weeks="mmwr")
    days = american.temperature_days.sel(region="02", time="2019-03-04")
    np.testing.assert_array_equal(days, given("02", "2019-03-03"))


def test_days_do_not_outlive_a_change_to_the_weekly_temperature(panel):
    weekly = panel.drivers["temperature"]
    changed = replace(panel, drivers={"temperature": weekly + (weekly["year"] == 2020)}).temperature_days
    assert changed.sel(time=slice("2019-12-30", None)).isnull().all()
    assert changed.sel(time=slice(None, "2019-12-23")).equals(
        panel.temperature_days.sel(time=slice(None, "2019-12-23"))
    )
    assert panel.with_temperature("max").temperature_days.isnull().all()
    assert panel.with_temperature("max").with_temperature("mean").temperature_days.equals(panel.temperature_days)


def test_the_fingerprint_covers_the_days(panel):
    backwards = panel.daily_temperature.copy(data=panel.daily_temperature.values[..., ::-1])
    assert replace(panel, daily_temperature=backwards).fingerprint != panel.fingerprint
