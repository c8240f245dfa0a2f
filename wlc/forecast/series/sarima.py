"""Seasonal ARIMA with drift and regressors, by exact Gaussian likelihood.

Filtering the differenced series by its AR polynomial leaves a banded covariance (Ansley 1979, Biometrika 66), so one
banded Cholesky factor gives the likelihood. The benchmarks show why statsmodels' SARIMAX is not used.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse
from scipy.linalg import lapack, solve_triangular, toeplitz

from wlc.base.errors import DataError
from wlc.base.workers import one_thread


@dataclass(frozen=True, eq=False)
class Sarima:
    """A fitted seasonal ARIMA model, as `fit_sarima` returns it.

    Attributes
    ----------
    coefficients : dict
        The coefficients, by name.
    variance : float
        The variance of the innovations.
    loglik : float
        The exact log-likelihood.
    innovations : numpy.ndarray
        The one-step errors of the differenced series, standardised.

    Examples
    --------
    >>> import numpy as np, wlc
    >>> model = wlc.fit_sarima(np.random.default_rng(1).normal(size=200).cumsum(), order=(0, 1, 1))
    >>> mean, responses = model.forecast(5)
    """

    order: tuple[int, ...]
    seasonal_order: tuple[int, ...]
    coefficients: dict[str, float]
    variance: float
    loglik: float
    innovations: np.ndarray
    _y: np.ndarray
    _exog: np.ndarray
    _polynomials: tuple[np.ndarray, np.ndarray, np.ndarray]

    @property
    def aic(self) -> float:
        """-2 · loglik + 2k, where k counts the coefficients and the variance."""
        return -2 * self.loglik + 2 * (len(self.coefficients) + 1)

    @property
    def bic(self) -> float:
        """-2 · loglik + k · log n, where n is the length after differencing."""
        return -2 * self.loglik + float(np.log(len(self.innovations))) * (len(self.coefficients) + 1)

    def forecast(self, steps: int, exog: ArrayLike | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Forecast the next values.

        Parameters
        ----------
        steps : int
            How many.
        exog : array_like, optional
            The regressors' values in those steps.

        Returns
        -------
        mean : numpy.ndarray
            Their mean.
        responses : numpy.ndarray
            The lower-triangular R for which they are the mean plus R times standard normal innovations.
        """
        ar, ma, differencing = self._polynomials
        future = _as_columns(exog, steps)
        if future.shape != (steps, self._exog.shape[1]):
            raise DataError(f"This model needs {steps} future values of its {self._exog.shape[1]} regressors.")
        slopes = np.array([value for name, value in self.coefficients.items() if name.startswith("exog")])
        n = len(self.innovations)
        band = _covariance_factor(ar, ma, n + steps)
        factor = sparse.dia_array((band, -np.arange(len(band))), shape=(n + steps,) * 2).tocsr()[n:]
        factor = factor * np.sqrt(self.variance)
        # (AR × differencing)(y - regressors) is the filtered series plus a constant: solve that for the future of y.
        whole = np.convolve(ar, differencing)
        past = np.concatenate([self._y - self._exog @ slopes, np.zeros(steps)])
        known = factor[:, :n] @ self.innovations + self.coefficients["drift"] * ar.sum()
        known -= np.convolve(past, whole)[len(self._y) : len(past)]
        solved = solve_triangular(
            _filter_matrix(whole, steps), np.column_stack([known, factor[:, n:].toarray()]), lower=True
        )
        return solved[:, 0] + future @ slopes, solved[:, 1:]

    def __repr__(self) -> str:
        shown = ", ".join(f"{name} {value:.3g}" for name, value in self.coefficients.items())
        return f"SARIMA{self.order}{self.seasonal_order}: {shown}; BIC {self.bic:.2f}"


