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


def calm(first, last):
    """Poisson deaths with a season and no pandemic."""
    time = pd.date_range(first, last, freq="W-MON")
    mean = 2000 * (1 + 0.12 * np.cos(2 * np.pi * (time.day_of_year - 20) / 365))
    return wlc.load({"deaths": pd.DataFrame({"date": time, "deaths": np.random.default_rng(0).poisson(mean)})})


def spans(panel, **options):
    return wlc.crises(panel, **options)[["first", "last"]].to_numpy().tolist()


def test_the_pandemic_is_stated_as_far_as_the_data_runs_even_if_deaths_did_not_rise():
    panel = calm("2015-01-01", "2025-01-01")
    assert spans(panel) == [["2020-W09", "2023-W03"]]
    assert abs(wlc.crises(panel).loc[0, "percent"]) < 1
    assert spans(panel.until("2020-W30")) == [["2020-W09", "2020-W30"]]
    assert spans(panel.select((2019, 2021))) == [["2020-W09", "2021-W52"]]
    assert spans(panel.until("2020-W08")) == spans(panel, pandemic=False) == []
    with pytest.raises(wlc.DataError, match="True or False"):
        wlc.crises(panel, pandemic=(2020, 2021))


def test_a_short_panel_gives_up_the_pandemics_weeks_only_if_it_shows_a_wave():
    panel = calm("2020-03-01", "2022-12-31")
    assert spans(panel) == []
    with_wave = struck(panel, "2021-05-03", 6, 1.6)
    assert spans(with_wave) == [["2020-W10", "2022-W52"]]
    for part in (with_wave, with_wave.until("2022-W30")):
        with pytest.warns(wlc.DataWarning, match="It is kept"):
            assert wlc.fit(part).crises.empty


@pytest.mark.parametrize("year", [2001, 2007, 2018])
def test_the_search_finds_a_wave_and_its_size_in_any_year(year):
    start = pd.Timestamp.fromisocalendar(year, 40, 1)
    (spell,) = wlc.crises(struck(calm("2000-01-01", "2019-12-31"), start, 12, 1.4)).itertuples()
    assert (spell.first, spell.last) == (f"{year}-W40", f"{year}-W51") and spell.percent == pytest.approx(40, abs=3)


def test_a_lasting_wave_in_one_region_is_found():
    spells = wlc.crises(struck(small_panel(), "2005-05-02", 24, 1.6, "24"))
    assert set(spells["region"]) == {"24"} and 20 <= spells["weeks"].sum() <= 28


def test_one_more_week_does_not_relabel_half_a_year():
    panel = struck(struck(calm("2005-01-01", "2012-12-31"), "2011-01-03", 60, 1.08), "2011-10-03", 6, 1.4)
    n_weeks = [wlc.crises(panel.until(f"2011-W{week}"))["weeks"].sum() for week in range(36, 52)]
    assert n_weeks[0] == 0 and n_weeks[-1] >= 6 and np.abs(np.diff(n_weeks)).max() < 26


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
    ordinary = small_panel()
    panel = struck(ordinary, "2006-05-01", 20, 1.5)
    fit = wlc.fit(panel)
    excess = wlc.excess(fit, panel, by=[], plus=True, n_paths=400)["excess"]
    assert excess.sel(bound="lower") < (panel.deaths - ordinary.deaths).sum() < excess.sel(bound="upper")
    ours, known = (wlc.attributable_deaths(each, [], period=2006) for each in (fit, wlc.fit(ordinary)))
    np.testing.assert_allclose(ours, known, rtol=0.15)


def test_weeks_after_the_fit_get_their_attributable_deaths():
    later = wlc.attributable_deaths(wlc.fit(small_panel().until(2006)), [], panel=small_panel(), period=2007)
    known = wlc.attributable_deaths(wlc.fit(small_panel()), [], period=2007)
    assert float(later.sum()) == pytest.approx(float(known.sum()), rel=0.2)


@pytest.mark.parametrize(
    "name", ["france-totals", "france-reconstructed", "france-national", "spain", "poland", "germany"]
)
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
