"""Results that would be wrong, or more certain than they deserve, are mended or flagged."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from helpers import real_panel, simulated, small_fit, small_panel, toy_tables, warns_if, write_tables

import wlc
from wlc.panel.reading.completeness import blank_incomplete


def with_deaths(panel, deaths):
    return replace(panel, deaths=deaths.transpose(*panel.deaths.dims))


def total(panel, year, **options):
    return float(wlc.predict(wlc.fit(panel, []), until=year, **options).select(period=year).point([]))


@pytest.mark.parametrize("plus", [False, True])
@pytest.mark.parametrize("weeks", [1, 3, 12])
def test_a_hard_winter_in_a_short_first_or_last_year_does_not_bend_the_trend(plus, weeks):
    panel = simulated().select((1999, 2012), ["11", "24"], ["85-89", "90-94"])
    year, week = panel.deaths["year"], panel.deaths["week"]
    stubs = ((year == 1999) & (week > 52 - weeks)) | ((year == 2012) & (week <= weeks))
    ragged = with_deaths(panel, (panel.deaths * xr.where(stubs, 1.25, 1)).where(stubs | (year > 1999)))
    clean = total(panel.select((2000, 2011)), 2014, plus=plus)
    assert total(ragged.until(f"2012-W{weeks}"), 2014, plus=plus) == pytest.approx(clean, rel=0.012)


@pytest.mark.warns("beyond the fitted range", "Left out as a crisis")
def test_a_scenario_takes_its_level_from_the_last_whole_year():
    panel = small_panel().until("2007-W02")
    doubled = with_deaths(panel, panel.deaths * xr.where(panel.deaths["year"] == 2007, 2, 1))
    usual, ragged = (wlc.scenario(wlc.fit(each), shift={"ili": 50}) for each in (panel, doubled))
    assert float(ragged) == pytest.approx(float(usual), rel=0.1)


def test_a_region_that_stopped_reporting_is_named_and_follows_the_others():
    panel = small_panel()
    stopped = with_deaths(panel, panel.deaths.where((panel.deaths["region"] != "24") | (panel.deaths["year"] < 2004)))
    with pytest.warns(wlc.DataWarning, match="region 24 after 2003-W52"):
        forecast = wlc.predict(wlc.fit(stopped, []), until=2008)
    usual = wlc.predict(wlc.fit(panel, []), until=2008)
    np.testing.assert_allclose(forecast.point("region"), usual.point("region"), rtol=0.04)
    assert forecast.point("region").notes == list(forecast.notes)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("plus", [False, True])
# So few deaths may leave two maxima, which says nothing against a forecast.
@pytest.mark.filterwarnings("ignore:The ages disagree")
def test_sparse_ages_converge_and_forecast_sanely(seed, plus):
    panel = simulated().select((2000, 2014), ["24", "27"])
    thinned = np.random.default_rng(seed).binomial(panel.deaths.astype(int), np.geomspace(0.002, 0.08, 10))
    fit = wlc.fit(with_deaths(panel, panel.deaths.copy(data=thinned * 1.0)), ["temperature"])
    with warns_if(not plus, "takes its cells as independent"):
        mean = wlc.predict(fit, until=2017, plus=plus).select(period=2017).summary([], n_paths=200)["mean"]
    assert fit.converged and float(mean) == pytest.approx(thinned[:, -156:].sum() / 3, rel=0.2)


@pytest.mark.parametrize("sex", ["female", "male"])
def test_polands_reference_is_mild_and_a_search_that_ends_on_an_edge_says_so(sex):
    fit = wlc.fit(real_panel("poland", sex=sex))
    assert float(fit.minimum_mortality().min()) > 15 and not fit.minimum_mortality().notes
    assert 0 < wlc.attributable_deaths(fit, [], unit="fraction").sel(cause="heat") < 0.004
    with pytest.warns(wlc.DataWarning, match="edge of the percentiles"):
        whole_range = fit.minimum_mortality(within=(0, 1))
    assert float(whole_range.sel(region=whole_range.on_edge).min()) < -15


def ahead(**options):
    return wlc.predict(wlc.fit(small_panel(), []), **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: small_fit().relative_risk("temperature", value=[20, 40]), "is 40 where the fit saw"),
        (lambda: small_fit().relative_risk("temperature", 0.5, reference=-40), "beyond the fitted range"),
        (lambda: small_fit().relative_risk("ili", value=1e5), "beyond the fitted range"),
        (lambda: wlc.fit(small_panel().without(2003)).relative_risk("temperature", 1.0), "beyond the fitted range"),
        (lambda: wlc.scenario(small_fit(), shift={"temperature": 8}), "beyond the fitted range"),
        (lambda: wlc.predict(small_fit(), weeks=2, covariates={"temperature": xr.DataArray(45.0)}), "beyond"),
        (lambda: wlc.fit(small_panel().until(2001)).relative_risk("ili", 0.9), "from the season"),
        (lambda: wlc.attributable_deaths(wlc.fit(small_panel().until("2007-W10"))), r"2007 \(10 of 52"),
        (lambda: ahead(weeks=60).summary("year", n_paths=200), r"2009 \(8 of 53"),
        (
            lambda: wlc.excess(
                wlc.fit(small_panel().until(2006)), small_panel().without("2007-W05"), "year", n_paths=200
            ),
            "51 of 52",
        ),
        (lambda: ahead(until=2008).return_level(200, n_paths=100), "use 1,000 or more"),
        (lambda: ahead(weeks=2).summary(quantiles=[0.001], n_paths=200), "paths are too few"),
        (lambda: small_fit().relative_risk("ili", 0.9, draws=wlc.fisher_draws(small_fit(), 10)), "draws are too few"),
        (lambda: ahead(until=2030), "no backtest supports"),
        (lambda: ahead(population_growth=0.5), "50% a year"),
        (lambda: wlc.predict(replace(small_fit(), converged=False), weeks=2), "NOT converged"),
        (lambda: wlc.fisher_draws(small_fit("two-round"), 50), "Two rounds stop short"),
    ],
)
def test_a_doubt_is_a_warning_and_stays_with_the_result(call, message):
    with pytest.warns(wlc.DataWarning) as heard:
        result = call()
    assert any(re.search(message, str(each.message)) for each in heard)
    assert all(str(each.message) in result.notes for each in heard)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wlc.fit(small_panel().select(ages=["85-89"]).until("2000-W30"), ["temperature"]), "too few for"),
        (lambda: ahead(population_growth=2), "is a share"),
        (lambda: small_fit().minimum_mortality(within=(25, 99)), "between 0 and 1"),
    ],
)
def test_nonsense_is_refused(call, message):
    with pytest.raises(wlc.DataError, match=message):
        call()


def test_clean_data_gives_no_warning():
    with warnings.catch_warnings(action="error"):
        fit = wlc.fit(real_panel("poland"))
        draws = wlc.robust_draws(fit, 50)
        fit.relative_risk("temperature", 0.99, draws=draws), wlc.attributable_deaths(fit, draws=draws)
        assert not wlc.predict(fit, until=2024, plus=True).summary("year", n_paths=200).notes


@pytest.mark.parametrize(
    ("shares", "regions", "n_missing"),
    [
        ([0.8, 0.6, 0.3], "01 02 11", 3),
        ([0.5], "01 02 11", 1),
        ([0.4, 0.1], "02", 2),
        ([0.5] + [0] * 30, "01 02 11", 31),
        ([0] * 5, "11", 5),
        ([1.6, 2], "01 02 11", 0),
    ],
)
def test_the_last_weeks_are_missing_if_plainly_incomplete(tmp_path, shares, regions, n_missing):
    tables = toy_tables(years=(2015, 2019))
    deaths = tables["deaths"]
    share = deaths["week"].map(dict(zip(range(53 - len(shares), 53), shares))).fillna(1)
    deaths["deaths"] = (
        deaths["deaths"] * share.where((deaths["year"] == 2019) & deaths["region"].isin(regions.split()), 1)
    ).round()
    with warns_if(n_missing, "taken as missing"):
        panel = wlc.load(write_tables(tmp_path, tables))
    assert panel.deaths.isnull().sum() == 2 * n_missing * len(regions.split())
    assert panel.deaths.isel(time=slice(len(panel.time) - n_missing)).notnull().all()
    assert ("keep_incomplete" in " ".join(panel.notes)) == bool(n_missing)
    assert wlc.load(tmp_path, keep_incomplete=True).deaths.notnull().all()


@pytest.mark.parametrize("name", ["spain", "poland", "france-national"])
def test_real_drops_and_surges_survive_wherever_the_data_ends(name):
    panel = real_panel(name, (1990, 2022))
    deaths, exposure = panel.deaths.values, panel.exposure.values
    for end in [*range(30, len(panel.time) - 150, 23), *range(len(panel.time) - 150, len(panel.time) + 1, 2)]:
        assert not blank_incomplete(
            deaths[:, :end].copy(), exposure[:, :end], panel.regions.codes, panel.time[:end], True
        )
