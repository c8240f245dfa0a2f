import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import real, small_panel

import wlc

SHARES_IN = [0.4, 0.7, 0.87, 0.95, 1.0]


def editions(final, seed=0, skipped=()):
    """Each week's edition of a Series of final counts by region and Monday, thinned by a known delay."""
    rng = np.random.default_rng(seed)
    arrivals = rng.multinomial(final.to_numpy(int), np.diff([0, *SHARES_IN])).cumsum(axis=1)
    weeks = final.index.to_frame(index=False, name=["region", "date"])
    rows = pd.concat(
        weeks.assign(deaths=arrivals[:, min(delay, 4)], reported=weeks["date"] + pd.Timedelta(days=10 + 7 * delay))
        for delay in range(12)
    )
    last = weeks["date"].max() + pd.Timedelta(days=10)
    return rows[(rows["reported"] <= last) & ~rows["reported"].isin([last - pd.Timedelta(weeks=k) for k in skipped])]


def final_counts(panel):
    return panel.deaths.sum("age")[:, -110:].to_series()


@pytest.mark.parametrize("skipped", [pytest.param((), marks=pytest.mark.slow), (2, 3)])
@pytest.mark.warns("2004-W30 in 11 is out of line")  # Just after a heat wave, its estimate is a third too high.
def test_known_delays_are_undone(skipped):
    ratios = []
    covered = []
    for seed, end in enumerate(f"{year}-W{week:02}" for year in range(2004, 2008) for week in (5, 18, 31, 44)):
        panel = small_panel().until(end)
        truth = panel.deaths.sum("age")[:, -3:]
        made = wlc.nowcast(editions(final_counts(panel), seed, skipped))["deaths"].sel(time=truth["time"])
        ratios.append(made.sel(bound="estimate") / truth)
        covered.append((made.sel(bound="lower") <= truth) & (truth <= made.sel(bound="upper")))
    assert np.mean(ratios) == pytest.approx(1, abs=0.025) and np.mean(covered) >= 0.85


@functools.cache
def hidden_rise():
    """The true deaths, and the bulletins without and with the editions."""
    panel = small_panel().until("2007-W40")
    rise = xr.where(panel.deaths["time"] >= panel.time[-4], 1.3, 1)
    truth = replace(panel, deaths=(panel.deaths * rise).round())
    share = xr.DataArray([*np.ones(len(panel.time) - 4), *SHARES_IN[3::-1]], dims="time")
    seen = replace(panel, deaths=(panel.deaths * rise * share).round())
    corrected = wlc.monitor(seen, 4, reports=editions(final_counts(truth)))
    return truth.deaths.sum(["region", "age"])[-4:], wlc.monitor(seen, 4, provisional=3), corrected


def test_the_monitor_finds_a_rise_that_late_registration_hides():
    truth, raw, corrected = hidden_rise()
    assert raw["incomplete"].values.tolist() == [False, True, True, True] and raw["z"][-2] < 0
    np.testing.assert_allclose(corrected["corrected"], truth, rtol=0.08)
    assert corrected["alert"][:2].all()
    assert corrected["alert_unexplained"][:2].all() and corrected["observed"].equals(raw["observed"])


@pytest.mark.xfail(strict=True, reason="The third week's nowcast is 7% low, and its error widens the range: z is 1.9.")
def test_the_hidden_rise_raises_the_first_alert_too():
    assert hidden_rise()[2]["alert"][:3].all()


def test_americas_counts_two_weeks_on_from_earlier_editions_alone():
    reports = pd.read_csv(next(real("delays-us").glob("reports*")), parse_dates=["reported"])
    final = wlc.nowcast(reports, weeks="mmwr")["reported"]
    dates = np.sort(reports["reported"].unique())
    errors = []
    for date in dates[len(dates) // 3 : 2 * len(dates) // 3 : 4]:
        made = wlc.nowcast(reports[reports["reported"] <= date], weeks="mmwr")["deaths"].sel(bound="estimate")
        week = made.sel(time=slice(None, date - np.timedelta64(19, "D")))[:, -1]
        errors.append(abs(week / final.sel(time=week["time"]) - 1))
    assert np.mean(errors) < 0.05
