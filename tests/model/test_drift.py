import numpy as np
import pytest
import xarray as xr
from helpers import redrawn, simulated

import wlc
from wlc.panel import weeks

DRIFTING = [wlc.Dlnm.default("temperature", drift=True)]
HEAT = {"value": 23, "reference": 15, "pooled": True}


@pytest.fixture(scope="module")
def steady():
    return wlc.fit(simulated().select((2000, 2015), ["11", "24"], ["85-89", "90-94"]), ["temperature"])


def with_fading_curve(fit, seed, fade):
    """Deaths under the fit's temperature term, scaled from 1 + fade at the start to 1 - fade at the end."""
    scale = xr.DataArray(np.linspace(fade, -fade, len(fit.panel.time)), dims="time")
    return redrawn(fit, seed, (fit.rates() / fit.rates(baseline=True)) ** scale)


@pytest.mark.parametrize("fade", [0, 0.6])
def test_the_interval_of_a_change_covers_the_truth(steady, fade):
    true = steady.relative_risk("temperature", **HEAT).sel(age="all").item() ** (-2 * fade * 15 / 16)
    changes = []
    for seed in range(12):
        fit = wlc.fit(with_fading_curve(steady, seed, fade), DRIFTING)
        change = fit.relative_risk("temperature", **HEAT, year=(2000, 2015), draws=wlc.robust_draws(fit, 200, seed))
        changes.append(change.sel(age="all").values)
    estimate, lower, upper = np.transpose(changes)
    assert np.sum((lower < true) & (true < upper)) >= 11 and estimate.mean() == pytest.approx(true, abs=0.03)


def test_a_daily_curves_drift_is_not_shrunk_away():
    panel = simulated().select((2000, 2015), ["11", "24", "27"], ["80-84", "85-89", "90-94"])
    truth = wlc.fit(panel, ["temperature"], plus=True)
    true = truth.relative_risk("temperature", **HEAT, draws=False).sel(age="all").item() ** (-2 * 0.6 * 15 / 16)
    daily = [wlc.Dlnm.default("temperature", daily=True, drift=True)]
    fits = (wlc.fit(with_fading_curve(truth, seed, 0.6), daily, plus=True) for seed in range(4))
    changes = [fit.relative_risk("temperature", **HEAT, year=(2000, 2015), draws=False).sel(age="all") for fit in fits]
    assert np.log(changes).mean() == pytest.approx(np.log(true), rel=0.25)


def test_forecasts_and_scenarios_hold_the_curve_at_its_last_value(steady):
    fit = wlc.fit(with_fading_curve(steady, 0, 0.8), DRIFTING)
    last = fit.relative_risk("temperature", value=23, reference=15)
    hot, mild = (
        wlc.predict(fit, until=2020, covariates={"temperature": xr.DataArray(value)}).point() for value in (23.0, 15.0)
    )
    for week in (10, -1):
        np.testing.assert_allclose((hot / mild).isel(time=week), last)
    assert (last < fit.relative_risk("temperature", value=23, reference=15, year=2001)).all()
    summer = {"temperature": ("2003-W30", "2003-W34")}
    assert wlc.scenario(fit, summer) < 0.6 * wlc.scenario(wlc.fit(fit.panel, ["temperature"]), summer)


def test_a_season_that_flattens_is_recovered_and_forecast(steady):
    years = weeks.in_years(steady.panel.time)
    flattening = xr.DataArray(np.exp(-0.12 * np.cos(2 * np.pi * years) * (years - 2008) / 16), dims="time")
    panel = redrawn(steady, 1, flattening)
    fits = [wlc.fit(panel.until(2013), ["temperature"], season_drift=flag) for flag in (False, True)]
    errors = [float(np.log(wlc.predict(f, panel).point() / (steady.expected() * flattening)).std()) for f in fits]
    assert fits[1].bic < fits[0].bic and errors[1] < 0.9 * errors[0]


def test_pooled_risks_are_the_mean_over_the_deaths(steady):
    deaths, logs = steady.panel.deaths.sum("time"), np.log(steady.relative_risk("temperature", 0.99))
    pooled = np.log(steady.relative_risk("temperature", 0.99, pooled=True))
    by_age = logs.weighted(deaths.sum("age")).mean("region")
    np.testing.assert_allclose(pooled, [*by_age.values, by_age.weighted(deaths.sum("region")).mean()])
