"""Forecasts that know nothing of the future: its population, what is left of a crisis, and warming."""

import functools
import pickle
import warnings
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import real_panel, small_fit, small_panel, warns_if

import wlc
from wlc.evaluation.models import forecaster
from wlc.forecast.population import projected_growth


def growing(rate, jump=1.0):
    """A population that grows steadily, and that a census raises at the start of 2006."""
    panel = small_panel().select(ages=["85-89"])
    years = xr.DataArray(np.arange(len(panel.time)) / 52.18, dims="time")
    factor = (1 + rate) ** years * xr.where(panel.exposure["year"] >= 2006, jump, 1)
    exposure = (panel.exposure.mean("time") * factor).transpose(*panel.exposure.dims)
    return replace(panel, exposure=panel.exposure.copy(data=exposure.values))


def yearly_growth(panel, **options):
    exposure = wlc.predict(wlc.fit(panel, []), weeks=53, **options).exposure
    return (exposure[:, -1] / exposure[:, 0]).values - 1


@pytest.mark.parametrize("jump", [1.0, 1.15])
def test_the_population_goes_on_growing_and_a_census_break_is_no_growth(jump):
    np.testing.assert_allclose(yearly_growth(growing(0.03, jump)), 0.028, atol=0.003)


def test_the_population_can_be_frozen():
    np.testing.assert_allclose(yearly_growth(growing(0.03), population_growth=0), 0, atol=1e-12)


@pytest.mark.parametrize("firsts", [range(50, 95), range(50, 95, 5), range(50, 95, 10), (0, 65, 75, 85)], ids=len)
def test_a_large_cohort_moves_through_groups_of_any_width(firsts):
    """Those born in 1947-1952 are half as many again as the others, and the truth is known by single ages."""
    ages, years = np.arange(105), np.arange(2009, 2026)
    hazard = np.minimum(2e-5 * np.exp(ages / 10), 0.6)
    people = 1e4 * np.exp(-hazard.cumsum()) * np.where(np.isin(years[:, None] - ages, range(1947, 1953)), 1.5, 1)
    names = [f"{first}-{past - 1}" for first, past in pairwise(firsts)] + [f"{firsts[-1]}+"]
    sizes, yearly = (pd.DataFrame(np.add.reduceat(x, firsts, 1), years, names) for x in (people, people * hazard))
    time = pd.date_range("2009-01-05", "2019-12-23", freq="7D", name="date")
    deaths = (yearly.loc[time.year] / 52).round().set_axis(time).reset_index().melt("date", None, "age", "deaths")
    population = sizes.loc[:2020].round().rename_axis("year").reset_index().melt("year", None, "age", "population")
    growth = projected_growth(wlc.load({"deaths": deaths, "population": population}), np.array([5.0]))[0, 0]
    truth = (sizes.loc[2025] / sizes.loc[2020]).to_numpy()
    assert np.abs(growth / truth - 1).max() < np.abs(truth - 1).max() / 3


def test_germanys_ageing_is_forecast_five_years_ahead():
    panel = real_panel("germany", sex="total")
    made = wlc.predict(wlc.fit(panel.until(2012)), until=2017, plus=True).select(period=2017).point(by=[])
    assert made.item() == pytest.approx(float(panel.select((2017, 2017)).deaths.sum()), rel=0.04)


@pytest.mark.warns("Left out as a crisis", "starts inside a crisis")
def test_what_is_left_of_a_crisis_fades_by_its_half_life_and_widens_the_intervals():
    panel = small_panel()
    during = (panel.deaths["year"] == 2007) & (panel.deaths["week"] > 15)
    fit = wlc.fit(replace(panel, deaths=(panel.deaths * xr.where(during, 1.4, 1)).round()))
    none, usual, slow = (wlc.predict(fit, until=2010, plus=True, half_life=each) for each in (0, 1, 2))
    overlay, slow_overlay = (np.log(each.point(by="year") / none.point(by="year")).values for each in (usual, slow))
    assert 0.05 < overlay[0] < np.log(1.4) / 2
    # The first year also holds the end of the last wave.
    assert overlay[2] / overlay[1] == pytest.approx(0.5, abs=0.01)
    assert slow_overlay[2] / slow_overlay[1] == pytest.approx(0.5**0.5, abs=0.01)
    assert usual.sample("year", 200).std("path")[0] > 1.5 * none.sample("year", 200).std("path")[0]


