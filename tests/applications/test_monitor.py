from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from helpers import real_panel, simulated, small_panel

import wlc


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


def test_a_heat_wave_is_put_down_to_heat_and_the_parts_add_up():
    bulletin = wlc.monitor(part("2003-W35"), by=["region", "time"])
    gap = bulletin["observed"] - bulletin["expected"].sel(bound="estimate")
    np.testing.assert_allclose(sum(bulletin[name] for name in ("heat", "cold", "ili", "unexplained")), gap)
    assert bulletin["heat"].sum() > 0.6 * gap.sum() and bulletin["z"].dims == ("region", "time")


@pytest.mark.parametrize("by", [["time"], ["time", "region", "age"]])
@pytest.mark.slow
def test_intervals_cover_ordinary_weeks(by):
    bulletins = [wlc.monitor(part(f"{year}-W{week}"), 13, by) for year in range(2012, 2018) for week in (13, 39)]
    assert 0.92 <= coverage(bulletins) < 1


@pytest.mark.slow
def test_intervals_cover_observed_totals_of_several_weeks():
    ends = [f"{year}-W{week}" for year in range(2015, 2020) for week in (13, 26, 39, 52)]
    assert 0.92 <= coverage(wlc.monitor(real_panel("spain").until(end), by=["region", "age"]) for end in ends) <= 0.98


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


def test_intervals_cover_simulated_totals_of_several_weeks():
    ends = [f"{year}-W{week}" for year in range(2012, 2018) for week in (13, 39)]
    assert coverage(wlc.monitor(part(end), 13, ["region", "age"]) for end in ends) >= 0.92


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
