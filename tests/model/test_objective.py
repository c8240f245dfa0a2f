"""The likelihood and its derivatives, against scipy, finite differences and dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import small_fit, small_panel
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import wlc
from wlc.model.solver.likelihood import log_rising_factorial, loglike

DRIFTING = {"drivers": [wlc.Dlnm.default("temperature", drift=True)], "season_drift": True}


def dense(blocks):
    """The whole of minus the Hessian, and the part of it that the penalty adds."""
    n_regions, size, _ = blocks.own.shape
    border = blocks.border.reshape(n_regions * size, -1)
    spatial = np.kron(blocks.laplacian, np.diag(np.r_[np.zeros(size - len(blocks.psi)), blocks.psi]))
    whole = np.block([[linalg.block_diag(*blocks.own) + spatial, border], [border.T, blocks.corner]])
    return whole, linalg.block_diag(spatial, np.diag(blocks.loading_penalty))


@given(st.integers(0, 300), st.floats(-2, 25))
def test_the_gamma_terms_are_accurate_up_to_the_poisson_limit(count, log_phi):
    phi, steps = np.exp(log_phi), np.arange(count)
    value, slope = log_rising_factorial(np.array([float(count)]), np.array([phi]))
    assert value[0] == pytest.approx(np.log1p(steps / phi).sum(), abs=1e-9)
    assert slope[0] == pytest.approx(np.sum(phi / (phi + steps)), abs=1e-9)


def test_the_loglik_is_scipys():
    fit = small_fit()
    deaths, mean, phi = fit.panel.deaths, fit.expected(), fit.phi
    assert fit.loglik == pytest.approx(stats.nbinom.logpmf(deaths, phi, phi / (phi + mean)).sum(), abs=1e-4)
    poisson = wlc.fit(fit.panel, family="poisson")
    assert poisson.loglik == pytest.approx(stats.poisson.logpmf(deaths, poisson.expected()).sum(), abs=1e-6)


@pytest.mark.parametrize("options", [{}, {"family": "poisson"}, {"weekly_dispersion": True}])
def test_the_fast_loglik_is_the_plain_one_and_scipys(options):
    fit = wlc.fit(small_panel(), **options) if options else small_fit()
    deaths, mean, phi = fit.panel.deaths.values, fit.expected().values, fit.phi.values
    is_poisson = fit.model.family == "poisson"
    plain = loglike(deaths, mean, None if is_poisson else phi)
    law = stats.poisson(mean) if is_poisson else stats.nbinom(phi, phi / (phi + mean))
    assert fit.loglik == pytest.approx(plain, abs=1e-3)
    assert plain == pytest.approx(law.logpmf(deaths).sum(), abs=1e-3)


@pytest.mark.parametrize(
    "options", [{}, {"family": "poisson"}, {"weekly_dispersion": True, "interaction": True}, DRIFTING]
)
def test_derivatives_agree_with_finite_differences(options):
    fit, rng = wlc.fit(small_panel(), **options), np.random.default_rng(0)
    objective = fit.problem.objective(fit.parameters)
    vector = objective.pack(fit.parameters) + 0.02 * rng.standard_normal(objective.free.size) * objective.free
    point, n = objective.evaluate(vector), objective.n_mean
    hessian = dense(objective.hessian(point))[0]
    blocks = np.split(np.arange(len(vector)), [n - 3 * len(fit.problem.terms), n])
    for block in filter(len, blocks):
        step = np.zeros(len(vector))
        step[block] = 1e-5 * rng.standard_normal(len(block)) * objective.free[block]
        ahead, behind = objective.evaluate(vector + step), objective.evaluate(vector - step)
        assert (ahead.value - behind.value) / 2 == pytest.approx(point.gradient @ step, rel=1e-4)
        if block[0] < n:
            change = (behind.gradient - ahead.gradient)[:n] / 2
            np.testing.assert_allclose(hessian @ step[:n] * objective.free[:n], change, rtol=1e-4, atol=1e-7)


def test_the_prior_on_sparse_ages_has_the_right_gradient():
    panel, rng = small_panel(), np.random.default_rng(0)
    fit = wlc.fit(replace(panel, deaths=panel.deaths.copy(data=rng.binomial(panel.deaths.astype(int), 0.01) * 1.0)), [])
    objective = fit.problem.objective(fit.parameters)
    vector, step = (size * rng.standard_normal(objective.free.size) * objective.free for size in (0.05, 1e-6))
    vector += objective.pack(fit.parameters)
    change = (objective.evaluate(vector + step).value - objective.evaluate(vector - step).value) / 2
    assert fit.problem.loading_prior.all() and change == pytest.approx(
        objective.evaluate(vector).gradient @ step, rel=1e-4
    )


def test_the_structured_factor_is_the_dense_inverse():
    fit = small_fit()
    assessed = fit.assessment
    blocks = assessed.objective.hessian(assessed.point)
    hessian, penalty = dense(blocks)
    stretches = linalg.block_diag(*blocks.loadings)
    held = np.vstack([np.eye(len(hessian))[~blocks.free], np.pad(stretches, ((0, 0), (len(hessian) - 12, 0)))])
    allowed = linalg.null_space(held)
    covariance = allowed @ np.linalg.inv(allowed.T @ hessian @ allowed) @ allowed.T

    gradient = np.random.default_rng(0).standard_normal(len(hessian)) * blocks.free
    np.testing.assert_allclose(assessed.curvature.solve(gradient), covariance @ gradient, rtol=1e-3, atol=1e-6)
    assert fit.edf == pytest.approx(fit.n_parameters - np.trace(covariance @ penalty), abs=1e-4)
    drawn = assessed.curvature.sample(np.random.default_rng(0), 8000)
    np.testing.assert_allclose(drawn.var(axis=0), np.diag(covariance), rtol=0.08, atol=1e-12)
