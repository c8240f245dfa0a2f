import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import real, real_panel, simulated, small_panel

import wlc
from wlc.applications.monitor import causes_in

BASELINES = ["epidemic-free", "usual"]


def coverage(bulletins):
    return np.mean([(b["expected"].sel(bound="lower") <= b["observed"]) & ~b["alert"] for b in bulletins])


def part(end):
    return simulated().select(regions=["11", "24", "27", "28"], ages=["80-84", "85-89", "90-94"]).until(end)


@pytest.mark.parametrize(
    ("name", "week"),
    [("france-national", "2003-W32"), ("france-totals", "2003-W32"), ("spain", "2020-W12"), ("poland", "2020-W42")],
)
def test_known_crises_raise_an_alert_at_once(name, week):
    assert wlc.monitor(real_panel(name, (1990, 2022)).until(week))["alert"][-1]


@pytest.mark.parametrize("baseline", BASELINES)
def test_the_parts_add_up(baseline):
    bulletin = wlc.monitor(part("2003-W35"), by=["region", "time"], baseline=baseline)
    gap = bulletin["observed"] - bulletin["expected"].sel(bound="estimate")
    np.testing.assert_allclose(sum(bulletin[name] for name in ("heat", "cold", "ili", "unexplained")), gap)
    assert bulletin["z"].dims == ("region", "time") and bulletin.baseline == baseline


STRAIGHT = "The simulation's weekly cubic goes on bending beyond the record, where the daily curve is straight."


@pytest.mark.parametrize("daily", [pytest.param(True, marks=pytest.mark.xfail(strict=True, reason=STRAIGHT)), False])
def test_a_heat_wave_is_put_down_to_heat(daily):
    bulletin = wlc.monitor(part("2003-W35") if daily else replace(part("2003-W35"), daily_temperature=None))
    assert bulletin["heat"].sum() > 0.6 * (bulletin["observed"] - bulletin["expected"].sel(bound="estimate")).sum()


@functools.cache
def ordinary_bulletins():
    splits = {"weeks": ["time"], "cells": ["time", "region", "age"], "sums of weeks": ["region", "age"]}
    ends = [f"{year}-W{week}" for year in range(2012, 2018) for week in (13, 39)]
    return [{name: wlc.monitor(part(end), 13, by, baseline="usual") for name, by in splits.items()} for end in ends]


@pytest.mark.parametrize("split", ["weeks", "cells", "sums of weeks"])
def test_intervals_cover_ordinary_weeks(split):
    assert 0.92 <= coverage(each[split] for each in ordinary_bulletins()) < 1


@pytest.mark.slow
def test_intervals_cover_observed_totals_of_several_weeks():
    ends = [f"{year}-W{week}" for year in range(2015, 2020) for week in (13, 26, 39, 52)]
    assert (
        0.92
        <= coverage(wlc.monitor(real_panel("spain").until(end), by=["region", "age"], baseline="usual") for end in ends)
        <= 0.98
    )


@pytest.mark.parametrize("years", [(2020, 2022), (2010, 2010)])
def test_a_past_crisis_does_not_raise_the_baseline(years):
    panel = part(f"{years[1] + 1}-W30")
    during = xr.where(panel.deaths["year"].isin(range(years[0], years[1] + 1)) & (panel.deaths["week"] > 9), 1.6, 1)
    calm, after = (wlc.monitor(each, by=[]) for each in (panel, replace(panel, deaths=panel.deaths * during)))
    np.testing.assert_allclose(after["expected"][0], calm["expected"][0], rtol=0.02)
    assert str(years[0]) in after.left_out[-1]


def test_the_latest_deaths_do_not_inform_their_own_baseline():
    panel = small_panel()
    doubled = replace(panel, deaths=panel.deaths * xr.where(panel.deaths["time"] >= panel.time[-8], 2, 1))
    assert wlc.monitor(doubled)["expected"].equals(wlc.monitor(panel)["expected"])


def test_late_deaths_and_late_drivers():
    panel = small_panel()
    late = replace(panel.without("2007-W52"), drivers={name: each[:, :-3] for name, each in panel.drivers.items()})
    with pytest.warns(wlc.DataWarning) as heard:
        bulletin = wlc.monitor(late)
    assert bulletin["incomplete"].values.tolist() == [False] * 7 + [True] and not bulletin["alert"][-1]
    assert np.isnan(bulletin["observed"][-1]) and bulletin["ili"][-2] == 0 and len(heard) == len(bulletin.notes) == 3
    np.testing.assert_allclose(bulletin["expected"], wlc.monitor(panel)["expected"])


def test_the_second_alert_finds_a_sudden_rise_in_germany_and_is_otherwise_quiet():
    found = []
    false = []
    for end in [f"{year}-W{week}" for year in range(2012, 2017) for week in (24, 44)]:
        panel = real_panel("germany", sex="total").until(end)
        rise = xr.where(panel.deaths["time"] == panel.time[-1], 1.1, 1)
        alerts = wlc.monitor(replace(panel, deaths=panel.deaths * rise))["alert_unexplained"].values
        found.append(alerts[-1])
        false.extend(alerts[:-1])
    assert np.mean(found) >= 0.8 and np.mean(false) <= 0.05


def test_a_lasting_rise_does_not_come_to_pass_for_normal():
    panel = part("2015-W44")
    rise = xr.where(panel.deaths["time"] >= panel.time[-8], 1.2, 1)
    assert wlc.monitor(replace(panel, deaths=panel.deaths * rise))["alert_unexplained"][-6:].all()


