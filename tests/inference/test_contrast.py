from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import real_panel, redrawn, small_fit, small_panel

import wlc
from wlc.inference.placebo import shifted_anomalies


def test_a_contrast_is_the_ratio_of_the_two_risks():
    risks = small_fit().relative_risk("temperature", 0.99, pooled=True)
    ratio = wlc.contrast(small_fit(), "temperature", quantile=0.99, ages=("90-94", "80-84"))
    assert ratio.sel(bound="estimate").item() == pytest.approx((risks.sel(age="90-94") / risks.sel(age="80-84")).item())


def test_pairing_the_years_takes_out_what_two_groups_share():
    women, men = (wlc.fit(real_panel("germany", sex=sex)) for sex in ("female", "male"))
    paired = wlc.contrast(women, men, "temperature", quantile=0.99)
    curves = [wlc.pooled_curve(each, quantile=[0.99]) for each in (women, men)]
    gap = curves[0]["log_risk"].item() - curves[1]["log_risk"].item()
    assert gap == pytest.approx(np.log(paired.sel(bound="estimate").item()))
    assert paired.attrs["z"] > 1.4 * gap / np.sqrt(sum(each["covariance"].item() for each in curves)) > 0


@pytest.mark.slow
@pytest.mark.warns("lowest at the edge")
def test_two_groups_with_one_curve_seldom_differ():
    fits = [wlc.fit(redrawn(small_fit(), seed)) for seed in range(40)]
    tests = [wlc.contrast(first, second, "temperature").attrs["p_value"] for first, second in zip(fits, fits[20:])]
    assert np.mean(np.less(tests, 0.05)) <= 0.15 and 0.3 < np.mean(tests) < 0.75


def with_ozone(seed=3, slope=0.0):
    panel = small_panel()
    ozone = 40 + 3 * shifted_anomalies(panel.drivers["temperature"], seed, 8)
    deaths = panel.deaths * np.exp(slope * (ozone.sel(time=panel.time).values[..., None] - 40))
    return wlc.fit(replace(panel, deaths=deaths, drivers=panel.drivers | {"ozone": ozone}))


def test_a_drivers_deaths_are_counted_from_the_reference_that_is_given():
    fit = with_ozone(slope=0.005)
    share = wlc.attributable_deaths(fit, [], reference={"ozone": 30}, unit="fraction").sel(cause="ozone")
    assert share.item() == pytest.approx(1 - np.exp(-0.005 * 10), abs=0.015)


def test_a_driver_with_no_effect_gets_no_share():
    shares = []
    for fit in map(with_ozone, (2, 3, 4, 5)):
        shares.append(wlc.attributable_deaths(fit, [], wlc.robust_draws(fit, 200)).sel(cause="ozone", bound="lower"))
    assert np.sum(np.greater(shares, 0)) <= 1


@pytest.mark.warns("ages disagree", "Left out as a crisis", "no borders")
def test_ages_that_disagree_with_their_curve_are_named_and_others_are_not():
    assert any("ages" in note for note in wlc.fit(real_panel("us-cities", sex=None)).notes)
    assert not wlc.fit(real_panel("spain")).notes


def test_parameters_and_intervals_are_read_as_in_statsmodels():
    fit = small_fit()
    draws = wlc.robust_draws(fit, 200)
    bounds = fit.conf_int(draws)
    assert isinstance(fit.params, pd.Series) and bounds.index.equals(fit.params.index)
    assert ((bounds["lower"] <= fit.params) & (fit.params <= bounds["upper"])).mean() > 0.95
    heat = fit.relative_risk("temperature", 0.99, pooled=True).sel(age="all").item()
    assert f"{heat:.3f}" in fit.summary(draws)


def test_many_draws_in_single_precision_give_the_bounds_of_few():
    fit = small_fit()
    few = wlc.robust_draws(fit, 200)
    twice = replace(few, parameters=few.parameters[np.tile(np.arange(200), 2)])
    bounds = [wlc.attributable_deaths(fit, [], each, confidence=0.5) for each in (few, twice)]
    np.testing.assert_allclose(*bounds, rtol=2e-3)
