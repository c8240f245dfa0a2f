from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import real_panel, simulated, small_panel

import wlc


def struck(panel, first, n_weeks, factor, region=None):
    start = panel.time.get_loc(pd.Timestamp(first))
    during = panel.deaths["time"].isin(panel.time[start : start + n_weeks])
    if region:
        during = during & (panel.deaths["region"] == region)
    return replace(panel, deaths=(panel.deaths * xr.where(during, factor, 1)).round())


def test_a_heat_wave_and_influenza_are_no_crisis_and_a_pandemic_is():
    assert wlc.crises(simulated().until(2019)).empty
    spells = wlc.crises(simulated())
    assert set(spells["region"]) == set(simulated().regions.codes) and spells["first"].str.startswith("2020").all()


def test_a_disaster_in_one_region_is_left_out_there_alone():
    panel = struck(small_panel(), "2005-10-10", 1, 6, "24")
    (spell,) = wlc.crises(panel).itertuples()
    assert spell.region == "24" and spell.first <= "2005-W41" <= spell.last and spell.weeks <= 3
    with pytest.warns(wlc.DataWarning, match="2005-W41") as heard:
        fit = wlc.fit(panel)
    assert len(heard) == 1
    assert int(fit.training.deaths.isnull().sum()) == spell.weeks * len(panel.ages)
    np.testing.assert_allclose(fit.expected(), wlc.fit(small_panel()).expected(), rtol=0.02)
    assert wlc.fit(panel, crises="keep").training.deaths.notnull().all()
    assert wlc.fit(panel, crises=[2001]).training.deaths.isnull().any(["region", "age"]).sum() == 52


@pytest.mark.warns("Left out as a crisis")
def test_weeks_left_out_still_get_their_excess_and_their_heat_deaths():
    calm = small_panel()
    panel = struck(calm, "2006-05-01", 20, 1.5)
    fit = wlc.fit(panel)
    excess = wlc.excess(fit, panel, by=[], plus=True, n_paths=400)["excess"]
    assert excess.sel(bound="lower") < (panel.deaths - calm.deaths).sum() < excess.sel(bound="upper")
    ours, known = (wlc.attributable_deaths(each, [], period=2006) for each in (fit, wlc.fit(calm)))
    np.testing.assert_allclose(ours, known, rtol=0.15)


def test_weeks_after_the_fit_get_their_attributable_deaths():
    later = wlc.attributable_deaths(wlc.fit(small_panel().until(2006)), [], panel=small_panel(), period=2007)
    known = wlc.attributable_deaths(wlc.fit(small_panel()), [], period=2007)
    assert float(later.sum()) == pytest.approx(float(known.sum()), rel=0.2)


@pytest.mark.parametrize("name", ["france-totals", "france-national", "spain", "poland", "germany"])
def test_no_observed_week_up_to_2019_is_a_crisis(name):
    assert wlc.crises(real_panel(name)).empty


@pytest.mark.parametrize(("name", "week"), [("japan", "2011-W10"), ("puerto-rico", "2017-W39")])
def test_the_tsunami_and_hurricane_maria_are_crises(name, week):
    spells = wlc.crises(real_panel(name, sex=None))
    assert ((spells["first"] <= week) & (week <= spells["last"])).any()


def test_the_severest_season_is_found_in_the_south_too():
    north = small_panel()
    south = replace(
        north,
        deaths=north.deaths.roll(time=26),
        drivers={name: series.roll(time=26) for name, series in north.drivers.items()},
    )
    peak = south.drivers["ili"].mean("region").to_series().loc[south.time].idxmax()
    first, last = wlc.severest_season(south)
    assert first[:4] == last[:4] and first[5:] < "W27" < last[5:] and 5 <= peak.month <= 10
