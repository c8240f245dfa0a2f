"""A Cholesky factor that follows the Hessian's structure.

Each region's baseline touches only that region, so it is eliminated first. The penalised coefficients then form a
band matrix, because only neighbours are coupled. The few loadings, which touch everything, come last.
"""

import copy
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

_DAMPING = 1e-11
# A factor only steers, so one for nearly the same penalty will do.
_SAME_PSI = 0.01
# The share of the information that a shock leaves is positive, though rounding could make it zero.
_LEAST_LEFT = 1e-6


@dataclass(frozen=True, eq=False)
class Blocks:
    """Minus the Hessian: `own` (region, p, p), `border` (region, p, loadings) and `corner` (loadings, loadings).

    The spatial penalty adds `laplacian` ⊗ diag(`psi`) to each region's last coefficients. Its share of the
    corner's diagonal is `loading_penalty`. A shared shock takes away F Fᵀ, for F = `blurred` (parameter, few).
    """

    own: np.ndarray
    border: np.ndarray
    corner: np.ndarray
    laplacian: np.ndarray
    psi: np.ndarray
    loading_penalty: np.ndarray
    loadings: np.ndarray
    free: np.ndarray
    blurred: np.ndarray | None = None


class Curvature:
    """H = L Lᵀ for the free parameters, with each term's loadings kept from changing their length."""

    def __init__(self, blocks: Blocks) -> None:
        self._laplacian = blocks.laplacian
        self._loadings = blocks.loadings
        self._loading_penalty = blocks.loading_penalty
        self._free = blocks.free
        self._blurred = blocks.blurred
        n_regions, size, _ = blocks.own.shape
        self._split = split = size - len(blocks.psi)
        free = blocks.free[: n_regions * size].reshape(n_regions, size)
        free_loadings = blocks.free[n_regions * size :]
        own = blocks.own * (free[:, :, None] & free[:, None, :])
        diagonal = np.einsum("rii->ri", own)
        diagonal += _DAMPING * (diagonal + 1) + ~free
        self._baseline_diagonal = diagonal[:, :split]
        self._added_variance = np.zeros(len(blocks.free))
        border = blocks.border * (free[:, :, None] & free_loadings)

        self._baseline_inverse = np.array([_inverse_factor(block[:split, :split]) for block in own])
        self._to_drivers = self._baseline_inverse @ own[:, :split, split:]
        self._to_loadings = self._baseline_inverse @ border[:, :split]
        across = self._to_drivers.transpose(0, 2, 1)
        self._order = reverse_cuthill_mckee(sparse.csr_matrix(blocks.laplacian), symmetric_mode=True)
        self._driver_blocks = own[:, split:, split:] - across @ self._to_drivers
        self._driver_border = border[:, split:] - across @ self._to_loadings
        self._corner = blocks.corner * np.outer(free_loadings, free_loadings) + np.diag(~free_loadings)
        self._corner -= _summed_product(self._to_loadings, self._to_loadings)
        self._penalise(blocks.psi)

    def with_psi(self, psi: np.ndarray) -> "Curvature":
        """The factor under another penalty, for which the baselines need not be eliminated again."""
        if np.allclose(psi, self._psi, rtol=_SAME_PSI, atol=0):
            return self
        other = copy.copy(self)
        other._penalise(psi)
        return other

    def thinned(self, kept: np.ndarray) -> "Curvature":
        """Nearly the factor of a problem that has `kept` (region, coefficient) of each baseline coefficient's weeks."""
        kept = kept[:, : self._split]
        other = copy.copy(self)
        other._added_variance = np.zeros(len(self._free))
        baseline = self._parts(other._added_variance[:, None])[0][..., 0]
        np.divide(1 - kept, kept * self._baseline_diagonal, out=baseline, where=kept > 0)
        return other

    def _penalise(self, psi: np.ndarray) -> None:
        self._psi = psi
        self._band = self._factor_band(self._driver_blocks)
        self._drivers_to_loadings = self._solve_band(self._driver_border, "N")
        corner = self._corner - _summed_product(self._drivers_to_loadings, self._drivers_to_loadings)
        self._loading_root = _inverse_root(corner, self._loadings)
        # By Woodbury's identity, the shock adds U Uᵀ to the inverse.
        self._of_shock = np.zeros((len(self._free), 0))
        if self._blurred is not None:
            solved = self._solve_independent(self._blurred)
            taken, vectors = np.linalg.eigh(self._blurred.T @ solved)
            self._of_shock = solved @ (vectors / np.sqrt(np.maximum(np.abs(1 - taken), _LEAST_LEFT)))

    def solve(self, gradient: np.ndarray) -> np.ndarray:
        """H⁻¹ g."""
        of_shock = self._of_shock @ (gradient @ self._of_shock)
        return self._solve_independent(gradient) + of_shock + self._added_variance * gradient

    def _solve_independent(self, gradient: np.ndarray) -> np.ndarray:
        baseline, drivers, loadings = self._parts(gradient.reshape(len(gradient), -1))
        baseline = self._baseline_inverse @ baseline
        drivers = self._solve_band(drivers - self._to_drivers.transpose(0, 2, 1) @ baseline, "N")
        loadings = loadings - _summed_product(self._to_loadings, baseline)
        loadings -= _summed_product(self._drivers_to_loadings, drivers)
        loadings = self._loading_root @ (self._loading_root.T @ loadings)
        return self._back_substitute(baseline, drivers, loadings).reshape(gradient.shape)

    def sample(self, rng: np.random.Generator, n: int) -> np.ndarray:
        """`n` rows from a normal law with covariance H⁻¹."""
        baseline, drivers, loadings = self._parts(rng.standard_normal((n, len(self._free))).T)
        noise = loadings[: self._loading_root.shape[1]]
        independent = self._back_substitute(baseline, drivers, self._loading_root @ noise).T
        return independent + rng.standard_normal((n, self._of_shock.shape[1])) @ self._of_shock.T

    def shrinkage(self) -> float:
        """tr(H⁻¹ S), the degrees of freedom that the spatial penalty S removes."""
        if not self._psi.any():
            return 0.0
        n_regions = len(self._order)
        n_columns = len(self._psi)
        offsets = -np.arange(len(self._band))
        factor = sparse.dia_array((self._band, offsets), shape=(n_regions * n_columns,) * 2).toarray(order="F")
        lower = lapack.dpotri(factor, lower=1, overwrite_c=1)[0].T.reshape(n_regions, n_columns, n_regions, n_columns)
        between = np.einsum("rqsq,q->rs", lower, self._psi)
        ordered = self._laplacian[np.ix_(self._order, self._order)]
        direct = 2 * np.vdot(between, ordered) - np.diag(between) @ np.diag(ordered)
        drivers = self._solve_band(self._drivers_to_loadings @ self._loading_root, "T")
        indirect = self._penalty_of(drivers, self._loading_root)
        if self._blurred is not None:
            indirect += self._penalty_of(*self._parts(self._of_shock)[1:])
        return float(direct + indirect)

    def _penalty_of(self, drivers: np.ndarray, loadings: np.ndarray) -> float:
        """tr(Uᵀ S U), for these rows of U."""
        of_drivers = np.vdot(drivers * self._psi[:, None], np.tensordot(self._laplacian, drivers, axes=1))
        return float(of_drivers + self._loading_penalty @ np.sum(loadings**2, axis=1))

    def _parts(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        n_regional = len(columns) - len(self._loading_root)
        regional = columns[:n_regional].reshape(len(self._order), -1, columns.shape[1])
        return regional[:, : self._split], regional[:, self._split :], columns[n_regional:]

    def _back_substitute(self, baseline: np.ndarray, drivers: np.ndarray, loadings: np.ndarray) -> np.ndarray:
        drivers = self._solve_band(drivers - self._drivers_to_loadings @ loadings, "T")
        baseline = baseline - self._to_drivers @ drivers - self._to_loadings @ loadings
        regional = np.concatenate([self._baseline_inverse.transpose(0, 2, 1) @ baseline, drivers], axis=1)
        return np.vstack([regional.reshape(-1, regional.shape[2]), loadings]) * self._free[:, None]

    def _factor_band(self, blocks: np.ndarray) -> np.ndarray:
        n_regions, n_columns, _ = blocks.shape
        if not n_columns:
            return np.zeros((1, 0))
        laplacian = self._laplacian[np.ix_(self._order, self._order)] * self._psi.any()
        later, earlier = np.nonzero(np.tril(laplacian))
        reach = int(np.max(later - earlier, initial=0))
        band = np.zeros((max(reach * n_columns + 1, n_columns), n_regions, n_columns))
        row, column = np.tril_indices(n_columns)
        band[row - column, :, column] = blocks[self._order][:, row, column].T
        band[(later - earlier) * n_columns, earlier] += laplacian[later, earlier][:, None] * self._psi
        factor, failed = lapack.dpbtrf(band.reshape(len(band), -1), lower=1)
        if failed:
            raise np.linalg.LinAlgError("the drivers' information is not positive definite")
        return factor

    def _solve_band(self, columns: np.ndarray, transpose: str) -> np.ndarray:
        solved = np.empty_like(columns)
        if columns.size:
            ordered = columns[self._order].reshape(-1, columns.shape[2])
            solved[self._order] = lapack.dtbtrs(self._band, ordered, "L", transpose)[0].reshape(columns.shape)
        return solved


def _summed_product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Σ_r left[r]ᵀ right[r]."""
    return np.tensordot(left, right, axes=([0, 1], [0, 1]))


def _inverse_factor(block: np.ndarray) -> np.ndarray:
    factor, failed = lapack.dpotrf(block, lower=1)
    if failed:
        raise np.linalg.LinAlgError("the baseline's information is not positive definite")
    return lapack.dtrtri(factor, lower=1)[0]


def _inverse_root(corner: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """W with W Wᵀ = corner⁻¹ on the directions that turn each term's loadings without stretching them."""
    n_terms, n_ages = loadings.shape
    turns = np.zeros((n_terms, n_ages, n_terms, n_ages - 1))
    for k, loading in enumerate(loadings):
        turns[k, :, k] = np.linalg.qr(loading[:, None], mode="complete")[0][:, 1:]
    basis = turns.reshape(n_terms * n_ages, n_terms * (n_ages - 1))
    values, vectors = np.linalg.eigh(basis.T @ corner @ basis)
    # Away from the maximum a product of parameters can curve the wrong way; the size of the curvature still guides.
    return basis @ vectors / np.sqrt(np.maximum(np.abs(values), 1e-6))
