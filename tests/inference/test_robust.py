from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import real_panel, redrawn, simulated, small_fit, small_panel, toy_tables, write_tables
from scipy import stats
from scipy.signal import lfilter

import wlc
from wlc.base.notes import Kind
from wlc.inference.placebo import shifted_anomalies
from wlc.model.fitted import jackknife_deviations
from wlc.model.risk import one_year_notes

HEAT = {"value": 23, "reference": 15}


def holds(bounds, truth):
    return float(((bounds.sel(bound="lower") <= truth) & (truth <= bounds.sel(bound="upper"))).mean())


def test_the_interval_is_the_textbook_jackknife_of_cold_fits():
    # Eight whole years, from spring to spring.
    panel = simulated().select((2000, 2008), ["11"], ["85-89", "90-94"]).without(("2000-W01", "2000-W18"))
    panel = panel.until("2008-W18")
    fit = wlc.fit(panel, ["temperature"])
    cold = [
        wlc.fit(panel.without((f"{y}-W19", f"{y + 1}-W18")), fit.model.bases["temperature"].spec)
        for y in range(2000, 2008)
    ]

    def log_risk(each, draws=None):
        return np.log(each.relative_risk("temperature", **HEAT, draws=draws).sel(age="85-89").values.ravel())

    half = stats.t.ppf(0.975, 7) * np.sqrt(7 * np.var([log_risk(each) for each in cold]))
    estimate, lower, upper = log_risk(fit, fit.draws)
    assert (estimate - lower, upper - estimate) == pytest.approx((half, half), rel=0.04)


def test_the_months_before_the_first_spring_are_a_year_of_their_own():
    panel = small_panel()
    weather = panel.drivers["temperature"]
    frost = weather["time"].isin(pd.date_range("2000-02-07", periods=3, freq="7D"))
    deaths = panel.deaths * (1 + 0.4 * frost.sel(time=panel.time))
    fit = wlc.fit(replace(panel, deaths=deaths, drivers={"temperature": weather - 14 * frost}), crises="keep")
    with pytest.warns(wlc.DataWarning, match=r"rests on one year, 1999 \(from that spring"):
        fit.relative_risk("temperature", value=-8, reference=10, draws=fit.draws)
    assert fit.draws.shares[0] == pytest.approx(18 / len(panel.time))


def test_a_nearly_empty_year_does_not_count():
    panel = small_panel().select(regions="11").without(("2000-W01", "2000-W18"), ("2003-W21", "2007-W16"))
    with pytest.warns(wlc.DataWarning, match="only 4 years"):
        draws = wlc.robust_draws(wlc.fit(panel, []), 10)
    assert draws.years == (2000, 2001, 2002, 2007)


def test_unequal_years_give_the_variance_of_a_mean():
    sizes = np.array([15, 52, 52, 30])
    sums = np.random.default_rng(0).normal(0, np.sqrt(sizes), (20_000, 4)).T
    refitted = (sums.sum(axis=0) - sums) / (sizes.sum() - sizes)[:, None]
    variances = np.sum(jackknife_deviations(refitted, sizes / sizes.sum()) ** 2, axis=0)
    assert variances.mean() == pytest.approx(1 / sizes.sum(), rel=0.02)


@pytest.mark.slow
@pytest.mark.warns("Left out as a crisis")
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


def test_the_interval_of_attributable_deaths_is_their_own_jackknife():
    fit = small_fit()
    tolls = wlc.attributable_deaths(fit, [], fit.draws)
    # Each refit finds its own minimum-mortality temperature.
    refitted = [wlc.attributable_deaths(replace(fit, parameters=fit.draws.refits[k]), []) for k in range(9)]
    half = stats.t.ppf(0.975, 7.5) * np.sqrt(8 * np.var(refitted, axis=0))
    np.testing.assert_allclose(tolls.sel(bound="upper") - tolls.sel(bound="estimate"), half, rtol=0.05)
    np.testing.assert_allclose(tolls.sel(bound="estimate") - tolls.sel(bound="lower"), half, rtol=0.05)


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


def _years_named(estimates, without, is_high=(True,)):
    """Twelve refits that hardly differ, but for the one `without` 2003."""
    refitted = np.array(estimates) + np.linspace(-0.001, 0.001, 12)[:, None]
    refitted[3] = without
    return one_year_notes("temperature", np.array(is_high), np.array(estimates), refitted, range(2000, 2012))


def test_a_year_is_named_only_if_it_carries_a_risk_and_then_once():
    (note,) = _years_named([0.2], [0.05])
    assert "risk of high temperature rests on one year, 2003" in note
    # That year still makes nearly all the variance, but of a risk that stands without it, or of none.
    assert not _years_named([0.2], [0.18]) and not _years_named([0.005], [-0.05])
    (note,) = _years_named([0.2, 0.3, 0.2], [0.05, 0.1, 0.4], is_high=(True, True, False))
    assert "low and high temperature" in note


def test_a_risk_and_its_draws_name_a_year_in_one_note():
    fit = wlc.fit(real_panel("france-national"), plus=True)
    with pytest.warns(wlc.DataWarning, match="high temperature rests on one year, 2003") as heard:
        risk = fit.relative_risk("temperature", [0.01, 0.99, 0.995])
    assert len(heard) == 1 and sum(note.kind is Kind.ONE_YEAR for note in risk.notes) == 1
