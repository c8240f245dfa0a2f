"""The state of a fitted model, and draws of its parameters."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import joblib
import numpy as np
import pandas as pd
import xarray as xr
from scipy import special

from wlc.base.bounds import tails, with_bounds
from wlc.base.errors import DataError
from wlc.base.notes import Kind, Note, as_notes
from wlc.model.drivers import Model
from wlc.model.shock import Shock
from wlc.model.solver.problem import Assessment, Problem, Stage
from wlc.model.terms import TREND, Parameters
from wlc.panel import weeks
from wlc.panel.crisis import spell_table, without_spells
from wlc.panel.panel import Panel
from wlc.panel.periods import WHOLE_YEAR
from wlc.panel.seasons import spring_week

# Three years, less the weeks that the lags may take.
_FEWEST_WEEKS = 145


def jackknife_deviations(refitted: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Give D (year, ...), such that Dᵀ D is the jackknife's covariance when each refit lacks a share of the cells.

    With G equal shares, that is the textbook (G - 1)/G · Σ (θ_g - θ̄)(θ_g - θ̄)ᵀ.
    """
    deviations = refitted - np.average(refitted, axis=0, weights=1 - shares)
    return (deviations.T * np.sqrt(1 - shares)).T


def jackknife_freedom(shares: np.ndarray) -> float:
    """Give the degrees of freedom: one less than the number of equal years that these are worth."""
    return float(1 / np.sum(shares**2) - 1)


@dataclass(frozen=True, eq=False, repr=False)
class Draws:
    """Plausible parameter vectors, from `robust_draws`, `bootstrap` or `fisher_draws`.

    Pass them as ``draws=`` to any result, for a confidence interval.

    Attributes
    ----------
    source : str
        How they were made, in words.
    failed : tuple of int
        The replicates that did not converge. They are not among the draws.
    notes : tuple of str
        What to know before quoting the intervals.
    years : tuple of int
        The years that the jackknife left out in turn, if these are robust draws.

    Examples
    --------
    >>> import wlc
    >>> fit = wlc.fit(wlc.load("simulated", years=(2010, 2019)))
    >>> len(wlc.robust_draws(fit, n=200))
    200
    """

    parameters: Parameters
    source: str
    fit_fingerprint: str
    failed: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()
    years: tuple[int, ...] = ()
    refits: Parameters | None = None
    shares: np.ndarray | None = None

    @property
    def replicates(self) -> Parameters:
        """The parameters at which to compute a result, for `bounds`: the jackknife's refits, or else the draws."""
        return self.refits or self.parameters

    def bounds(self, estimate: np.ndarray, replicated: np.ndarray, confidence: float) -> np.ndarray:
        """Stack a result's estimate and its interval along a new first axis, given its value at each of `replicates`.

        Robust intervals are Student's, from the jackknife of the result itself. Others are percentile intervals.
        """
        if self.shares is None:
            return with_bounds(estimate, replicated, confidence)
        error = np.linalg.norm(jackknife_deviations(replicated, self.shares), axis=0)
        margins = special.stdtrit(jackknife_freedom(self.shares), tails(confidence))
        return np.stack([estimate, *(estimate + margin * error for margin in margins)])

    def __len__(self) -> int:
        return len(self.parameters.level)

    def __repr__(self) -> str:
        lines = (f"  note  {note}" for note in self.notes)
        return "\n".join([f"{len(self):,} draws from {self.source}; {len(self.failed)} failed", *lines])

    @cached_property
    def fingerprint(self) -> str:
        return joblib.hash((self.fit_fingerprint, self.source, self.parameters.level.tobytes()))


