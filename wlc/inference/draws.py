"""Parameter uncertainty, from a parametric bootstrap or from the observed information."""

import functools
import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from wlc.base.bounds import BOUNDS, tails
from wlc.base.cache import cache_folder, cacheable, code_version
from wlc.base.errors import ConvergenceWarning, DataError, check_count
from wlc.base.files import atomic
from wlc.base.notes import bearing, caution, noted
from wlc.base.workers import generator, one_thread, run_each
from wlc.model.fitted import Draws
from wlc.model.result import Fit
from wlc.model.solver.curvature import Curvature
from wlc.model.solver.likelihood import draw_deaths
from wlc.model.solver.problem import Estimate, Stage
from wlc.model.terms import Parameters

# With the last step, this leaves a replicate about a hundredth of a standard error from its maximum.
_TOLERANCE = 1e-3
_BATCH = 25
# The first replicates are in double precision, so that nbval finds a quick run's numbers on any processor.
EXACT_REPLICATES = 100


class Replicator:
    """Draws deaths from a fit and fits them again, starting from the fit's own solution and Hessian."""

    def __init__(self, fit: Fit, warm: Sequence[Stage] = ()) -> None:
        self.problem = fit.problem
        self.warm = warm or self.problem.estimate(fit.stages).stages
        self._mean = self.problem.exposure * np.exp(fit.parameters.log_rates(self.problem.curves(fit.parameters)))
        self._phi = self.problem.phi(fit.given_shock or fit.parameters)

    def deaths(self, seed: int, number: int) -> np.ndarray:
        rng = generator(seed, number)
        shared = self.problem.shared
        return draw_deaths(rng, self._mean * shared.simulate(rng) if shared else self._mean, self._phi)

    def refit(self, seed: int, number: int) -> Estimate:
        problem = self.problem.with_deaths(self.deaths(seed, number))
        return problem.estimate(self.warm, _TOLERANCE, single_precision=number >= EXACT_REPLICATES)


@cacheable
def bootstrap(
    fit: Fit,
    n: int = 5000,
    seed: int = 1,
    n_jobs: int | None = None,
    scheduler: str | None = None,
    checkpoint: str | Path | None = None,
) -> Draws:
    """Draw parameters by the paper's parametric bootstrap: simulate deaths from the fit, and fit them again.

    Parameters
    ----------
    fit : Fit
        The fitted model. Each replicate uses its method and its ψ.
    n : int
        The number of replicates.
    seed : int
        The seed. The result does not depend on the workers.
    n_jobs : int, optional
        The number of workers. See `set_config`.
    scheduler : str, optional
        The address of a Dask scheduler, to use in their place.
    checkpoint : str or Path, optional
        A folder in which to keep the work. It is saved every 25 replicates, there or in the cache's folder, so the same
        call resumes after an interruption.

    Returns
    -------
    Draws
        The replicates that converged. The others are listed in `failed`, with a warning.

    See Also
    --------
    robust_draws : Intervals that hold on observed deaths, where these are too narrow.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2004)), drivers=["temperature"])
    >>> wlc.bootstrap(fit, n=5, seed=1)
    5 draws from a parametric bootstrap; 0 failed
    """
    check_count("n", n)
    folder = Path(checkpoint or cache_folder()) / f"bootstrap-{code_version()}-{fit.fingerprint}-{seed}"
    batches = [range(first, min(first + _BATCH, n)) for first in range(0, n, _BATCH)]
    files = {batch: folder / f"{batch.start}-{batch.stop}.npz" for batch in batches}
    done = {batch: arrays for batch, path in files.items() if (arrays := _read_checkpoint(path, fit))}
    if waiting := [batch for batch in batches if batch not in done]:
        work = functools.partial(_replicate, fit, Replicator(fit).warm, seed)
        for arrays, batch in zip(run_each(work, waiting, "Bootstrap", n_jobs, scheduler), waiting):
            done[batch] = arrays
            with atomic(files[batch]) as draft:
                np.savez(draft, **arrays)
    if checkpoint is None:
        shutil.rmtree(folder, ignore_errors=True)

    arrays = {key: np.concatenate([done[batch][key] for batch in batches]) for key in done[batches[0]]}
    converged = arrays.pop("converged")
    failed = tuple(np.flatnonzero(~converged).tolist())
    if len(failed) == n:
        raise DataError(f"None of the {n} bootstrap replicates converged.")
    notes = _limits(fit)
    if failed:
        message = f"{len(failed)} of {n} bootstrap replicates did not converge, and are left out of the intervals."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
        notes.append(message)
    return Draws(
        Parameters.from_arrays(arrays)[converged], "a parametric bootstrap", fit.fingerprint, failed, tuple(notes)
    )


def _read_checkpoint(path: Path, fit: Fit) -> dict[str, Any]:
    """Read a saved batch. One that is missing or damaged gives nothing, and is computed again."""
    try:
        # The archive holds a checksum of each array.
        with path.open("rb") as stream, np.load(stream) as saved:
            return {key: saved[key] for key in (*fit.parameters.arrays(), "converged")}
    except Exception:  # Damage can show as almost any error of NumPy's or zipfile's.
        return {}


