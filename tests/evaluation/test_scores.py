import numpy as np
import pytest
import scoringrules
from helpers import small_fit, small_panel
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import wlc
from wlc.forecast.histogram import Histogram


@pytest.fixture(scope="module")
def forecast():
    return wlc.predict(wlc.fit(small_panel().until(2006)), small_panel()).select(["24", "27"])


@given(st.floats(0.1, 1e5), st.integers(0, 100))
def test_histograms_give_the_quantiles_and_crps_of_their_paths(mean, seed):
    paths = np.random.default_rng(seed).poisson(mean, (400, 3))
    histogram, observed = Histogram(paths[:50]), np.array([0, mean, 1.1 * mean + 0.5])
    for batch in np.split(paths, 8):
        histogram.add(batch)
    slack = 1e-9 if mean < 100 else 0.07 * np.sqrt(mean)
    exact = np.quantile(paths, [0.025, 0.5, 0.975], axis=0, method="inverted_cdf")
    np.testing.assert_allclose(histogram.quantiles([0.025, 0.5, 0.975]), exact, atol=slack, rtol=0)
    theirs = scoringrules.crps_ensemble(observed, paths.T.astype(float), estimator="nrg", backend="numpy")
    np.testing.assert_allclose(histogram.crps(observed), theirs, atol=slack, rtol=1e-9)


def test_cell_scores_agree_with_scoringrules_and_scipy(forecast):
    scores = wlc.score(forecast, small_panel(), n_paths=300)
    paths = forecast.sample(("region", "time", "age"), n_paths=300).values
    means = forecast.sample(("region", "time", "age"), n_paths=300, noise=False).values
    y, phi = scores["observed"].values, forecast.phi.transpose(0, 2, 1)
    theirs = scoringrules.crps_ensemble(y, np.moveaxis(paths, 0, -1).astype(float), estimator="nrg", backend="numpy")
    np.testing.assert_allclose(scores["crps"], theirs)
    lower, upper = np.quantile(paths, [0.025, 0.975], axis=0, method="inverted_cdf").astype(float)
    np.testing.assert_allclose(
        scores["interval_score"], scoringrules.interval_score(y, lower, upper, 0.05, backend="numpy")
    )
    np.testing.assert_allclose(scores["log_score"], -np.log(stats.nbinom.pmf(y, phi, phi / (phi + means)).mean(axis=0)))
    np.testing.assert_array_equal(scores["coverage"], (lower <= y) & (y <= upper))
    np.testing.assert_array_equal(scores["coverage_strict"], (lower < y) & (y < upper))


def test_under_the_true_law_the_pit_is_uniform_and_the_moments_are_right():
    fit = small_fit()
    log_rates = np.log(fit.rates().values.transpose(0, 2, 1))
    steady = wlc.Forecast(
        fit.panel.exposure, lambda rng, n: np.tile(log_rates, (n, 1, 1, 1)), fit.problem.phi(fit.parameters), ()
    )
    assert stats.kstest(wlc.score(steady, fit.panel, n_paths=200)["pit"].values.ravel(), "uniform").statistic < 0.02
    mean, totals = fit.expected(), steady.sample("time", n_paths=400)
    variance = (mean + mean**2 / fit.phi).sum(["region", "age"])
    assert (totals.var("path", ddof=1) / variance).mean() == pytest.approx(1, abs=0.015)
    weekly = wlc.score(steady, fit.panel, "week", n_paths=50)
    normal = -stats.norm.logpdf(weekly["observed"], mean.sum(["region", "age"]), np.sqrt(variance))
    assert weekly["log_score"].mean() == pytest.approx(normal.mean(), abs=0.01)


@pytest.mark.warns("takes its cells as independent")
def test_sums_over_regions_ages_and_weeks(forecast):
    cells = forecast.sample(("region", "time", "age"), n_paths=60)
    np.testing.assert_array_equal(forecast.sample(("age", "year"), n_paths=60)[..., 0], cells.sum(["region", "time"]))
    running = forecast.summary("time", [0.5], n_paths=60, cumulative=True)["quantiles"][0]
    np.testing.assert_allclose(running, cells.sum(["region", "age"]).cumsum("time").median("path"), rtol=0.005)
    part = forecast.select(["27"], ["85-89"], ("2007-W10", "2007-W12")).point(by=[])
    assert part == pytest.approx(forecast.point().sel(region="27", age="85-89")[9:12].sum().item())
