"""The penalised log-likelihood with its first and second derivatives.

Cells are summed over ages first, so the largest matrix is one region's weeks × columns.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wlc.model.solver.curvature import Blocks
from wlc.model.solver.likelihood import Counts
from wlc.model.solver.shared import Residuals, SharedShock
from wlc.model.terms import Parameters, Term

# A very weak prior keeps φ finite at the Poisson limit.
DISPERSION_RIDGE = 1e-3
# The years' columns add up to the weeks', so some combinations of columns are zero but for rounding.
_RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class Point:
    """The objective at one parameter vector, with what the second derivatives will need."""

    vector: np.ndarray
    value: float
    loglik: float
    penalty: float
    gradient: np.ndarray
    phi_curvature: np.ndarray
    phi: np.ndarray | None
    curves: np.ndarray
    means: list[np.ndarray]
    scores: list[np.ndarray]
    residuals: Residuals | None


class Objective:
    """The function to maximise over the parameters of `terms`; the `held` terms stay as they are in `start`.

    The vector holds each region's α and coefficients, then the loadings, then the dispersion parameters.
    Baseline terms must come before penalised ones. With `baseline` off, α and the dispersion are held too.
    In `single_precision` it has only its derivatives, to six digits: enough to come within a hundredth of a standard
    error. With a `shared` shock it has only derivatives too, which are the estimating equations.
    """

    def __init__(
        self,
        counts: Counts,
        exposure: np.ndarray,
        terms: Sequence[Term],
        laplacian: np.ndarray,
        loading_prior: np.ndarray,
        start: Parameters,
        held: Sequence[Term] = (),
        baseline: bool = True,
        loadings: bool = True,
        single_precision: bool = False,
        shared: SharedShock | None = None,
    ) -> None:
        self.counts = counts
        self.laplacian = laplacian
        self.start = start
        self._loading_prior = loading_prior if loading_prior.any() else None
        # A driver's mean trades against α along a curved valley, which Newton's method is slow to follow.
        self._centred = [term for term in terms if baseline and term.psi is not None]
        self.terms = [term.centred if term in self._centred else term for term in terms]
        self._shared = shared
        self.has_value = not single_precision and shared is None
        self._dtype: Any = np.float32 if single_precision else np.float64
        self._working = [term.single if single_precision else term for term in self.terms]
        self.exposure = exposure = exposure.astype(self._dtype, copy=False)
        if held:
            curves = np.stack([term.curve(start.coefficients[term.name]) for term in held], axis=1, dtype=self._dtype)
            by_age = np.stack([start.loadings[term.name] for term in held], axis=1, dtype=self._dtype)
            self.exposure = exposure = exposure * np.exp(np.matmul(by_age, curves))

        self.n_regions, self.n_ages, _ = exposure.shape
        edges = np.cumsum([0, self.n_ages, *(term.free.shape[1] for term in terms)])
        self._columns = [slice(*pair) for pair in zip(edges, edges[1:])]
        self._n_regional = self.n_regions * edges[-1]
        self.n_mean = self._n_regional + len(terms) * self.n_ages
        free_level = (exposure > 0).any(axis=2) & baseline
        self.free = np.concatenate([
            np.hstack([free_level, *(term.free for term in terms)]).ravel(),
            np.full(len(terms) * self.n_ages, loadings and self.n_ages > 1),
            np.full(start.dispersion.size, baseline),
        ])  # fmt: skip

    @cached_property
    def _constant(self) -> float:
        log_exposure = np.log(self.exposure, out=np.zeros_like(self.exposure), where=self.exposure > 0)
        return float(np.vdot(self.counts.deaths, log_exposure)) - self.counts.log_factorials

    def pack(self, parameters: Parameters) -> np.ndarray:
        parameters = parameters.recentred(self._centred)
        regional = np.hstack([parameters.level, *(parameters.coefficients[term.name] for term in self.terms)])
        loadings = [parameters.loadings[term.name] for term in self.terms]
        return np.concatenate([regional.ravel(), *loadings, parameters.dispersion])

    def unpack(self, vector: np.ndarray) -> Parameters:
        regional, loadings, dispersion = self._split(vector)
        names = [term.name for term in self.terms]
        return Parameters(
            regional[..., self._columns[0]],
            self.start.loadings | {name: loadings[..., k, :] for k, name in enumerate(names)},
            self.start.coefficients | {name: regional[..., part] for name, part in zip(names, self._columns[1:])},
            dispersion,
        ).recentred(self._centred, sign=-1)

    def _split(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        draws = vector.shape[:-1]
        regional = vector[..., : self._n_regional].reshape(*draws, self.n_regions, -1)
        loadings = vector[..., self._n_regional : self.n_mean].reshape(*draws, len(self.terms), self.n_ages)
        return regional, loadings, vector[..., self.n_mean :]

    def column_psi(self, vector: np.ndarray) -> np.ndarray:
        """ψ · mean(a²) for each penalised column."""
        sizes = np.mean(self._split(vector)[1] ** 2, axis=1)
        penalised = [(term, size) for term, size in zip(self.terms, sizes) if term.psi is not None]
        return np.array([term.psi * size for term, size in penalised for _ in term.free.T])

    def loading_change(self, vector: np.ndarray, step: np.ndarray) -> float:
        """The largest change of a term's loadings, relative to their length."""
        now = self._split(vector)[1]
        change = self._split(step)[1]
        return float(np.max(np.linalg.norm(change, axis=1) / np.linalg.norm(now, axis=1), initial=0))

    def _loading_gaps(self, loading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each loading is from that of the average death, in prior standard deviations, and the slopes."""
        assert self._loading_prior is not None
        shares = self.counts.age_shares
        root = np.sqrt(self._loading_prior)
        ratios = loading / (shares @ loading)
        return root * (ratios - 1), root[:, None] * (np.eye(self.n_ages) - np.outer(ratios, shares)) / (
            shares @ loading
        )

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")  # a step too far is refused by its value
    def evaluate(self, vector: np.ndarray) -> Point:
        regional, loadings, dispersion = self._split(vector)
        layout = self.counts.dispersion
        phi = None if layout is None else layout.phi(dispersion)
        curves = np.ones((self.n_regions, len(self.terms) + 1, self.exposure.shape[2]), self._dtype)
        for k, term in enumerate(self._working, start=1):
            curves[:, k] = term.curve(regional[:, self._columns[k]].astype(self._dtype))

        gradient = np.zeros_like(vector)
        by_regional, by_loading, by_dispersion = self._split(gradient)
        weekly = np.empty((len(self.terms), *curves[:, 0].shape), self._dtype)
        loglik = self._constant if self.has_value else np.nan
        means = []
        parts = []
        by_term = np.vstack([regional[0, : self.n_ages], loadings]).astype(self._dtype)
        for r in range(self.n_regions):
            by_term[0] = regional[r, : self.n_ages]
            log_rate = by_term.T @ curves[r]
            means.append(np.exp(log_rate))
            means[r] *= self.exposure[r]
            if self.has_value:
                parts.append(self.counts.region_terms(r, means[r], phi))
                loglik += parts[r].loglik + float(np.vdot(self.counts.deaths[r], log_rate))
            elif self._shared is None:
                parts.append(self.counts.single_precision_terms(r, means[r], phi))
        residuals = self._shared.given(self.counts, means, phi) if self._shared else None
        parts = residuals.region_terms() if residuals else parts
        for r in range(self.n_regions):
            by_age = curves[r] @ parts[r].score.T
            by_regional[r, : self.n_ages] = by_age[0]
            by_loading += by_age[1:]
            weekly[:, r] = by_term[1:] @ parts[r].score

        penalty = guard = 0.0
        for k, term in enumerate(self.terms):
            columns = self._columns[k + 1]
            by_regional[:, columns] = self._working[k].project(weekly[k])
            if term.has_prior:
                theta = regional[:, columns]
                size = np.mean(loadings[k] ** 2)
                smoothing = (term.psi or 0) * self.laplacian @ theta
                pull = smoothing + term.ridge * theta
                penalty += size * np.vdot(theta, smoothing) / 2
                guard += size * np.vdot(theta, term.ridge * theta) / 2
                by_regional[:, columns] -= size * pull
                by_loading[k] -= np.vdot(theta, pull) * loadings[k] / self.n_ages

        if self._loading_prior is not None:
            for k, loading in enumerate(loadings):
                gaps, slopes = self._loading_gaps(loading)
                guard += gaps @ gaps / 2
                by_loading[k] -= gaps @ slopes

        phi_curvature = np.zeros((0, 0))
        if layout is not None and phi is not None:
            gamma_value, gamma_slope = (np.nan, 0.0) if residuals else self.counts.gamma_terms(phi)
            loglik += gamma_value
            guard += DISPERSION_RIDGE * (dispersion @ dispersion) / 2
            score = layout.collect(gamma_slope + np.array([part.phi_score for part in parts]))
            by_dispersion[:] = score - DISPERSION_RIDGE * dispersion
            information = np.array([part.phi_information for part in parts])
            # Near the Poisson limit the curvature in log φ is the slope itself.
            phi_curvature = layout.gram(information) + np.diag(np.abs(score) + DISPERSION_RIDGE)
        value = float(loglik - penalty - guard)
        scores = [part.score for part in parts]
        gradient *= self.free
        return Point(vector, value, loglik, penalty, gradient, phi_curvature, phi, curves, means, scores, residuals)

    def hessian(self, point: Point, exact: bool = True) -> Blocks:
        """Minus the Hessian in α, the coefficients and the loadings. Their information on φ is zero on average.

        Unless `exact`, the terms in the residuals are left out, as in Gauss-Newton: far from the top they mislead.
        """
        regional, loadings, _ = self._split(point.vector)
        n_terms = len(self.terms)
        n_ages = self.n_ages
        columns = self._columns
        # α is a loading too, of the constant curve: its rows come first here, and then move to the regional block.
        own = np.zeros((self.n_regions, columns[-1].stop, columns[-1].stop))
        mixed = np.zeros((self.n_regions, columns[-1].stop, n_terms + 1, n_ages))
        corner = np.zeros((n_terms, n_ages, n_terms, n_ages))
        ages = np.arange(n_ages)
        loading_pairs = (loadings[:, None] * loadings).reshape(-1, n_ages)
        for r in range(self.n_regions):
            weights = (
                point.residuals.weights[r] if point.residuals else self.counts.weights(r, point.means[r], point.phi)
            )
            weighted_curves = (point.curves[r][:, None] * weights).reshape(-1, weights.shape[1])
            by_age = (weighted_curves @ point.curves[r].T).reshape(n_terms + 1, n_ages, n_terms + 1)
            mixed[r, ages, :, ages] = by_age[0]
            corner[:, ages, :, ages] += by_age[1:, :, 1:].transpose(1, 0, 2)
            pair_weights = (loading_pairs @ weights).reshape(n_terms, n_terms, weights.shape[1])
            by_week = np.ascontiguousarray(weighted_curves.T, dtype=float)
            for k, term in enumerate(self.terms):
                rows = columns[k + 1]
                mixed[r, rows] = term.sum_weeks(r, by_week).reshape(-1, n_terms + 1, n_ages) * loadings[k]
                if exact:
                    mixed[r, rows, k + 1] -= term.sum_weeks(r, point.scores[r].T)
                for j, other in enumerate(self.terms[: k + 1]):
                    block = _weighted_product(r, term, other, pair_weights[k, j])
                    own[r, rows, columns[j + 1]] = block
                    own[r, columns[j + 1], rows] = block.T
        own[:, :, :n_ages] = mixed[:, :, 0]
        own[:, :n_ages, :] = mixed[:, :, 0].transpose(0, 2, 1)

        loading_penalty = np.zeros((n_terms, n_ages))
        for k, term in enumerate(self.terms):
            if self._loading_prior is not None:
                slopes = self._loading_gaps(loadings[k])[1]
                corner[k, :, k] += slopes.T @ slopes
            if term.has_prior:
                places = np.arange(columns[k + 1].start, columns[k + 1].stop)
                theta = regional[:, places]
                size = np.mean(loadings[k] ** 2)
                smoothing = (term.psi or 0) * self.laplacian @ theta
                pull = smoothing + term.ridge * theta
                own[:, places, places] += size * term.ridge
                if exact:
                    mixed[:, places, k + 1] += 2 * pull[..., None] * loadings[k] / n_ages
                corner[k, ages, k, ages] += np.vdot(theta, pull) / n_ages
                loading_penalty[k] = np.vdot(theta, smoothing) / n_ages
        return Blocks(
            own=own,
            border=mixed[:, :, 1:].reshape(*own.shape[:2], -1),
            corner=corner.reshape(loadings.size, loadings.size),
            laplacian=self.laplacian,
            psi=self.column_psi(point.vector),
            loading_penalty=loading_penalty.ravel(),
            loadings=loadings,
            free=self.free[: self.n_mean],
            blurred=self._blurred(point, point.residuals) if point.residuals else None,
        )

    def _blurred(self, point: Point, residuals: Residuals) -> np.ndarray:
        """F, such that F Fᵀ is the information that the shock takes from the parameters.

        That is C M Cᵀ, where C (parameter, week) is what a parameter shares with each week's shock and M is the shock's
        posterior covariance. It ties every region to every other. Nearly all of it lies in the national sums of the
        columns, so F keeps that part (Nyström's approximation), and the solver's steps make up the rest.
        """
        loadings = self._split(point.vector)[1]
        by_term = np.vstack([np.ones(self.n_ages), loadings]) * residuals.loading
        weekly = np.stack([by_term @ weights for weights in residuals.weights], axis=1)
        sums = [term.sum_regions(own) for term, own in zip(self.terms, weekly[1:])]
        national = np.vstack([weekly[0].sum(axis=0), *sums])
        national /= np.linalg.norm(national, axis=1, keepdims=True) + 1e-300
        smoothed = residuals.posterior.mean(national)
        values, vectors = np.linalg.eigh(smoothed @ national.T)
        kept = values > _RANK_TOLERANCE * values[-1]
        series = smoothed.T @ (vectors[:, kept] / np.sqrt(values[kept]))

        regional = np.empty((self.n_regions, self._columns[-1].stop, series.shape[1]))
        by_loading = np.zeros((len(self.terms), *self.exposure.shape[1:]))
        for r, weights in enumerate(residuals.weights):
            weights = weights * residuals.loading[:, None]
            regional[r, : self.n_ages] = weights @ series
            by_loading += point.curves[r, 1:, None] * weights
            for k, term in enumerate(self.terms, start=1):
                regional[r, self._columns[k]] = term.sum_weeks(r, series, weekly[k, r])
        rows = [regional.reshape(-1, series.shape[1]), by_loading.reshape(-1, len(series)) @ series]
        return np.vstack(rows) * self.free[: self.n_mean, None]


def _weighted_product(r: int, term: Term, earlier: Term, weights: np.ndarray) -> np.ndarray:
    """Sum over a region's weeks the product of each column of one term with each of the other."""
    if term.levels is None:
        return earlier.sum_weeks(r, (term.of_region(r) * weights).T).T
    # Indicators come first, so both are: each week falls in one pair of levels.
    shape = len(term.design), len(earlier.design)
    return np.bincount(term.levels * shape[1] + earlier.levels, weights, np.prod(shape)).reshape(shape)
