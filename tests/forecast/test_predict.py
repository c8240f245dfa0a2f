from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import xarray as xr
from helpers import real_panel, simulated, small_fit, small_panel, warns_if

import wlc
from wlc.base.published import published
from wlc.evaluation.models import MODELS, forecaster
from wlc.forecast.plus.shocks import Residuals, pooled_shock
from wlc.simulate import embedded_truth
from wlc_book.tables import stored_results


def spoiled_after(panel, date, drivers=True):
    def spoil(array):
        return array.where(array.time <= np.datetime64(date), 3 * array + 5)

    later = {name: spoil(series) if drivers else series for name, series in panel.drivers.items()}
    return replace(panel, deaths=spoil(panel.deaths), drivers=later)


@pytest.mark.parametrize("model", MODELS)
def test_changing_the_test_years_changes_no_forecast(model):
    panel = small_panel().select(regions=["11", "24"])
    with warns_if(model in range(1, 7), "takes its cells as independent"):
        paths = [
            forecaster(each, 2005, model, "bic" if model == 4 else None, "joint")(covariates="simulated").sample(
                n_paths=5
            )
            for each in (panel, spoiled_after(panel, "2006-01-01"))
        ]
    assert paths[0].equals(paths[1])


@pytest.mark.parametrize("name", ["five-year mean", "serfling"])
def test_a_plain_baseline_has_the_same_centre_and_no_error_in_its_yearly_level(name):
    full, plain = (forecaster(small_panel(), 2006, each, None, "joint")() for each in (name, f"plain {name}"))
    np.testing.assert_allclose(plain.point(), full.point())
    totals = [each.sample(n_paths=200).sum("time") for each in (plain, full)]
    assert totals[0].std() < 0.7 * totals[1].std()


def test_lags_run_on_from_the_history():
    fit = wlc.fit(small_panel().until("2007-W44"))
    # Within a year that the fit has nearly finished, κ is known, so the forecast is the fitted formula itself.
    ahead = wlc.predict(fit, small_panel()).point()
    np.testing.assert_allclose(ahead, replace(fit, panel=small_panel()).expected().sel(time=ahead.time))


@pytest.mark.warns("beyond the fitted range")
def test_supplied_drivers_and_population():
    fit, panel = wlc.fit(small_panel().until(2006)), small_panel()
    assert wlc.predict(fit, panel, covariates=dict(panel.drivers)).point().equals(wlc.predict(fit, panel).point())
    mild = {"temperature": xr.DataArray(12.0), "ili": xr.DataArray(0.0)}
    constant, growing = (wlc.predict(fit, until=2008, covariates=mild, population_growth=g) for g in (0, 0.1))
    assert "stays constant" in repr(constant)
    assert (growing.point() / constant.point())[0, -1, 0] == pytest.approx(1.1**2, rel=0.01)
    people = 2 * 52.18 * fit.panel.exposure.isel(time=-1, drop=True)
    np.testing.assert_allclose(
        wlc.predict(fit, until=2008, covariates=mild, population=people).point(), 2 * constant.point()
    )
    assert "100.00% of its values" in repr(
        wlc.predict(fit, weeks=4, covariates=mild | {"temperature": xr.DataArray(45.0)})
    )
    with pytest.raises(wlc.DataError, match="has no temperature for 2008-W01"):
        wlc.predict(fit, panel, until=2008)


def test_week_53_is_forecast_from_years_without_one():
    point = wlc.predict(wlc.fit(small_panel().until(2003), []), small_panel().until(2004)).point("time")
    assert point["week"][-1] == 53 and point[-1] == pytest.approx(point[-2].item(), rel=0.1)


def test_plus_uses_the_latest_deaths_and_no_later_ones():
    panel = small_panel()
    fit, options = wlc.fit(panel.until(2005)), {"origin": "2006-W20", "weeks": 4, "plus": True}
    usual = wlc.predict(fit, panel, **options).point()
    assert wlc.predict(fit, spoiled_after(panel, "2006-05-15", drivers=False), **options).point().equals(usual)
    higher = replace(panel, deaths=panel.deaths.where(panel.deaths.year < 2006, 1.1 * panel.deaths))
    assert 1.04 < (wlc.predict(fit, higher, **options).point() / usual).mean() < 1.11


