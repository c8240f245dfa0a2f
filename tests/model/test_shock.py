import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import wlc
from wlc.model.shock import Shock
from wlc.model.solver.likelihood import Counts, Dispersion
from wlc.model.solver.shared import Residuals

WINTER = np.exp(0.5 * np.cos(2 * np.pi * np.arange(53) / 52.18))
SHOCK = wlc.Shock(0.8, 0.03**2, 0.015**2, WINTER / np.sqrt(np.mean(WINTER**2)), np.array([0.4, 1.2]))
shocks = st.builds(
    wlc.Shock, st.floats(0, 0.97), st.floats(1e-6, 0.01), st.floats(0, 0.01), st.just(SHOCK.scale), st.just(np.ones(1))
)


def weeks(n):
    return np.arange(n) % 52 + 1


@given(shocks, st.integers(0, 1000))
def test_the_posterior_is_that_of_the_dense_covariance(shock, seed):
    rng = np.random.default_rng(seed)
    information = rng.uniform(10, 5000, 60) * (rng.random(60) > 0.2)
    seen = information > 0
    residuals = rng.normal(0, 0.05, 60)
    prior = shock.covariance(weeks(60))
    total = prior[np.ix_(seen, seen)] + np.diag(1 / information[seen])
    kalman = np.linalg.solve(total, prior[seen]).T
    with_shock = stats.multivariate_normal.logpdf(residuals[seen], cov=total)
    without = stats.norm.logpdf(residuals[seen], scale=information[seen] ** -0.5).sum()

    posterior = shock.posterior(information, weeks(60))
    np.testing.assert_allclose(posterior.mean(residuals * information), kalman @ residuals[seen], atol=1e-10)
    np.testing.assert_allclose(posterior.variance, np.diag(prior - kalman @ prior[seen]), rtol=1e-6)
    assert posterior.gain(residuals * information) == pytest.approx(with_shock - without, abs=1e-6)


@given(shocks)
def test_the_arma_has_the_shocks_autocovariance(shock):
    response = signal.lfilter([1, shock.moving_average], [1, -shock.persistence], np.eye(1, 2000)[0])
    autocovariance = [shock.innovation_variance * response[lag:] @ response[: 2000 - lag] for lag in range(4)]
    scale = shock.scale[:4] * shock.scale[0]
    np.testing.assert_allclose(autocovariance * scale, shock.covariance(weeks(4))[0], atol=1e-12)


def test_a_known_shock_is_recovered_through_gaps():
    rng = np.random.default_rng(1)
    week = weeks(52 * 60)
    u = SHOCK.simulate(rng, week)
    expected = np.outer([2000, 6000], rng.random(len(week)) > 0.1)
    deaths = rng.poisson(expected * (1 + np.outer(SHOCK.loading, u)))
    found = wlc.Shock.estimate(deaths, expected, week)
    assert found.persistence == pytest.approx(0.8, abs=0.04)
    assert (found.lasting, found.passing) == pytest.approx((SHOCK.lasting, SHOCK.passing), rel=0.2)
    np.testing.assert_allclose(found.scale, SHOCK.scale, rtol=0.12)
    np.testing.assert_allclose(found.loading, SHOCK.loading, atol=0.1)
    assert np.corrcoef(found.smoothed(deaths.sum(axis=0), expected.sum(axis=0), week), u)[0, 1] > 0.9


def test_the_scores_are_those_of_the_dense_estimating_equations():
    rng = np.random.default_rng(2)
    means = rng.uniform(20, 200, (3, 2, 30))
    deaths = rng.poisson(1.05 * means).astype(float)
    phi = rng.uniform(50, 500, (3, 2, 1))
    parts = Residuals(SHOCK, weeks(30), Counts(deaths, Dispersion(3, 2)), list(means), phi).region_terms()

    by_week = ((means * SHOCK.loading[:, None])[..., None] * np.eye(30)).reshape(-1, 30)
    inverse = np.linalg.inv(
        np.diag((means + means**2 / phi).ravel()) + by_week @ SHOCK.covariance(weeks(30)) @ by_week.T
    )
    whitened = (inverse @ (deaths - means).ravel()).reshape(means.shape)
    np.testing.assert_allclose([part.score for part in parts], means * whitened)
    # The Gaussian log-likelihood's slope in log φ.
    slopes = means**2 / phi * (np.diag(inverse).reshape(means.shape) - whitened**2) / 2
    np.testing.assert_allclose([part.phi_score for part in parts], slopes.sum(axis=-1, keepdims=True))


def test_a_shock_that_does_not_last_is_estimated_alike_whatever_the_rounding_errors():
    rng = np.random.default_rng(0)
    week = np.tile(np.arange(1, 53), 20)
    expected = np.full((2, len(week)), 3000.0)
    deaths = rng.poisson(expected * (1 + 0.01 * rng.standard_normal(len(week))))
    first, *others = (Shock.estimate(deaths, expected * (1 + k * 1e-13), week) for k in range(4))
    assert first.standard_deviation == pytest.approx(0.01, rel=0.2)
    assert all((each.persistence, each.lasting) == (first.persistence, first.lasting) for each in others)