def fit_sarima(
    y: ArrayLike,
    order: Sequence[int] = (1, 0, 1),
    seasonal_order: Sequence[int] = (0, 0, 0, 0),
    exog: ArrayLike | None = None,
) -> Sarima:
    """Fit a seasonal ARIMA model with drift, by exact likelihood.

    Parameters
    ----------
    y : array_like
        The series, with no gaps.
    order : (int, int, int)
        The orders (p, d, q).
    seasonal_order : (int, int, int, int)
        The seasonal orders (P, D, Q), and the period s.
    exog : array_like, optional
        Regressors, with a row for each value of `y`.

    Returns
    -------
    Sarima
        The fitted model.

    Notes
    -----
    The model is Φ(Bˢ) φ(B) [(1 - Bˢ)ᴰ (1 - B)ᵈ (y - exog · b) - drift] = Θ(Bˢ) θ(B) ε. With no differencing, the drift
    is the mean.

    Examples
    --------
    >>> import numpy as np, wlc
    >>> walk = np.cumsum(np.random.default_rng(1).normal(2.0, 1.0, size=400))
    >>> round(wlc.fit_sarima(walk, order=(0, 1, 1)).coefficients["drift"])
    2
    """
    series = np.asarray(y, dtype=float)
    regressors = _as_columns(exog, len(series))
    if series.ndim != 1 or len(regressors) != len(series) or not np.isfinite(series.sum() + regressors.sum()):
        raise DataError("A time series must be one row of numbers without gaps, and as long as its regressors.")
    if len(order) != 3 or len(seasonal_order) != 4 or min(*order, *seasonal_order) < 0:
        raise DataError("order must be (p, d, q) and seasonal_order (P, D, Q, s), with nothing negative.")
    p, d, q = order
    big_p, big_d, big_q, period = seasonal_order
    period = max(period, 1)
    differencing = reduce(
        np.convolve, [[1.0, -1.0]] * d + [_in_seasons(np.array([1.0, -1.0]), period)] * big_d, np.ones(1)
    )
    needed = len(differencing) + period * big_p + 2 * p + q + big_p + big_q + regressors.shape[1] + 1
    if len(series) < needed:
        raise DataError(f"SARIMA{tuple(order)}{tuple(seasonal_order)} needs {needed} values, but got {len(series)}.")
    columns = np.column_stack([np.convolve(column, differencing, "valid") for column in (series, *regressors.T)])
    columns = np.insert(columns, 1, 1.0, axis=1)
    n = len(columns)
    edges = np.cumsum([p, q, big_p])

    def polynomials(free: np.ndarray) -> dict[str, np.ndarray]:
        ar, ma, sar, sma = np.split(free, edges)
        return {"ar": _stationary(ar), "ma": np.r_[1, ma], "sar": _stationary(sar), "sma": np.r_[1, sma]}

    def products(parts: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        ar, ma = (np.convolve(parts[name], _in_seasons(parts[f"s{name}"], period)) for name in ("ar", "ma"))
        return ar, ma

    def profile(parts: dict[str, np.ndarray]) -> tuple[float, np.ndarray, np.ndarray, float]:
        """The likelihood with the drift, the slopes and the variance at their best."""
        ar, ma = products(parts)
        band = _covariance_factor(ar, ma, n)
        filtered = np.column_stack([np.r_[c[: len(ar) - 1], np.convolve(c, ar, "valid")] for c in columns.T])
        white = lapack.dtbtrs(band, filtered, "L")[0]
        slopes = np.linalg.lstsq(white[:, 1:], white[:, 0])[0]
        errors = white[:, 0] - white[:, 1:] @ slopes
        variance = max(float(errors @ errors) / n, 1e-24)
        return -n / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(band[0]).sum(), slopes, errors, variance

    def loss(free: np.ndarray) -> float:
        try:
            return -profile(polynomials(free))[0] / n
        except np.linalg.LinAlgError:
            return 1e6

    free = np.r_[[0.3] * p, [0.0] * q, [0.0] * big_p, [-0.7 * big_d] * big_q]
    with one_thread():
        if free.size:
            free = optimize.minimize(loss, free, method="BFGS", options={"gtol": 1e-5}).x
        parts = polynomials(free)
        parts |= {name: _invertible(parts[name]) for name in ("ma", "sma")}
        loglik, slopes, errors, variance = profile(parts)
    named = {
        f"{name}{lag}": float(-value if name.endswith("ar") else value)
        for name, polynomial in parts.items()
        for lag, value in enumerate(polynomial[1:], start=1)
    }
    named |= {f"exog{k}" if k else "drift": float(slope) for k, slope in enumerate(slopes)}
    fitted = (named, variance, float(loglik), errors / np.sqrt(variance))
    return Sarima(tuple(order), tuple(seasonal_order), *fitted, series, regressors, (*products(parts), differencing))


def _as_columns(exog: ArrayLike | None, n: int) -> np.ndarray:
    return np.zeros((n, 0)) if exog is None else np.column_stack([np.asarray(exog, dtype=float)])


def _in_seasons(polynomial: np.ndarray, period: int) -> np.ndarray:
    spread = np.zeros(period * (len(polynomial) - 1) + 1)
    spread[::period] = polynomial
    return spread


def _stationary(free: np.ndarray) -> np.ndarray:
    """An AR polynomial from unbounded numbers, through its partial autocorrelations."""
    coefficients = np.zeros(0)
    for partial in np.tanh(free):
        coefficients = np.r_[coefficients - partial * coefficients[::-1], partial]
    return np.r_[1, -coefficients]


def _invertible(ma: np.ndarray) -> np.ndarray:
    """The MA polynomial with the same autocorrelations and no root inside the unit circle."""
    inverse_roots = np.roots(ma).astype(complex)
    outside = np.abs(inverse_roots) > 1
    inverse_roots[outside] = 1 / inverse_roots[outside]
    return np.atleast_1d(np.poly(inverse_roots)).real


def _filter_matrix(polynomial: np.ndarray, n: int) -> np.ndarray:
    return toeplitz(np.r_[polynomial, np.zeros(n)][:n], np.zeros(n))


def _covariance_factor(ar: np.ndarray, ma: np.ndarray, n: int) -> np.ndarray:
    """The banded Cholesky factor for a series whose first p values are ARMA, and the rest filtered to MA."""
    p = len(ar) - 1
    q = len(ma) - 1
    width = max(p, q) + 1
    impulse = solve_triangular(_filter_matrix(ar, q + 1), ma, lower=True, check_finite=False)
    of_ma, mixed = np.zeros((2, width))
    of_ma[: q + 1] = np.correlate(ma, ma, "full")[q:]
    mixed[: q + 1] = np.correlate(ma, impulse, "full")[q:]
    lag, term = np.indices((p + 1, p + 1))
    places = lag * (p + 1) + np.abs(lag - term)
    equations = np.bincount(places.ravel(), ar[term].ravel(), (p + 1) ** 2).reshape(p + 1, p + 1)
    of_arma = np.r_[np.linalg.solve(equations, mixed[: p + 1]), np.zeros(width - p - 1)]
    band = np.tile(of_ma, (n, 1)).T
    band[:, :p] = np.where(np.arange(width)[:, None] + np.arange(p) < p, of_arma[:, None], mixed[:, None])
    factor, failed = lapack.dpbtrf(band, lower=1, overwrite_ab=1)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return factor
