import functools
from dataclasses import replace

import numpy as np
import pytest
from helpers import small_fit, small_panel
from hypothesis import given
from hypothesis import strategies as st

import wlc
from wlc.inference.epidemics import without_epidemics
from wlc.panel import weeks
from wlc.panel.panel import series_array


def ili_deaths(fit, by=(), **options):
    return wlc.attributable_deaths(fit, by, **options).sel(cause="ili")


@given(st.integers(0, 1000), st.floats(0, 500))
def test_epidemics_are_told_from_a_background_that_rises_each_winter(seed, background):
    rng = np.random.default_rng(seed)
    time = weeks.mondays_of_years(2010, 2019)
    years = weeks.in_years(time)
    level = background + 60 + 40 * np.cos(2 * np.pi * years)
    # Every winter but one has an epidemic, near the background's own crest.
    peaks = np.delete(np.arange(2010, 2020) + rng.uniform(0.02, 0.2, 10), 4)
    epidemics = 300 * np.exp(-0.5 * ((years[:, None] - peaks) / 0.04) ** 2).sum(axis=1)
    series = series_array((level + epidemics + rng.normal(0, 5, len(time)))[None], ["A"], time)
    removed = series.values[0] - without_epidemics(series, np.ones(series.shape, dtype=bool))[0]
    assert removed.min() >= 0 and removed.sum() == pytest.approx(epidemics.sum(), rel=0.1)
    assert removed[(years > 2013.6) & (years < 2014.6)].sum() < 0.01 * epidemics.sum()


def test_a_constant_background_of_ili_kills_nobody():
    panel = small_panel()
    raised = wlc.fit(replace(panel, drivers=panel.drivers | {"ili": panel.drivers["ili"] + 100}))
    np.testing.assert_allclose(ili_deaths(raised, "year"), ili_deaths(small_fit(), "year"), rtol=1e-3)
    assert ili_deaths(raised, reference={"ili": 0}) > 1.5 * ili_deaths(raised)


def test_no_cases_at_all_is_the_difference_of_two_worlds():
    fit = small_fit()
    none = replace(fit.panel, drivers=fit.panel.drivers | {"ili": 0 * fit.panel.drivers["ili"]})
    spared = fit.expected() - replace(fit, panel=none).expected()
    assert float(ili_deaths(fit, reference={"ili": 0})) == pytest.approx(float(spared.sum()))


def test_ili_below_its_reference_is_not_raised_to_it():
    summer = ("2005-W28", "2005-W35")
    assert ili_deaths(small_fit(), reference={"ili": 300}, period=summer) == 0


def test_heat_and_cold_together_have_their_own_interval():
    deaths = wlc.attributable_deaths(small_fit(), [], wlc.fisher_draws(small_fit(), 100), combined=True)
    together = deaths.sel(cause="heat and cold").values
    summed = deaths.sel(cause=["heat", "cold"]).sum("cause").values
    assert together[0] == pytest.approx(summed[0]) and summed[1] < together[1] < together[2] < summed[2]


@functools.cache
def plus_fit():
    return wlc.fit(small_panel().select(regions=["11", "24"], ages=["85-89", "90-94"]), plus=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit, **draws: fit.relative_risk("ili", 0.9, **draws),
        lambda fit, **draws: fit.minimum_mortality(**draws),
        lambda fit, **draws: wlc.attributable_deaths(fit, [], **draws),
        lambda fit, **draws: wlc.scenario(fit, shift={"temperature": 0.1}, **draws),
    ],
)
@pytest.mark.filterwarnings("ignore:.*rests on one year")
def test_a_plus_fits_results_have_its_robust_intervals_unasked(call):
    fit = plus_fit()
    unasked = call(fit)
    assert unasked.equals(call(fit, draws=wlc.robust_draws(fit)))
    np.testing.assert_allclose(unasked.sel(bound="estimate"), call(fit, draws=False))
    assert "bound" not in call(small_fit()).dims and "bound" in call(small_fit(), draws=True).dims


def test_a_plus_fit_reports_its_shock_and_its_intervals():
    fit = plus_fit()
    assert "ARMA(1, 1)" in fit.summary() and "lags of 0-21 days" in fit.summary() and "jackknife of 8" in fit.summary()
    assert fit.conf_int().equals(fit.conf_int(fit.draws)) and "lower" in fit.estimates()


@pytest.mark.warns("under three years", "There are no intervals")
def test_a_plus_fit_that_is_too_short_for_intervals_still_answers():
    fit = wlc.fit(plus_fit().panel.select((2004, 2005)), ["ili"], plus=True, crises="keep")
    assert "bound" not in fit.relative_risk("ili", 0.9).dims


def test_the_minimum_mortality_percentile_is_the_share_of_colder_days():
    fit = plus_fit()
    days = fit.panel.temperature_days.sel(time=fit.panel.time)
    colder = 100 * (days < fit.minimum_mortality(draws=False)).mean(["time", "day"])
    np.testing.assert_allclose(fit.minimum_mortality(draws=False, unit="percentile"), colder, atol=0.5)


@pytest.mark.filterwarnings("ignore:.*beyond the fitted range")
def test_the_deaths_added_by_warming_have_the_error_of_the_curves():
    fit = plus_fit()
    forecast = wlc.predict(fit, until=2009, plus=True, shift={"temperature": 1}).select(period=2009)
    fixed, whole = (forecast.added_deaths([], 100, draws=each).sel(cause="all").values for each in (False, None))
    of_curves = wlc.scenario(fit, shift={"temperature": 1}).values
    assert whole[0] == fixed[0]
    added = np.sqrt((whole - whole[0]) ** 2 - (fixed - fixed[0]) ** 2)
    np.testing.assert_allclose(added, abs(of_curves - of_curves[0]), rtol=0.25)


def test_a_weekly_curve_in_a_plus_fit_is_not_taken_unawares():
    with pytest.warns(wlc.DataWarning, match="daily=True"):
        wlc.fit(plus_fit().panel.select(regions="11"), [wlc.Dlnm.default("temperature", max_lag=2)], plus=True)


@pytest.mark.warns("only 5 years")
def test_a_contrast_has_the_notes_of_draws_that_were_made_before():
    fit = wlc.fit(plus_fit().panel.select((2003, 2007)), plus=True)
    first, second = (wlc.contrast(fit, "ili", ages=fit.panel.ages).notes for _ in range(2))
    assert first == second and first


def test_the_sensitivity_of_a_fit_changes_one_of_its_own_settings():
    panel = plus_fit().panel.select(regions="11", ages="90-94")
    fit = wlc.fit(panel, ["temperature"], family="poisson", plus=True, crises=[2001])
    table = wlc.sensitivity(fit)
    shorter = wlc.Dlnm.default("temperature", daily=True, max_lag=2)
    refit = wlc.fit(panel, [shorter], family="poisson", plus=True, crises=[2001])
    for row, fitted in ((table.iloc[0], fit), (table.loc["temperature", "Lags to 14 days"], refit)):
        heat = wlc.attributable_deaths(fitted, [], False, unit="fraction").sel(cause="heat").item()
        assert (row["loglik"], row["heat_fraction"]) == pytest.approx((fitted.loglik, heat))
    with pytest.raises(wlc.DataError, match="its own method"):
        wlc.sensitivity(fit, "two-round")
