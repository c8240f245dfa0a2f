"""Proper scores of a forecast against the deaths that followed."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import xarray as xr
from scipy import special

from wlc.base.errors import DataError, check_choice
from wlc.base.notes import noted
from wlc.base.workers import generator, one_thread
from wlc.forecast.histogram import Histogram
from wlc.forecast.paths import Forecast
from wlc.model.solver.likelihood import log_rising_factorial
from wlc.panel.panel import Panel
from wlc.panel.totals import CELLS, Totals

Level = Literal["cell", "week", "year"]
LEVELS = {"cell": CELLS, "week": ("time",), "year": ("year",)}
_MISS = 0.05
_POISSON_PHI = 1e12


def score(forecast: Forecast, panel: Panel, level: Level = "cell", n_paths: int = 1000, seed: int = 1) -> xr.Dataset:
    """Score a forecast against the deaths that followed. Lower is better.

    Parameters
    ----------
    forecast : Forecast
        The forecast.
    panel : Panel
        The data that holds its weeks. Cells with no count are left out.
    level : {"cell", "week", "year"}
        Score each region, age and week, or the totals of weeks or of years.
    n_paths : int
        The number of paths.
    seed : int
        The seed.

    Returns
    -------
    xarray.Dataset
        The `observed` deaths, the `point` forecast, the `mean`, a 95% interval from `lower` to `upper`, and the scores.

    Notes
    -----
    `crps` is ∫ (F(z) - 1{y ≤ z})² dz for the paths' distribution F. `log_score` is minus the log of the mean, over the
    paths, of the negative binomial probability; for a total, that law matches the mean and variance of the sum.
    `coverage` counts both ends as inside, and `coverage_strict` neither. `interval_score` is the width plus 40 times
    any miss. `pit` is the randomised probability integral transform, and `process_width` the interval's width without
    the noise of the counts.

    References
    ----------
    Gneiting and Raftery (2007), Journal of the American Statistical Association 102, 359-378.

    Examples
    --------
    >>> import wlc
    >>> panel = wlc.load("simulated", years=(2000, 2010))
    >>> forecast = wlc.predict(wlc.fit(panel.until(2009)), panel)
    >>> wlc.score(forecast, panel, level="week", n_paths=100)["crps"].shape
    (52,)
    """
    if forecast.panel and forecast.panel.sex != panel.sex:
        raise DataError(f"The forecast is of the sex {forecast.panel.sex}, and the panel of the sex {panel.sex}.")
    return noted(score_levels(forecast, panel, [level], n_paths, seed)[level], forecast.notes, sex=panel.sex)


def score_levels(
    forecast: Forecast, panel: Panel, levels: Sequence[str], n_paths: int, seed: int
) -> dict[str, xr.Dataset]:
    """Several levels from one pass over the paths."""
    for level in levels:
        check_choice("level", level, LEVELS)
    forecast, observed = forecast.against(panel.deaths)
    tallies = {level: _Tally(forecast, Totals(forecast.exposure, LEVELS[level]), observed) for level in levels}
    with one_thread():
        for expected, deaths in forecast.batches(n_paths, seed):
            for tally in tallies.values():
                tally.add(expected, deaths)
    # The paths use the streams 0, 50, 100 and so on.
    return {level: tally.scores(generator(seed, 1)) for level, tally in tallies.items()}


def log_probability(y: np.ndarray, mean: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """The negative binomial log-probability, which also takes a fractional count."""
    constant = log_rising_factorial(y, phi)[0] - special.gammaln(y + 1)
    return constant + y * np.log(np.maximum(mean, 1e-300)) - (y + phi) * np.log1p(mean / phi)


class _Tally:
    def __init__(self, forecast: Forecast, totals: Totals, observed: np.ndarray) -> None:
        self._totals = totals
        self._observed = totals(observed)
        self._scored = totals(forecast.cell_exposure) > 0
        self._point = totals(np.exp(forecast.log_rates(None, 1)[0]) * forecast.cell_exposure)
        self._phi = np.broadcast_to(_POISSON_PHI if forecast.phi is None else forecast.phi, observed.shape)
        self._histograms: list[Histogram] = []
        self._below, self._equal = np.zeros((2, self._observed.size))
        self._log_sum = np.full(self._observed.size, -np.inf)

    def add(self, expected: np.ndarray, deaths: np.ndarray) -> None:
        mean = self._totals(expected)
        drawn = self._totals(deaths)
        self._histograms = self._histograms or [Histogram(drawn), Histogram(mean)]
        for histogram, batch in zip(self._histograms, (drawn, mean)):
            histogram.add(batch)
        self._below += np.sum(drawn < self._observed, axis=0)
        self._equal += np.sum(drawn == self._observed, axis=0)
        if self._totals.is_cells:
            phi = self._phi.ravel()
        else:
            phi = (mean**2 + 1e-12) / (self._totals(expected**2 / self._phi) + 1e-24)
        logs = log_probability(self._observed, mean, phi)
        top = logs.max(axis=0)
        self._log_sum = np.logaddexp(self._log_sum, top + np.log(np.exp(logs - top).sum(axis=0)))

    def scores(self, rng: np.random.Generator) -> xr.Dataset:
        drawn, expected = self._histograms
        y = self._observed
        lower, upper = drawn.quantiles([_MISS / 2, 1 - _MISS / 2])
        scores = {
            "observed": y,
            "point": self._point,
            "mean": expected.mean,
            "lower": lower,
            "upper": upper,
            "crps": drawn.crps(y),
            "log_score": np.log(drawn.n) - self._log_sum,
            "coverage": (lower <= y) & (y <= upper),
            "coverage_strict": (lower < y) & (y < upper),
            "interval_score": upper - lower + 2 / _MISS * (np.maximum(lower - y, 0) + np.maximum(y - upper, 0)),
            "pit": (self._below + rng.random(y.size) * (self._equal + 1)) / (drawn.n + 1),
            "process_width": np.diff(expected.quantiles([_MISS / 2, 1 - _MISS / 2]), axis=0)[0],
        }
        return xr.Dataset({name: self._totals.label(np.where(self._scored, v, np.nan)) for name, v in scores.items()})