@dataclass(frozen=True, eq=False, repr=False)
class Fitted:
    panel: Panel
    model: Model
    parameters: Parameters
    converged: bool
    n_iterations: int
    search: pd.DataFrame | None = None
    doubts: tuple[str, ...] = ()
    # A plus fit's first stage: the same curves, with the baseline and φ that go with the shock.
    given_shock: Parameters | None = None

    @cached_property
    def problem(self) -> Problem:
        return Problem.build(self.panel, self.model)

    @cached_property
    def assessment(self) -> Assessment:
        return self.problem.assess(self.given_shock or self.parameters)

    @cached_property
    def stages(self) -> list[Stage]:
        """Where each round of the fit ends, with no Hessian: the start for a refit to similar data."""
        if self.given_shock:
            return [Stage(self.given_shock, None), Stage(self.parameters, None)]
        in_rounds = self.model.method != "joint" and self.problem.driver_terms
        return [Stage(each.parameters, None) for each in (self.problem.estimate().stages if in_rounds else [self])]

    @cached_property
    def fingerprint(self) -> str:
        arrays = [array.tobytes() for array in self.parameters.arrays().values()]
        return joblib.hash(
            (self.panel.fingerprint, self.model.method, repr((self.psi, self.model.crises)), b"".join(arrays))
        )

    def __getstate__(self) -> dict[str, Any]:
        # The large arrays above are quicker to rebuild than to send to a worker.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def drivers(self) -> list[str]:
        """The names of the drivers in the model."""
        return list(self.model.bases)

    @property
    def psi(self) -> dict[str, float]:
        """The smoothing parameter of each driver's term."""
        return dict(self.model.psi)

    @property
    def crises(self) -> pd.DataFrame:
        """The spells that the fit left out: their region, and their first and last week."""
        return spell_table(self.model.crises)

    @cached_property
    def training(self) -> Panel:
        """The panel, with the deaths of the crises missing."""
        return without_spells(self.panel, self.model.crises)

    @cached_property
    def spring_years(self) -> np.ndarray:
        """Each week's year, when years run from spring to spring."""
        return weeks.year_from(self.panel.time, spring_week(self.panel))

    def until(self, end: int | str) -> Self:
        """Drop the later weeks, and their κ, but keep the other estimates."""
        panel = self.panel.until(end)

        def cut(parameters: Parameters) -> Parameters:
            kappa = parameters.coefficients[TREND][:, : panel.years[1] - panel.years[0] + 1]
            return replace(parameters, coefficients=parameters.coefficients | {TREND: kappa})

        given_shock = cut(self.given_shock) if self.given_shock else None
        return replace(self, panel=panel, parameters=cut(self.parameters), given_shock=given_shock)

    @cached_property
    def shock(self) -> Shock | None:
        """The weekly shock that all regions and ages share, if this is a plus fit. `expected` leaves it out."""
        if self.model.shock is None:
            return None
        deaths, expected = (cells.sum(axis=0) for cells in self.problem.totals(self.parameters))
        series = self.model.shock.smoothed(deaths, expected, self.panel.deaths["week"].values)
        by_week = xr.DataArray(series, weeks.time_coords(self.panel.time), dims="time", name="shock")
        return replace(self.model.shock, series=by_week)

    @property
    def loglik(self) -> float:
        """The log-likelihood, without the penalty. That of a plus fit has the shock integrated out."""
        return self.assessment.loglik

    @property
    def penalized_loglik(self) -> float:
        """The log-likelihood less the spatial penalty."""
        return self.loglik - float(self.assessment.point.penalty)

    @property
    def n_parameters(self) -> int:
        """The number of parameters, less the constraints."""
        return self.problem.n_parameters

    @property
    def edf(self) -> float:
        """Effective degrees of freedom: tr(H H_p⁻¹), for the Hessians without and with the penalty."""
        return self.assessment.edf

    @property
    def bic(self) -> float:
        """-2 · loglik + log(cells) · EDF."""
        return float(self.assessment.bic)

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What to know of this fit and of its data. Each result keeps those that bear on it."""
        problem = self.problem
        panel = self.panel
        name = panel.origin.name
        notes = []
        n_weeks = int(problem.exposure.any(axis=(0, 1)).sum())
        if not self.converged:
            text = f"The fit to {name} has NOT converged after {self.n_iterations} iterations. Do not rely on it."
            notes.append(Note(text, Kind.NOT_CONVERGED))
        if self.drivers and self.model.season and n_weeks < _FEWEST_WEEKS:
            text = f"{name} has {n_weeks} fitted weeks: under three years cannot tell a driver from the season."
            notes.append(Note(text, Kind.THIN_DATA))
        if problem.n_cells < 2 * problem.n_parameters:
            text = f"{name} has only {problem.n_cells:,} cells for {problem.n_parameters:,} parameters."
            notes.append(Note(text, Kind.THIN_DATA))
        return as_notes([*notes, *self.doubts, *self.notes_of(panel)], Kind.CAUTION)

    def notes_of(self, panel: Panel) -> list[Note]:
        """Pick out a panel's warnings that concern its present regions and weeks, and this fit's drivers."""
        scope = self.drivers, panel.regions.codes, weeks.week_labels(panel.time)
        return [note for note in as_notes(panel.notes) if note.kind.warns and note.bears_on(*scope)]

    @cached_property
    def yearly_levels(self) -> xr.DataArray:
        """The trend κ as (region, year), on the solver's scale, from the first to the last year that is nearly whole.

        A few weeks say little about a year's level. Where a region has no whole year, it moves as the others do.
        """
        trend = self.problem.terms[0]
        n_weeks = trend.project(self.problem.exposure.any(axis=1).astype(float))
        deaths = trend.project(self.problem.counts.deaths.sum(axis=1))
        n_series = len(self.panel.regions.codes) if self.model.national else 1
        whole = (n_weeks >= WHOLE_YEAR * n_series) & (deaths > 0)
        if not whole.any():
            whole = n_weeks > 0
        # The few regions that a crisis spared are no guide to the level of the others.
        if self.model.crises and (whole.mean(axis=0) > 0.5).any():
            whole[:, (whole.mean(axis=0) <= 0.5) & self._crisis_years] = False
        kappa = self.parameters.coefficients[TREND]
        known = np.flatnonzero(whole.any(axis=0))
        years = np.arange(known[0], known[-1] + 1)
        in_both = whole[:, known[1:]] & whole[:, known[:-1]]
        steps = np.sum(np.diff(kappa[:, known]) * in_both, axis=0) / np.maximum(in_both.sum(axis=0), 1)
        common = np.interp(np.arange(kappa.shape[1]), known, np.r_[0, steps.cumsum()])
        usable = whole | ~whole.any(axis=1, keepdims=True)
        gaps = [np.interp(years, np.flatnonzero(own), (row - common)[own]) for row, own in zip(kappa, usable)]
        return xr.DataArray(common[years] + gaps, {"year": self.panel.years[0] + years}, dims=("region", "year"))

    @property
    def _crisis_years(self) -> np.ndarray:
        years = np.arange(self.panel.years[0], self.panel.years[1] + 1)
        struck = np.zeros(len(years), dtype=bool)
        for spell in self.model.crises:
            struck |= (int(spell.first[:4]) <= years) & (years <= int(spell.last[:4]))
        return struck

    def carried_levels(self, year: np.ndarray) -> np.ndarray:
        """Give κ as (region, year) for any years: past the fitted ones, it keeps its mean slope of the last ten."""
        levels = self.yearly_levels
        first, last = levels["year"].values[[0, -1]]
        recent = levels.values[:, -11:]
        slope = (recent[:, -1:] - recent[:, :1]) / max(recent.shape[1] - 1, 1)
        inside = np.clip(year, first, last)
        return levels.values[:, inside - first] + slope * (year - inside)

    def drawn(self, draws: Draws | None) -> Parameters | None:
        if draws is not None and not isinstance(draws, Draws):
            raise DataError(f"draws must be Draws, such as wlc.robust_draws(fit), not a {type(draws).__name__}.")
        if draws is not None and draws.fit_fingerprint != self.fingerprint:
            raise DataError("These draws were made from another fit.")
        return None if draws is None else draws.parameters