def test_only_totals_of_the_papers_forecast_warn():
    with pytest.warns(wlc.DataWarning, match="plus=True"):
        wlc.predict(small_fit(), until=2008).summary("year", n_paths=400)
    with warnings.catch_warnings(action="error"):
        wlc.predict(small_fit(), until=2008, plus=True).summary("year", n_paths=400)


@pytest.mark.warns("beyond the fitted range")
def test_warming_adds_the_deaths_that_the_paths_show():
    options = {"until": 2009, "plus": True}
    warmer = wlc.predict(small_fit(), shift={"temperature": {2007: 0.0, 2009: 2.0}}, **options)
    added = warmer.added_deaths(n_paths=50).sel(bound="estimate")
    paths = [each.sample("year", 50, noise=False) for each in (warmer, wlc.predict(small_fit(), **options))]
    np.testing.assert_allclose(added.sel(cause="all"), (paths[0] - paths[1]).mean("path"), rtol=1e-3)
    assert (added.sel(cause="cold") < 0).all() and 0 < added.sel(cause="heat")[0] < added.sel(cause="heat")[1]


@pytest.mark.parametrize("plus", [False, True])
def test_a_pickled_forecast_gives_the_same_paths(plus):
    forecast = wlc.predict(small_fit(), weeks=9, plus=plus).select(regions=["11"])
    with warns_if(not plus, "takes its cells as independent"):
        assert pickle.loads(pickle.dumps(forecast)).sample("time", 20).equals(forecast.sample("time", 20))


@pytest.mark.warns("takes its cells as independent")
def test_a_national_model_gives_paths_for_each_region():
    paths = wlc.predict(wlc.fit_model(small_panel(), 2), weeks=4).sample("region", 20)
    assert paths.sizes["region"] == 4 and paths.mean("path").idxmax() == "11"


def test_a_setting_with_no_effect_is_deprecated():
    with pytest.warns(DeprecationWarning, match="gap_memory"):
        wlc.PlusSettings(gap_memory=0.5)


def test_daily_drivers_are_averaged_over_their_weeks():
    days = xr.date_range("2007-12-31", periods=14)
    daily = xr.DataArray(np.tile(np.arange(7.0), 2), coords={"time": days})
    weekly = xr.DataArray([3.0, 3.0], coords={"time": days[::7]})
    made = [wlc.predict(small_fit(), weeks=2, covariates={"temperature": each}).point() for each in (daily, weekly)]
    np.testing.assert_allclose(*made)


@pytest.mark.parametrize("plus", [False, True])
def test_a_weather_forecast_shorter_than_the_horizon_is_followed_by_simulated_weather(plus):
    fit = wlc.fit(small_panel().select(regions=["11"]), ["temperature"], plus=plus)
    cold = pd.Series(-1.0, pd.date_range("2007-12-31", periods=17))
    longer, exact = (wlc.predict(fit, weeks=n, covariates={"temperature": cold}, plus=True) for n in (12, 2))
    ratio = longer.point("time") / wlc.predict(fit, weeks=12, plus=True).point("time")
    np.testing.assert_allclose(longer.point("time")[:2], exact.point("time"))
    assert ratio[2] > 1.02 and ratio[-1] == pytest.approx(1, abs=0.01)
    assert "up to 2008-W02, and then simulated" in repr(longer)
    with pytest.raises(wlc.DataError, match="missing or negative for region 11 in 2008-W01"):
        wlc.predict(fit, weeks=4, covariates={"temperature": cold[7:]})


