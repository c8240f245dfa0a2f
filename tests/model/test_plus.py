"""The plus fit, on deaths made from days: the truth has a daily curve and a shared shock."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import real, small_panel
from scipy.signal import lfilter

import wlc
from wlc.model.solver.likelihood import draw_deaths

LAGS = np.exp(-np.arange(22) / 3) / np.exp(-np.arange(22) / 3).sum()
HEAT = {"value": 24, "reference": 15}
DAILY = wlc.Dlnm.default("temperature", daily=True)


def log_risk(temperature):
    return 0.004 * np.maximum(temperature - 15, 0) ** 2 + 0.012 * np.maximum(15 - temperature, 0)


@functools.cache
def made(last=2009):
    """Two regions and two ages from 2000, with jagged days and an AR(1) shock of 4%."""
    rng = np.random.default_rng(0)
    days = pd.date_range("1999-01-04", periods=7 * 53 * 12)
    weather = 11 - 8 * np.cos(2 * np.pi * days.day_of_year.values / 365.25)
    weather = weather + lfilter([2.2], [1, -0.6], rng.standard_normal((2, len(days))))
    weekly = lfilter(LAGS, 1, log_risk(weather)).reshape(2, -1, 7).mean(axis=2)
    shock = lfilter([0.04 * 0.6], [1, -0.8], rng.standard_normal(weekly.shape[1]))
    deaths = rng.poisson(np.exp(weekly + shock)[..., None] * [1000, 2000])

    def table(name, values, **axes):
        return pd.Series(values.ravel(), pd.MultiIndex.from_product(axes.values(), names=axes), name=name).reset_index()

    tables = {
        "deaths": table("deaths", deaths, region=["A", "B"], date=days[::7], age=["65-84", "85+"]),
        "temperature": table("temperature", weather, region=["A", "B"], date=days),
        "regions": pd.DataFrame({"region": ["A", "B"], "neighbours": ["B", "A"]}),
    }
    return wlc.load(tables, years=(2000, last))


@pytest.fixture(scope="module")
def fit():
    return wlc.fit(made(), plus=True)


def heat(fit, **options):
    return np.log(fit.relative_risk("temperature", **HEAT, pooled=True, **options).sel(age="all").values)


def test_the_daily_cross_basis_is_the_weeks_mean_of_each_days_lags(fit):
    basis = fit.model.bases["temperature"]
    days = made().daily_temperature.sel(region="B").values.ravel()
    monday = 7 * (52 + 30)
    by_day = [basis.basis(days[monday + day - np.arange(22)]).T @ basis.lag_columns for day in range(7)]
    np.testing.assert_allclose(fit.problem.driver_terms[0].design[1, :, 30], np.mean(by_day, axis=0).ravel())

    calendar = fit.model.calendar(made().time)
    curves = calendar.curves(fit.parameters.coefficients, calendar.columns(calendar.values(made())))
    np.testing.assert_allclose(curves["temperature"], fit.problem.curves(fit.parameters)["temperature"], atol=1e-12)


def test_weekly_deaths_give_the_daily_curve_and_its_lags(fit):
    estimate, lower, upper = heat(fit)
    assert lower < log_risk(24) < upper and estimate == pytest.approx(log_risk(24), rel=0.15)
    by_lag = heat(fit, by_lag=True, draws=False)
    assert by_lag.sum() == pytest.approx(estimate)
    assert by_lag[:7].sum() == pytest.approx(log_risk(24) * LAGS[:7].sum(), rel=0.15)
    hottest = fit.relative_risk("temperature", 0.99, draws=False)["value"]
    np.testing.assert_allclose(hottest, made().daily_temperature.sel(time=made().time).quantile(0.99, ["time", "day"]))


def test_the_shock_is_found_and_the_yearly_totals_still_match(fit):
    assert fit.shock.persistence == pytest.approx(0.8, abs=0.15)
    assert fit.shock.standard_deviation == pytest.approx(0.04, rel=0.25)
    ratio = made().deaths.sum(["region", "age"]) / fit.expected().sum(["region", "age"])
    assert xr.corr(fit.shock.series, ratio) > 0.95
    np.testing.assert_allclose(ratio.groupby("year").mean(), 1, atol=0.002)
    assert wlc.fit(made()).shock is None


def test_the_shock_narrows_the_intervals_and_raises_the_likelihood(fit):
    independent = wlc.fit(made(), [DAILY])
    assert np.ptp(heat(fit)) < 0.8 * np.ptp(heat(independent, draws=independent.draws))
    assert fit.bic < independent.bic


def test_the_refits_are_plus_fits(fit):
    for k in (3, 6):
        year = fit.draws.years[k]
        without = made().without((f"{year}-W19", f"{year + 1}-W18"))
        refit = heat(replace(fit, parameters=fit.draws.replicates[k]), draws=False)
        cold, independent = (heat(wlc.fit(without, [DAILY], plus=plus), draws=False) for plus in (True, False))
        assert abs(refit - cold) < 0.2 * abs(independent - cold)


def test_attributable_deaths_and_scenarios_move_each_day(fit):
    days = made().daily_temperature

    def deaths_with(changed):
        panel = replace(made(), drivers={"temperature": changed.mean("day")}, daily_temperature=changed)
        return replace(fit, panel=panel).expected()

    spared = float((fit.expected() - deaths_with(days.clip(max=15))).sum())
    found = wlc.attributable_deaths(fit, [], draws=False, reference={"temperature": 15}).sel(cause="heat")
    assert found == pytest.approx(spared)
    added = float((deaths_with(days - 0.1) - fit.expected()).sum()) / 10
    assert wlc.scenario(fit, shift={"temperature": -0.1}, draws=False) == pytest.approx(added, rel=0.05)
    summers = [(f"{year}-W20", f"{year}-W40") for year in range(2000, 2010)]
    replays = [wlc.scenario(fit, replay={"temperature": summer}, draws=False).item() for summer in summers]
    assert abs(np.mean(replays)) < 0.2 * np.std(replays)


def test_a_forecast_takes_days_or_spreads_weekly_means_over_them(fit):
    later = made(2010)
    days = later.daily_temperature
    dates = pd.date_range(days["time"].values[0], periods=days[0].size)
    given = xr.DataArray(days.values.reshape(2, -1), {"region": ["A", "B"], "time": dates})
    flat = given.copy(data=np.repeat(later.drivers["temperature"].values, 7, axis=1))

    def total(weather):
        return float(wlc.predict(fit, later, covariates={"temperature": weather}).point().sum())

    observed = total("observed")
    assert total(given) == pytest.approx(observed, rel=1e-12)
    assert abs(total(later.drivers["temperature"]) - observed) < 0.3 * abs(total(flat) - observed)
    assert total("simulated") == pytest.approx(observed, rel=0.02)


@pytest.mark.warns("days a year pass their region's hottest fitted day")
def test_warming_adds_what_the_true_daily_curve_says(fit):
    added = wlc.predict(fit, until=2010, shift={"temperature": 2}).added_deaths(by=[]).sel(cause="heat")
    days = made().daily_temperature.values.clip(min=15), (made().daily_temperature.values + 2).clip(min=15)
    truth = float(made().deaths.sum()) / 10 * np.mean(np.exp(log_risk(days[1])) - np.exp(log_risk(days[0])))
    assert added.sel(bound="estimate") == pytest.approx(truth, rel=0.3)


def test_other_weekly_temperatures_never_meet_the_old_days(fit):
    warmer = replace(made(2010), drivers={"temperature": made(2010).drivers["temperature"] + 1})
    with pytest.warns(wlc.DataWarning, match="not the means of the days"):
        assert not wlc.fit(warmer, plus=True).model.bases["temperature"].spec.daily
    with pytest.raises(wlc.DataError, match="no days"):
        wlc.predict(fit, warmer)
    weekly = wlc.fit(replace(made(), daily_temperature=None), plus=True)
    assert "weekly lags" in " ".join(weekly.notes)


def test_a_saved_plus_fit_is_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.npz")
    again = wlc.load_fit(tmp_path / "fit.npz")
    assert again.summary() == fit.summary()
    assert again.shock.series.equals(fit.shock.series)


def with_gaps(panel):
    weather = panel.drivers["temperature"]
    deaths = panel.deaths.where(np.random.default_rng(0).random(panel.deaths.shape) > 0.1)
    return replace(
        panel, deaths=deaths, drivers=panel.drivers | {"temperature": weather.where(weather["time"] < panel.time[-5])}
    )


@pytest.mark.parametrize(
    "change, options",
    [
        (lambda panel: panel.select(regions="11", ages="85-89"), {}),
        (with_gaps, {"crises": [("2003-W30", "2003-W36")]}),
        (None, {"drivers": []}),
        (None, {"interaction": True, "family": "poisson"}),
        (None, {"drivers": [replace(DAILY, drift=True)], "season_drift": True, "weekly_dispersion": True}),
        (None, {"drivers": ["temperature"], "psi": "bic", "season": False}),
    ],
)
def test_plus_serves_every_panel_and_option(change, options):
    panel = small_panel().select(regions=["11", "24"], ages=["85-89", "90-94"])
    plus = wlc.fit(change(panel) if change else panel, plus=True, **options)
    paper = wlc.fit(plus.panel, **options | {"drivers": [basis.spec for basis in plus.model.bases.values()]})
    # The simulation has no shock, so the two models should agree.
    assert plus.converged and float(abs(np.log(plus.expected() / paper.expected())).mean()) < 0.01
    assert np.isfinite(plus.draws.parameters.level).all()


@pytest.mark.parametrize("options", [{"method": "two-round"}, {"drivers": [], "national": True}])
def test_what_plus_cannot_do_is_refused(options):
    with pytest.raises(wlc.DataError, match="joint, regional"):
        wlc.fit(small_panel(), plus=True, **options)


def test_the_models_own_intervals_know_of_the_shock(fit):
    robust = np.ptp(heat(fit))
    for draws in (wlc.fisher_draws(fit, 400), wlc.bootstrap(fit, 39)):
        assert np.ptp(heat(fit, draws=draws)) == pytest.approx(robust, rel=0.5)


@pytest.mark.parametrize("plus", [False, True])
def test_half_a_death_a_cell_converges(plus):
    panel = wlc.load("simulated", years=(2001, 2008))
    deaths = draw_deaths(np.random.default_rng(0), np.full(panel.deaths.shape, 0.5), None)
    sparse = replace(panel, deaths=panel.deaths.copy(data=deaths.astype(float)), exposure=panel.exposure * 0 + 1)
    assert wlc.fit(sparse, ["temperature"], plus=plus, max_iterations=60).converged


def test_londons_weekly_deaths_give_the_risks_of_rs_daily_analysis():
    fit = wlc.fit(wlc.load(real("raw/london-daily-1993-2006.csv.gz")), plus=True)
    cold, hot = fit.relative_risk("temperature", value=[0.411, 23.717], reference=19.8, draws=False).values.ravel()
    assert 1.381 < cold < 1.545 and 1.193 < hot < 1.303