def test_shocks_are_recovered():
    week, rng = np.tile(np.arange(1, 53), 30), np.random.default_rng(0)
    true = wlc.Shock(0.7, 4e-4, 1e-4, np.ones(53), np.ones(1))
    values = rng.standard_normal((20, len(week))) @ np.linalg.cholesky(true.covariance(week)).T
    noisy = Residuals(values + rng.normal(0, 0.01, values.shape), np.full(values.shape, 1e-4))
    found = pooled_shock(noisy, week, seasonal=True)
    assert (found.persistence, found.lasting) == pytest.approx((0.7, 4e-4), rel=0.08)


@pytest.mark.warns("beyond the fitted range")
def test_plus_covers_totals_that_share_shocks():
    panel, rng = simulated().select((1995, 2014), ages=["80-84", "85-89", "90-94"]), np.random.default_rng(0)
    covariance = wlc.Shock(0.7, 8e-3, 0, np.ones(53), np.ones(1)).covariance(panel.deaths["week"].values)
    shocks = np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance))
    panel = replace(panel, deaths=(panel.deaths * np.exp(shocks)[:, None]).round())
    scores = wlc.backtest(panel, 2009, [6, "plus"], level="week", n_paths=200).set_index(["score", "model"])["value"]
    assert scores["coverage", 6] < 0.8 and scores["coverage", "plus"] > 0.9


def test_the_backtest_has_the_published_labels_and_ignores_the_workers():
    options = {"models": [1, 6], "covariates": "observed", "n_paths": 60}
    scores, theirs = wlc.backtest(small_panel(), 2006, **options), published("tables3to6_forecast_scores")
    assert list(scores) == list(theirs) and set(theirs["score"]) <= set(scores["score"])
    assert set(scores["covariates"]) == {"none", "observed"} and "Overall" in set(scores["age"])
    pd.testing.assert_frame_equal(scores, wlc.backtest(small_panel(), 2006, **options, n_jobs=2))


def test_the_rmse_of_a_separate_implementation():
    scores = wlc.backtest(real_panel("france-reconstructed"), train_end=2014, models=[3, 6], n_paths=10)
    np.testing.assert_allclose(scores.query("score == 'rmse' and age == 'Overall'")["value"], [8.63, 8.05], rtol=0.03)


def test_the_stored_evaluation_of_plus_is_current():
    scores = wlc.evaluate(real_panel("france-national"), range(2014, 2019), [6, "plus", "li-lee"], n_paths=500)
    stored = stored_results("long_range").query("data == 'france-national' and model in ['6', 'plus', 'li-lee']")
    np.testing.assert_allclose(wlc.compare(scores)["crps"], stored["crps"], rtol=0.005)


def test_the_block_bootstrap_of_a_known_difference():
    time, rng = pd.date_range("2015-01-05", periods=260, freq="7D"), np.random.default_rng(0)
    base = pd.DataFrame({"time": time, "level": "week", "crps": rng.gamma(9, 1, 260), "coverage": 1.0})
    others = {6: 1, "steadily better": 0.9, "better for a year": np.where(np.arange(260) < 52, 0.5, 1)}
    table = wlc.compare(pd.concat(base.assign(model=name, crps=base["crps"] * k) for name, k in others.items())).loc[
        "week"
    ]
    np.testing.assert_allclose(table.loc["steadily better", ["change", "lower", "upper"]], -10)
    # Resampling single weeks would give about -13 to -7.
    assert table.at["better for a year", "lower"] < -17 and table.at["better for a year", "upper"] > -3


