from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from helpers import real_panel, redrawn, simulated, small_fit, small_panel, toy_tables, write_tables
from scipy import stats
from scipy.signal import lfilter

import wlc
from wlc.inference.placebo import shifted_anomalies

HEAT = {"value": 23, "reference": 15}


def holds(bounds, truth):
    return float(((bounds.sel(bound="lower") <= truth) & (truth <= bounds.sel(bound="upper"))).mean())


def test_the_interval_is_the_textbook_jackknife_of_cold_fits():
    panel = small_panel().select(regions=["11"], ages=["85-89"])
    fit, years = wlc.fit(panel, ["temperature"]), range(2000, 2008)
    gaps = [[(f"{year}-W19", f"{year + 1}-W18")] + [("2000-W01", "2000-W18")] * (year == 2007) for year in years]
    logs = [
        np.log(wlc.fit(panel.without(*gap), ["temperature"]).relative_risk("temperature", **HEAT).item())
        for gap in gaps
    ]
    half = stats.t.ppf(0.975, 7) * np.sqrt(7 * np.var(logs))
    estimate, lower, upper = np.log(
        fit.relative_risk("temperature", **HEAT, draws=wlc.robust_draws(fit, 40_000)).values.ravel()
    )
    assert (estimate - lower, upper - estimate) == pytest.approx((half, half), rel=0.04)


@pytest.mark.slow
def test_robust_intervals_cover_under_shared_shocks_where_the_information_does_not():
    truth = wlc.fit(simulated().select((2000, 2011), ["11", "24"], ["85-89", "90-94"]), ["temperature"])
    true, covered = truth.relative_risk("temperature", value=2, reference=15), []
    for seed in range(40):
        shocks = lfilter([0.08], [1, -0.8], np.random.default_rng(seed).standard_normal(len(truth.panel.time)))
        fit = wlc.fit(redrawn(truth, seed, xr.DataArray(np.exp(shocks), dims="time")), ["temperature"])
        draws = (make(fit, 400, seed) for make in (wlc.robust_draws, wlc.fisher_draws))
        covered.append([holds(fit.relative_risk("temperature", value=2, reference=15, draws=d), true) for d in draws])
    robust, information = np.mean(covered, axis=0)
    assert robust > 0.9 and information < 0.8


def test_the_summer_that_carries_the_curve_is_named():
    fit = wlc.fit(real_panel("france-national"))
    draws = wlc.robust_draws(fit, 400)
    with pytest.warns(wlc.DataWarning, match="rests on one year, 2003"):
        risk = fit.relative_risk("temperature", 0.995, draws=draws)
    narrow = fit.relative_risk("temperature", 0.995, draws=wlc.fisher_draws(fit, 400))
    assert "2003" in " ".join(draws.notes) and "2003" in " ".join(risk.notes)
    assert np.ptp(risk.sel(age="90-94").values) > 3 * np.ptp(narrow.sel(age="90-94").values)


def test_too_few_years():
    with pytest.warns(wlc.DataWarning, match="only 4 years"):
        wlc.robust_draws(wlc.fit(small_panel().until(2003)), 10)
    with pytest.raises(wlc.DataError, match="3 years or more"):
        wlc.robust_draws(wlc.fit(small_panel().until(2001), []))


@pytest.mark.warns("only 7 years")
@pytest.mark.parametrize("options", [{"method": "two-round"}, {"drivers": [], "national": True}, {"family": "poisson"}])
def test_robust_draws_serve_every_model_and_ignore_the_workers(options):
    fit = wlc.fit(small_panel().without(2004), **options)
    tables = [fit.estimates(wlc.robust_draws(fit, 100, seed=3, n_jobs=n_jobs)) for n_jobs in (1, 2)]
    assert tables[0].equals(tables[1]) and np.isfinite(tables[0][["lower", "upper"]]).all(axis=None)


def test_a_placebo_has_no_season_and_is_the_weather_of_other_years():
    series = small_panel().drivers["temperature"].sel(time=small_panel().time)
    now, moved = (shifted_anomalies(series, shift, 8) for shift in (0, 3))
    assert float(abs(moved.groupby(moved["week"] // 13).mean()).isel(week=slice(4)).max()) < 0.5
    np.testing.assert_array_equal(moved[:, -50:], now[:, -50 - 157 : -157])


def test_on_observed_data_only_robust_intervals_pass_the_placebo():
    table = wlc.placebo_test(wlc.fit(real_panel("france-totals")), 5, ["information", "robust"])
    assert table["tests"].tolist() == [120, 120]
    assert table.at["robust", "share"] <= 0.09 < table.at["information", "share"]


def test_the_doubt_about_the_reference_widens_attributable_deaths():
    fit = small_fit()
    draws = wlc.robust_draws(fit, 200)
    at = float(np.mean(fit.panel.drivers["temperature"] <= fit.minimum_mortality()))
    free, pinned = (wlc.attributable_deaths(fit, [], draws, within=within) for within in (None, (at, at)))
    assert np.ptp(free.sel(cause="heat").values) > np.ptp(pinned.sel(cause="heat").values)
    assert holds(free, free.sel(bound="estimate")) == 1


def test_an_estimate_outside_its_interval_is_explained():
    fit = small_fit()
    draws = wlc.fisher_draws(fit, 100)
    halved = {name: 0.3 * each for name, each in draws.parameters.coefficients.items()}
    biased = replace(draws, parameters=replace(draws.parameters, coefficients=halved))
    with pytest.warns(wlc.DataWarning, match="outside their own intervals"):
        fit.relative_risk("temperature", 0.995, draws=biased)


def test_deaths_at_the_poisson_limit_keep_poisson_bounds(tmp_path):
    tables = toy_tables(regions=("A",), ages=("65+",), years=(2010, 2019))
    fit = wlc.fit(wlc.load(write_tables(tmp_path, {name: tables[name] for name in ("deaths", "temperature")})))
    width = np.ptp(wlc.fitted_bounds(fit, wlc.robust_draws(fit, 500)).values, axis=-1)
    assert np.nanmedian(width) == pytest.approx(2 * 1.96 * np.sqrt(1000), rel=0.15)
