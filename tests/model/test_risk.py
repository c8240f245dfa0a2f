from dataclasses import replace

import numpy as np
import pytest
from helpers import simulated, small_fit

import wlc
from wlc.simulate import embedded_truth


def under(fit, **drivers):
    """The fit's own parameters, with other values of the drivers."""
    return replace(fit, panel=replace(fit.panel, drivers=fit.panel.drivers | drivers))


@pytest.mark.warns("beyond the fitted range")
def test_relative_risk_is_the_ratio_of_rates_under_constant_temperatures():
    fit = small_fit()
    hot, mild = (under(fit, temperature=0 * fit.panel.drivers["temperature"] + value).rates() for value in (24, 15))
    risk = fit.relative_risk("temperature", value=24, reference=15)
    np.testing.assert_allclose(risk, (hot / mild).isel(time=100))
    np.testing.assert_allclose(risk, fit.relative_risk("temperature", value=24, reference=15, by_lag=True).prod("lag"))


def test_no_temperature_is_safer_than_the_reference():
    assert small_fit().relative_risk("temperature").min() == pytest.approx(1, abs=2e-3)


def test_attributable_deaths_are_the_difference_of_two_worlds():
    fit = small_fit()
    capped = fit.panel.drivers["temperature"].clip(max=fit.minimum_mortality())
    spared = (fit.expected() - under(fit, temperature=capped).expected()).groupby("year").sum()
    ours = wlc.attributable_deaths(fit, by=["region", "age", "year"]).sel(cause="heat")
    np.testing.assert_allclose(ours, spared.transpose(*ours.dims))


@pytest.mark.warns("draws are too few")
def test_attributable_deaths_and_heat_risks_recover_the_truth():
    fit, truth = wlc.fit(simulated().until(2019), psi=0), embedded_truth().fit
    deaths = wlc.attributable_deaths(fit, by=[], draws=wlc.fisher_draws(fit, 100), confidence=0.99)
    true = wlc.attributable_deaths(truth, by=[])
    assert np.all((deaths.sel(bound="lower") < true) & (true < deaths.sel(bound="upper")))
    np.testing.assert_allclose(deaths.sel(bound="estimate"), true, rtol=0.15)
    risks = [each.relative_risk("temperature", 0.995) for each in (fit, truth)]
    assert abs(risks[0] - risks[1]).mean() < 0.03


@pytest.mark.warns("beyond the fitted range")
def test_a_scenario_is_a_year_at_the_latest_population():
    fit = small_fit()
    # ILI acts linearly, so adding a constant multiplies every week's rate by one relative risk.
    extra = wlc.scenario(fit, shift={"ili": 100}, by=["region", "age"])
    table, rates = fit.estimates(), fit.rates()
    beta = table.query("parameter == 'beta'")["estimate"].to_numpy()
    kappa = table.query("parameter == 'kappa'")["estimate"].to_numpy().reshape(len(rates), -1)
    to_last_level = np.exp((kappa[:, -1:] - kappa[:, rates["year"].values - 2000])[..., None] * beta)
    one_year = (rates * to_last_level).mean("time") * 52.18 * fit.panel.exposure.isel(time=-1, drop=True)
    np.testing.assert_allclose(extra, one_year * (fit.relative_risk("ili", value=100) - 1), rtol=1e-6)


@pytest.mark.warns("beyond the fitted range")
def test_replaying_every_year_averages_to_nothing():
    extras = [float(wlc.scenario(small_fit(), replay={"ili": year})) for year in range(2000, 2008)]
    assert abs(np.mean(extras)) < 0.05 * np.std(extras)


def test_attributable_fractions_rates_and_extremes():
    fit, panel = small_fit(), small_fit().panel
    deaths, fraction, rate = (wlc.attributable_deaths(fit, "age", unit=unit) for unit in ("deaths", "fraction", "rate"))
    np.testing.assert_allclose(fraction, deaths / panel.deaths.sum(["region", "time"]))
    np.testing.assert_allclose(rate, 1e5 * deaths / panel.exposure.sum(["region", "time"]))
    parts, series = wlc.attributable_deaths(fit, "age", extremes=True), panel.drivers["temperature"]
    np.testing.assert_allclose(
        parts.sel(cause=["moderate cold", "extreme cold"]).sum("cause"), deaths.sel(cause="cold")
    )
    hottest = series.sel(time=panel.time).quantile(0.975, "time").drop_vars("quantile")
    calm = under(fit, temperature=series.where(series <= hottest, fit.minimum_mortality()))
    np.testing.assert_allclose(
        parts.sel(cause="extreme heat"), (fit.expected() - calm.expected()).sum(["region", "time"])
    )