def test_the_baselines():
    panel = small_panel()
    mean = forecaster(panel, 2006, "five-year mean", None, "joint")().point()
    same_week = panel.deaths.sel(time=(panel.deaths.week == 9) & panel.deaths.year.isin(range(2002, 2007)))
    np.testing.assert_allclose(mean.isel(time=8), same_week.mean("time"))
    deaths, exposure = panel.deaths[0, -313:, 0].values, panel.exposure[0, -313:, 0].values
    years = np.arange(313) * 7 / 365.2425
    design = np.column_stack([years**0, years, *(f(2 * np.pi * k * years) for k in (1, 2) for f in (np.sin, np.cos))])
    glm = sm.GLM(deaths[:261], design[:261], sm.families.Poisson(), exposure=exposure[:261]).fit()
    serfling = forecaster(panel, 2006, "serfling", None, "joint")().point()[0, :, 0]
    np.testing.assert_allclose(serfling, glm.predict(design[261:], exposure=exposure[261:]), rtol=1e-6)


@pytest.mark.warns("beyond the fitted range", "takes its cells as independent", "paths are too few")
def test_excess_covers_the_simulated_pandemic_and_warns_of_a_shift_in_ili():
    panel = simulated().until(2021)
    fit = wlc.fit(panel.until(2019))
    result = wlc.excess(fit, panel, by="year", plus=True, n_paths=200)
    true = embedded_truth().pandemic.sum(["region", "age"]).groupby("year").sum().sel(year=[2020, 2021])
    assert np.all((result["excess"].sel(bound="lower") < true) & (true < result["excess"].sel(bound="upper")))
    assert result["excess"].sel(year=2020, bound="lower") > 0 and not result.attrs["notes"]
    estimate = result.sel(bound="estimate")
    np.testing.assert_allclose(estimate["percent"], 100 * estimate["excess"] / estimate["expected"])
    with pytest.warns(wlc.DataWarning, match="changed its level"):
        shifted = wlc.excess(fit, spoiled_after(panel, "2020-01-01"), [], n_paths=5)
    assert any("changed its level" in note for note in shifted.attrs["notes"])


@pytest.mark.warns("takes its cells as independent", "paths are too few")
def test_missing_deaths_are_not_counted_as_a_deficit():
    fit = wlc.fit(small_panel().until(2006))
    result = wlc.excess(fit, small_panel().without(("2007-W01", "2007-W30")), by=[], n_paths=50)
    assert abs(result["percent"].sel(bound="estimate")) < 5


def test_the_one_in_200_year_is_passed_once_in_200():
    forecast = wlc.predict(small_fit(), until=2008, plus=True).select(["11"])
    level = forecast.return_level(200, n_paths=2000)["level"]
    assert 0.001 < (forecast.sample("year", n_paths=2000, seed=2) > level).mean() < 0.012


def test_li_lee_follows_a_common_trend_and_lets_a_regions_gap_close():
    panel = simulated().select((2000, 2017), ["11", "24", "27"], ["80-84", "85-89"])
    years = panel.deaths["year"] - 2000
    true = 1e4 * panel.exposure * np.exp(-3 - 0.02 * years + 0.1 * np.cos(2 * np.pi * panel.deaths["week"] / 52))
    gap = xr.DataArray([0.04, -0.04, 0], dims="region") * np.cos(years / 1.9)
    forecast = forecaster(replace(panel, deaths=true * np.exp(gap)), 2012, "li-lee", None, "joint")()
    error = np.log(forecast.point() / true)
    assert abs(error.mean("region")).max() < 0.015
    assert 0 < error[0, -52:].mean() < 0.9 * error[0, :52].mean()


@pytest.mark.parametrize("weekly", [20, 1000, 200_000])
def test_counts_of_any_size_are_forecast_without_a_population(weekly):
    days = pd.date_range("2005-01-03", "2014-12-22", freq="7D")
    deaths = np.random.default_rng(1).poisson(weekly, len(days))
    panel = wlc.load({"deaths": pd.DataFrame({"date": days, "deaths": deaths})})
    for plus in (False, True):
        paths = wlc.predict(wlc.fit(panel.until(2013)), panel, plus=plus).sample(n_paths=100)
        assert float(paths.mean()) == pytest.approx(weekly, rel=0.08)
    scores = wlc.backtest(panel, 2013, ["serfling", "five-year mean", "li-lee"], level="week", n_paths=200)
    assert (scores.query("score == 'coverage'")["value"] > 0.8).all()