def test_a_dip_that_comes_every_year_is_expected():
    panel = part("2015-W40")
    dipped = replace(panel, deaths=(panel.deaths * xr.where(panel.deaths["week"] == 38, 0.6, 1)).round())
    ratio = wlc.monitor(dipped)["expected"][:, 0] / wlc.monitor(panel)["expected"][:, 0]
    np.testing.assert_allclose(ratio, np.where(ratio["week"] == 38, 0.6, 1), atol=0.06)


def test_a_series_with_no_past_raises_no_alert():
    panel = part("2015-W40")
    new = replace(
        panel, deaths=panel.deaths.where((panel.deaths["region"] != "24") | (panel.deaths["time"] > panel.time[-12]))
    )
    with pytest.warns(wlc.DataWarning, match="under a year"):
        bulletin = wlc.monitor(new, by="region").sel(region="24")
    assert not bulletin["alert"] and not bulletin["alert_unexplained"]


def counts_with_epidemics(shift=0, wave=0.1, mean=2000):
    """Ten years of a sine wave that peaks `shift` weeks after the north's, and an epidemic on top of every peak."""
    days = pd.date_range("2009-01-05", "2019-12-23", freq="7D")
    since_peak = (days.isocalendar().week.to_numpy(float) - 4 - shift + 26) % 52 - 26
    calm = mean * np.exp(wave * np.cos(2 * np.pi * since_peak / 52))
    height = np.array([0.15, 0.25, 0.35])[days.year % 3 - 2]
    deaths = np.random.default_rng(0).poisson(calm * (1 + height * np.exp(-0.5 * (since_peak / 2.5) ** 2)))
    return wlc.load({"deaths": pd.DataFrame({"date": days, "deaths": deaths})}), pd.Series(calm, days)


@pytest.mark.parametrize(("shift", "wave"), [(0, 0.1), (26, 0.1), (39, 0)], ids=["north", "south", "tropics"])
def test_an_epidemic_that_comes_every_winter_is_usual_and_still_an_alert(shift, wave):
    panel, calm = counts_with_epidemics(shift, wave)
    free, usual = (wlc.monitor(panel.until(f"2019-W{6 + shift:02}"), 5, baseline=each) for each in BASELINES)
    np.testing.assert_allclose(free["expected"][:, 0], calm[free["time"]], rtol=0.02)
    assert free["alert"].all() and not usual["alert"].any()
    assert free["z_unexplained"].equals(usual["z_unexplained"])


def test_an_unknown_baseline_is_refused():
    with pytest.raises(wlc.DataError, match="epidemic-free"):
        wlc.monitor(small_panel(), baseline="normal")


def test_a_weeks_scores_do_not_jump_as_it_becomes_the_first_row():
    panel = counts_with_epidemics()[0]
    panel = replace(panel, deaths=panel.deaths * xr.where(panel.deaths["year"] == 2018, 1.04, 1))
    for first in (2, 41):
        earlier, later = (wlc.monitor(panel.until(f"2018-W{first + k:02}")) for k in (6, 7))
        for score in ("z", "z_unexplained"):
            assert later[score][0].item() == pytest.approx(earlier[score][1].item(), abs=0.25)


@pytest.mark.parametrize("baseline", BASELINES)
def test_a_summers_heat_wave_does_not_widen_decembers_range(baseline):
    panel = counts_with_epidemics()[0]
    struck = panel.deaths * xr.where((panel.deaths["year"] == 2015) & panel.deaths["week"].isin([31, 32]), 1.5, 1)
    calm, after = (
        wlc.monitor(each, 3, baseline=baseline, exclude="keep")["expected"][-1]
        for each in (panel, replace(panel, deaths=struck))
    )
    assert after[2] - after[1] < 1.15 * (calm[2] - calm[1])


def test_a_hot_week_is_never_put_down_to_cold():
    panel = real_panel("netherlands", sex="total").until("2019-W35")
    is_hot = panel.drivers["temperature"][0].sel(time=panel.time[-8:]) > 19
    for baseline in BASELINES:
        bulletin = wlc.monitor(panel, baseline=baseline).sel(time=is_hot)
        assert is_hot.sum() >= 2 and (bulletin["cold"] == 0).all() and bulletin["heat"].max() > 150


@pytest.mark.parametrize("name", ["heat", "z", "week"])
def test_a_driver_may_be_named_like_a_variable_of_the_bulletin(name):
    panel = small_panel().select(regions=["11"])
    bulletin = wlc.monitor(
        replace(panel, drivers={"temperature": panel.drivers["temperature"], name: panel.drivers["ili"]})
    )
    assert causes_in(bulletin) == ["heat", "cold", f"{name} (driver)", "unexplained"]


def test_weeks_of_unknown_weather_in_the_past_hardly_move_the_baseline():
    panel = replace(small_panel(), daily_temperature=None)
    temperature = panel.drivers["temperature"]
    gaps = temperature.where(~temperature["time"].isin(panel.time[[-200, -199, -30, -16]]))
    with_gaps = wlc.monitor(replace(panel, drivers=panel.drivers | {"temperature": gaps}))
    np.testing.assert_allclose(with_gaps["expected"], wlc.monitor(panel)["expected"], rtol=0.02)
    assert with_gaps["z_unexplained"].notnull().all()


def test_the_default_alert_agrees_with_the_robert_koch_institutes():
    theirs = pd.read_csv(real("raw") / "rki-germany-2016-2020.csv", parse_dates=["monday"], index_col="monday")["z"]
    ends = ["2017-W10", "2018-W14", "2018-W34", "2018-W48"]
    ours = pd.concat(
        wlc.monitor(real_panel("germany", sex="total").until(end), 13)["alert"].to_series() for end in ends
    )
    theirs = theirs[ours.index]
    assert ours[theirs > 2].mean() >= 0.9 and not ours[theirs < 1].any()
