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
