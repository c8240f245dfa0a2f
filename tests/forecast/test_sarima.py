import numpy as np
import pytest
from helpers import real_panel
from scipy import stats
from statsmodels.tsa.statespace.sarimax import SARIMAX

import wlc
from wlc.base.published import published
from wlc.forecast.series.copula import Copula
from wlc.forecast.series.processes import Process, calendar_paths, transform


def test_the_papers_twelve_ili_bics():
    panel = real_panel("france-totals").until(2014)
    series = transform("ili", panel.drivers["ili"].sel(time=panel.time).values)
    bics = [wlc.fit_sarima(row, order=(1, 0, 1), seasonal_order=(1, 1, 1, 52)).bic for row in series]
    np.testing.assert_allclose(bics, published("tableE_sarimax_bic")["ili_sarima"], atol=0.05, rtol=0)


@pytest.mark.parametrize(
    ("order", "seasonal"),
    [((1, 0, 1), (1, 1, 1, 4)), ((0, 1, 1), (0, 0, 0, 0)), ((2, 1, 0), (0, 0, 1, 4)), ((0, 1, 0), (0, 0, 0, 0))],
)
def test_likelihood_and_forecasts_agree_with_statsmodels(order, seasonal):
    rng = np.random.default_rng(1)
    x = rng.normal(size=132)
    y = (0.3 * rng.normal(0.2, 1, 132).cumsum() + rng.normal(size=132) + np.tile([1, 0, -1, 0], 33) + 2 * x)[:120]
    ours = wlc.fit_sarima(y, order, seasonal, x[:120])
    # A drift in the differences is a slope on time in the levels.
    regressors = np.column_stack([np.arange(132) / (4 if seasonal[1] else 1), x])
    named = ours.coefficients
    arma = [value for name, value in named.items() if name not in ("drift", "exog1")]
    model = SARIMAX(y, regressors[:120], order, seasonal, use_exact_diffuse=True)
    theirs = model.smooth([named["drift"], named["exog1"], *arma, ours.variance])
    assert ours.loglik == pytest.approx(theirs.llf_obs[120 - len(ours.innovations) :].sum(), abs=1e-5)
    assert model.fit(theirs.params, disp=False, warn_convergence=False).llf < theirs.llf + 0.01
    mean, response = ours.forecast(12, x[120:])
    ahead = theirs.get_forecast(12, exog=regressors[120:])
    np.testing.assert_allclose(mean, ahead.predicted_mean, atol=1e-5)
    np.testing.assert_allclose(np.sum(response**2, axis=1), ahead.var_pred_mean, rtol=1e-5)


def test_paths_have_their_models_moments_and_rank_correlation():
    rng = np.random.default_rng(0)
    models = [wlc.fit_sarima(rng.normal(1, scale, 60).cumsum(), (0, 1, 1)) for scale in (1, 3)]
    paths = Process(models, Copula(np.array([[1, 0.6], [0.6, 1]]), 4)).paths(5)(rng, 20_000)
    for model, own in zip(models, paths.transpose(1, 0, 2)):
        mean, response = model.forecast(5)
        np.testing.assert_allclose(own.mean(axis=0), mean, atol=0.03 * own.std(axis=0).max())
        np.testing.assert_allclose(np.cov(own.T), response @ response.T, rtol=0.06)
    assert stats.kendalltau(*paths[:, :, 0].T).statistic == pytest.approx(2 / np.pi * np.arcsin(0.6), abs=0.015)


def test_the_t_copula_is_recovered_from_scipys_draws():
    correlation = np.array([[1, 0.7, 0.2], [0.7, 1, 0.4], [0.2, 0.4, 1]])
    copula = Copula.student(np.exp(stats.multivariate_t.rvs(shape=correlation, df=5, size=3000, random_state=1) / 3))
    np.testing.assert_allclose(copula.correlation, correlation, atol=0.04)
    assert 4 < copula.freedom < 6.5
    assert stats.kstest(copula.sample(np.random.default_rng(0), (5000,))[:, 0], "norm").pvalue > 0.01


def test_the_gaussian_copula_is_valid_with_more_regions_than_years():
    rng = np.random.default_rng(0)
    copula = Copula.gaussian(rng.normal(size=(12, 1)) + rng.normal(size=(12, 30)))
    assert np.linalg.eigvalsh(copula.correlation).min() > 0.1
    np.testing.assert_allclose(np.diag(copula.correlation), 1)


def test_a_series_that_is_too_short_is_refused():
    with pytest.raises(wlc.DataError, match="needs 111 values, but got 60"):
        wlc.fit_sarima(np.arange(60.0), (1, 0, 1), (1, 1, 1, 52))


def test_no_simulated_epidemic_is_many_times_the_record():
    ili = wlc.load("simulated", years=(2000, 2019)).drivers["ili"].dropna("time")
    peaks = calendar_paths("ili", ili, 260)(np.random.default_rng(1), 200).max(axis=(1, 2)) / float(ili.max())
    assert np.median(peaks) < 2 and peaks.max() == 2