def _limits(fit: Fit) -> list[str]:
    """Why intervals that take the cells as independent may not be quoted."""
    if fit.model.method != "joint" and fit.drivers:
        return [*caution("Two rounds stop short of the maximum, so these intervals often miss the true risks.")]
    independent = (
        "These intervals take the cells as independent, and on real data are too narrow: use wlc.robust_draws."
    )
    if fit.model.plus:
        independent = "These intervals take the model's shock as exact, and on real data are too narrow: use fit.draws."
    return [] if fit.panel.origin.kind == "simulated" else [independent]


def _replicate(fit: Fit, warm: Sequence[Stage], seed: int, numbers: range) -> dict[str, Any]:
    replicator = Replicator(fit, warm)
    rows = []
    for number in numbers:
        estimate = replicator.refit(seed, number)
        rows.append(fit.problem.finished(estimate.parameters).arrays() | {"converged": np.array(estimate.converged)})
    return {key: np.stack([row[key] for row in rows]) for key in rows[0]}


def fisher_draws(fit: Fit, n: int = 5000, seed: int = 1, conditional: bool = False) -> Draws:
    """Draw parameters from the normal law whose covariance is the inverse of the observed, penalised information.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    n : int
        The number of draws.
    seed : int
        The seed.
    conditional : bool
        As in the paper's Supplement D, draw the drivers' terms given the baseline and the baseline given them, which
        ignores what the two have in common.

    Returns
    -------
    Draws
        They are made where no loading is singled out, so intervals on the paper's scale need not be symmetric.

    See Also
    --------
    robust_draws : Intervals that hold on observed deaths, where these are too narrow.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2000, 2009)))
    >>> fit.minimum_mortality(draws=wlc.fisher_draws(fit, n=200)).dims
    ('region', 'bound')
    """
    check_count("n", n)
    if conditional and fit.model.plus:
        raise DataError("conditional=True is for the paper's model, and not for a plus fit.")
    problem = fit.problem
    rng = generator(seed)
    parts = ["drivers", "baseline"] if conditional and problem.driver_terms else ["all"]
    arrays: dict[str, np.ndarray] = {}
    with one_thread():
        for part in parts:
            objective = problem.objective(fit.parameters, part)
            point = objective.evaluate(objective.pack(fit.given_shock or fit.parameters))
            # φ_x and φ_r can shift against each other at no cost: leave that direction alone.
            values, vectors = np.linalg.eigh(point.phi_curvature)
            informed = values > 0.5
            dispersion = rng.standard_normal((n, informed.sum())) @ (vectors[:, informed] / np.sqrt(values[informed])).T
            noise = np.hstack([Curvature(objective.hessian(point)).sample(rng, n), dispersion]) * objective.free
            drawn = objective.unpack(objective.pack(fit.parameters) + noise).arrays()
            arrays |= {key: array for key, array in drawn.items() if array.ndim > fit.parameters.arrays()[key].ndim}
    ordered = Parameters.from_arrays({key: arrays[key] for key in fit.parameters.arrays()})
    source = f"the {'conditional' if conditional else 'joint'} observed information"
    return Draws(problem.finished(ordered), source, fit.fingerprint, notes=tuple(_limits(fit)))


def fitted_bounds(
    fit: Fit,
    draws: Draws | None = None,
    regions: Sequence[str] | None = None,
    ages: Sequence[str] | None = None,
    seed: int = 1,
    confidence: float = 0.95,
) -> xr.DataArray:
    """Give in-sample prediction intervals for the deaths, from the parameters' error and the noise of the counts.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    draws : Draws, optional
        Draws from it. The default is its own robust `draws`.
    regions : list of str, optional
        Only these regions.
    ages : list of str, optional
        Only these age groups.
    seed : int
        The seed.
    confidence : float
        The level of the intervals.

    Returns
    -------
    xarray.DataArray
        The deaths by region, time, age and `bound`.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    >>> bounds = wlc.fitted_bounds(fit, wlc.fisher_draws(fit, 200), regions=["11"], ages=["85-89"])
    """
    if fit.model.national:
        raise DataError("In-sample bounds need a regional model.")
    problem = fit.problem
    drawn = (draws or fit.draws).parameters
    fit.drawn(draws)
    chosen = fit.panel.select(regions=regions, ages=ages)
    estimate = fit.expected().sel(region=chosen.regions.codes, age=chosen.ages)
    bounds = estimate.expand_dims(bound=BOUNDS, axis=-1).copy()
    layout = problem.counts.dispersion
    phi = None if layout is None else np.array([layout.phi(each) for each in drawn.dispersion])
    for i, region in enumerate(chosen.regions.codes):
        r = fit.panel.regions.codes.index(region)
        curves = {term.name: drawn.coefficients[term.name][:, r] @ term.of_region(r) for term in problem.terms}
        for j, age in enumerate(chosen.ages):
            x = fit.panel.ages.index(age)
            log_rate = drawn.level[:, r, x, None] + sum(drawn.loadings[k][:, x, None] * f for k, f in curves.items())
            mean = np.exp(log_rate) * fit.panel.exposure.values[r, :, x]
            size = None if layout is None or phi is None else layout.by_week(phi[:, r, x])
            deaths = draw_deaths(generator(seed, r, x), mean, size)
            bounds[i, :, j, 1:] = np.quantile(deaths, tails(confidence), axis=0, method="inverted_cdf").T
    return noted(bounds.where(estimate.notnull()), bearing(fit.notes, regions=chosen.regions.codes), sex=fit.panel.sex)