@functools.cache
def after_a_crisis():
    """Counts of 5,000 a week, with a fifth more in 2013-2014, and then a tenth more that halves every year."""
    days = pd.date_range("2005-01-03", "2016-12-26", freq="7D")
    years_since = (days - pd.Timestamp("2014-12-29")).days / 365.25
    mean = 5000 * np.select([years_since >= 0, years_since >= -2], [1 + 0.1 * 0.5**years_since, 1.2], 1)
    panel = wlc.load({"deaths": pd.DataFrame({"date": days, "deaths": np.random.default_rng(0).poisson(mean)})})
    return panel, wlc.fit(panel, plus=True, crises=[(2013, 2014)])


def test_the_overlay_goes_on_fading_once_the_crisis_is_over():
    panel, fit = after_a_crisis()
    observed = panel.select((2016, 2016)).deaths.sum().item()
    usual, none = (wlc.predict(fit.until(2015), until=2016, half_life=each).point([]).item() for each in (1, 0))
    assert usual == pytest.approx(observed, rel=0.015) and none > 1.02 * observed


def test_a_plus_fit_is_forecast_by_plus_unasked():
    fit = after_a_crisis()[1]
    assert not wlc.predict(fit, weeks=2).is_papers and wlc.predict(fit, weeks=2, plus=False).is_papers
    assert wlc.fit_model(fit.panel.until(2012), "plus").shock is not None


def test_an_excess_says_what_it_was_projected_from_and_an_origin_holds_it_fixed():
    panel, fit = after_a_crisis()
    excess = functools.partial(wlc.excess, fit, panel, "year", n_paths=1000)
    with pytest.warns(wlc.DataWarning, match="trend up to 2012-W52.*a year after 2015"):
        within = excess(period=(2013, 2016))
    alone, fixed = excess(period=2016), excess(period=2016, origin=2012)
    assert [each.projected_from for each in (within, alone, fixed)] == ["2012-W52", "2015-W53", "2012-W52"]
    np.testing.assert_allclose(fixed["expected"], within["expected"].sel(year=[2016]), rtol=0.002)
    assert alone["percent"][0, 0] < 0 < fixed["percent"][0, 0]
    with pytest.raises(wlc.DataError, match="before the first week"):
        excess(period=2016, origin=2016)


def test_last_years_count_is_a_baseline_and_only_the_plain_one_repeats_a_crisis():
    panel = after_a_crisis()[0]
    plain, corrected = (
        forecaster(panel, 2014, name, None, "joint", crises=[(2013, 2014)])(weeks=52).point([]).item()
        for name in ("plain last year", "last year")
    )
    assert plain == pytest.approx(panel.select((2014, 2014)).deaths.sum().item(), rel=1e-4)
    assert corrected == pytest.approx(panel.select((2015, 2015)).deaths[:, :52].sum().item(), rel=0.02)


@pytest.mark.parametrize("daily", [False, True])
def test_a_weather_forecast_may_be_dated_by_texts_dates_or_local_times(daily):
    fit = wlc.fit(small_panel().select(regions=["11"]), [wlc.Dlnm("temperature", daily=daily)])
    days = pd.date_range("2007-12-31", periods=10)

    def deaths(index):
        return wlc.predict(fit, weeks=1, covariates={"temperature": pd.Series(np.arange(len(index)), index)}).point()

    for index in (days.strftime("%Y-%m-%d"), days.date, days.tz_localize("Asia/Tokyo")):
        np.testing.assert_allclose(deaths(index), deaths(days))
    with pytest.raises(wlc.DataError, match="needs dates"):
        deaths(days.strftime("%d/%m/%Y"))
    for short in (days[:5], days[2:]):
        with pytest.raises(wlc.DataError, match="start by 2007-12-31, and daily values must fill each week"):
            deaths(short)
