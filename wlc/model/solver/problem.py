"""A panel and a list of terms as arrays, and the two ways to estimate them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wlc.base.errors import DataError
from wlc.base.workers import one_thread
from wlc.model.drivers import Model
from wlc.model.shock import Shock
from wlc.model.solver import newton
from wlc.model.solver.curvature import Curvature
from wlc.model.solver.likelihood import Counts, Dispersion
from wlc.model.solver.objective import Objective, Point
from wlc.model.solver.shared import SharedShock
from wlc.model.terms import SEASON, TREND, Parameters, Term
from wlc.panel.crisis import marked_weeks
from wlc.panel.panel import Panel

METHODS = ("joint", "two-round")
# A very weak prior keeps finite a coefficient that no week describes. A firmer one draws a drift towards none.
_COEFFICIENT_RIDGE = 1e-4
_DRIFT_RIDGE = 1.0
# A daily curve's coefficients are several times a weekly one's, and the same prior would halve its drift.
_DAILY_DRIFT_RIDGE = 0.02
# An age with fewer deaths than this in all would let a term chase its noise, so its loadings lean on the others'.
_ENOUGH_DEATHS = 5000
_SPARSE_PRECISION = 4.0
# A region's year or week 53 with a handful of deaths may have no finite estimate, so it gets a weak prior.
_ENOUGH_FOR_A_LEVEL = 20
_LEVEL_RIDGE = 0.1
# Without weeks that hold more of a curve's information than this, the old Hessian would hide how far the curve moves.
_MOST_LEVERAGE = 0.5


@dataclass(frozen=True, eq=False)
class Stage:
    """Where one maximisation ended: a warm start for the same stage of a similar problem."""

    parameters: Parameters
    curvature: Curvature | None


@dataclass(frozen=True, eq=False)
class Estimate:
    stages: list[Stage]
    converged: bool
    n_iterations: int

    @property
    def parameters(self) -> Parameters:
        return self.stages[-1].parameters


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays are (region, age, week). A cell without weight has no exposure and no deaths."""

    counts: Counts
    exposure: np.ndarray
    terms: list[Term]
    laplacian: np.ndarray
    method: str
    loading_prior: np.ndarray
    shared: SharedShock | None = None

    @classmethod
    def build(cls, panel: Panel, model: Model) -> "Problem":
        deaths = panel.deaths.transpose("region", "age", "time").values
        exposure = panel.exposure.transpose("region", "age", "time").values
        calendar = model.calendar(panel.time)
        designs = calendar.designs(calendar.values(panel), len(deaths))
        weighted = np.isfinite(deaths) & (exposure > 0) & ~marked_weeks(panel, model.crises)[:, None]
        for design in designs.values():
            weighted &= np.isfinite(design[:, :1])
        if not np.any(deaths[weighted] > 0):
            raise DataError(f"{panel.origin.name}: no week in {panel.period} has deaths and the history for the lags.")
        deaths = np.where(weighted, deaths, 0.0).copy(order="C")
        exposure = np.where(weighted, exposure, 0.0).copy(order="C")

        year = panel.deaths["year"].values - panel.years[0]
        week = panel.deaths["week"].values - 1
        laplacian = panel.laplacian
        groups = week if model.weekly_dispersion else None
        if model.national:
            # One region whose weeks are all the regions' weeks in a row, with the true region as the group for φ.
            groups = np.repeat(np.arange(len(deaths)), len(year))
            year = np.tile(year, len(deaths))
            week = np.tile(week, len(deaths))
            laplacian = np.zeros((1, 1))
            deaths = np.hstack(list(deaths))[None]
            exposure = np.hstack(list(exposure))[None]

        observed = exposure.max(axis=1) > 0
        terms = [Term.indicator(TREND, year, year.max() + 1, observed)]
        if model.season:
            terms.append(Term.indicator(SEASON, week, 53, observed))
        for k, term in enumerate(terms):
            lacking = np.maximum(1 - term.project(deaths.sum(axis=1)) / _ENOUGH_FOR_A_LEVEL, 0)
            terms[k] = replace(term, ridge=_LEVEL_RIDGE * lacking * term.free)
        for name, design in designs.items():
            known = np.isfinite(design[:, 0])
            design[np.isnan(design)] = 0
            of_drift = _DRIFT_RIDGE if model.steps(name) == 1 else _DAILY_DRIFT_RIDGE
            ridge = np.where(model.drifting(name, design.shape[1]), of_drift, _COEFFICIENT_RIDGE)
            terms.append(Term(name, design, np.ones(design.shape[:2], bool), model.psi[name], None, known, ridge))
        dispersion = Dispersion(len(deaths), deaths.shape[1], groups) if model.family == "nb" else None
        loading_prior = _SPARSE_PRECISION * np.maximum(1 - deaths.sum(axis=(0, 2)) / _ENOUGH_DEATHS, 0)
        shared = None if model.shock is None else SharedShock(model.shock, week + 1)
        return cls(Counts(deaths, dispersion), exposure, terms, laplacian, model.method, loading_prior, shared)

    def with_deaths(self, deaths: np.ndarray) -> "Problem":
        return replace(self, counts=Counts(deaths.astype(float), self.counts.dispersion))

    def without(self, weeks: np.ndarray, warm: Sequence[Stage]) -> tuple["Problem", list[Stage]]:
        """The same parameters with no weight on the marked weeks, and this problem's `warm` start adapted to that."""
        counts = Counts(self.counts.deaths * ~weeks, self.counts.dispersion)
        fitted = self._weeks_with_weight
        shares = [term.project(fitted * ~weeks) / np.maximum(term.project(fitted), 1) for term in self.baseline_terms]
        kept = np.hstack([np.ones(self.exposure.shape[:2]), *shares])
        carries_a_curve = self._leverage(weeks) > _MOST_LEVERAGE
        stages = []
        for part, stage in zip(self.parts, warm):
            serves = part == "baseline" or not carries_a_curve
            stages.append(
                Stage(stage.parameters, stage.curvature.thinned(kept) if stage.curvature and serves else None)
            )
        return replace(self, counts=counts, exposure=self.exposure * ~weeks), stages

    def _leverage(self, weeks: np.ndarray) -> float:
        """The largest share that these weeks hold of what is known of a driver's curve, in one region or in all."""
        shares = [0.0]
        for regional, national in self._whitened_designs:
            parts = regional[..., weeks], np.hstack(list(national[..., weeks]))
            shares += [np.linalg.eigvalsh(part @ part.mT).max() for part in parts]
        return max(shares)

    @cached_property
    def _whitened_designs(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each driver's weighted design, scaled so that its information is one: in each region, and over all."""
        root_weights = np.sqrt(self.counts.deaths.sum(axis=1, keepdims=True))
        whitened = []
        for term in self.driver_terms:
            design = term.centred.design * root_weights
            information = design @ design.mT + np.diag(np.broadcast_to(term.ridge, design.shape[1]))
            penalty = (term.psi or 0) * np.diag(self.laplacian)[:, None, None] * np.eye(design.shape[1])
            regional, national = (
                np.linalg.inv(np.linalg.cholesky(each)) for each in (information + penalty, information.sum(axis=0))
            )
            whitened.append((regional @ design, national @ design))
        return whitened

    @cached_property
    def _weeks_with_weight(self) -> np.ndarray:
        return self.exposure.any(axis=1).astype(float)

    def with_psi(self, psi: dict[str, float]) -> "Problem":
        return replace(self, terms=[replace(term, psi=psi.get(term.name)) for term in self.terms])

    @property
    def baseline_terms(self) -> list[Term]:
        return [term for term in self.terms if term.psi is None]

    @property
    def driver_terms(self) -> list[Term]:
        return [term for term in self.terms if term.psi is not None]

    @property
    def parts(self) -> list[str]:
        """What each stage of `estimate` maximises over."""
        if self.method == "two-round" and self.driver_terms:
            return ["baseline", "drivers"] * 2
        return ["all", "baseline"] if self.shared else ["all"]

    @property
    def shock(self) -> Shock | None:
        return self.shared.shock if self.shared else None

    @property
    def n_cells(self) -> int:
        return int(np.count_nonzero(self.exposure))

    @property
    def n_parameters(self) -> int:
        n_ages = self.exposure.shape[1]
        dispersion = self.counts.dispersion
        of_terms = sum(term.free.sum() + n_ages - 1 for term in self.terms)
        of_variance = (dispersion.n_free if dispersion else 0) + (self.shared.shock.n_parameters if self.shared else 0)
        return int(self.exposure.any(axis=2).sum() + of_terms + of_variance)

    def curves(self, parameters: Parameters) -> dict[str, np.ndarray]:
        return {term.name: term.curve(parameters.coefficients[term.name]) for term in self.terms}

    def phi(self, parameters: Parameters) -> np.ndarray | None:
        """φ in a shape that broadcasts over the cells, or None for Poisson."""
        layout = self.counts.dispersion
        return None if layout is None else layout.by_week(layout.phi(parameters.dispersion))

    def finished(self, parameters: Parameters) -> Parameters:
        """Parameters as they are kept: normalised, with a value for every year and week."""
        filled = {term.name: term.filled(parameters.coefficients[term.name]) for term in self.terms}
        return replace(parameters, coefficients=filled).normalised()

    def assess(self, parameters: Parameters) -> "Assessment":
        objective = self.objective(parameters)
        return Assessment(self, objective, objective.evaluate(objective.pack(parameters)))

    def objective(
        self, start: Parameters, part: str = "all", loadings: bool = True, single_precision: bool = False
    ) -> Objective:
        """The objective in `all` the parameters, in the `baseline` and dispersion, or in the `drivers`."""
        terms = {"all": self.terms, "baseline": self.baseline_terms, "drivers": self.driver_terms}[part]
        held = [term for term in self.terms if term not in terms and start.coefficients[term.name].any()]
        shared = None if part == "baseline" else self.shared
        given = (self.counts, self.exposure, terms, self.laplacian, self.loading_prior)
        return Objective(*given, start, held, part != "drivers", loadings, single_precision, shared)

    def estimate(
        self,
        warm: Sequence[Stage] = (),
        tolerance: float = newton.TOLERANCE,
        max_iterations: int = newton.MAX_ITERATIONS,
        single_precision: bool = False,
        restart: bool = True,
        start: Parameters | None = None,
        baseline_tolerance: float | None = None,
    ) -> Estimate:
        """Maximise over everything at once, or twice over the baseline and then the drivers.

        With a shock, the baseline and φ are then fitted again without it, around the drivers' curves. Otherwise the
        shock would serve as a second trend, and the fitted deaths would miss the yearly totals by several percent.
        That stage may have a `baseline_tolerance` of its own.

        A `warm` start runs as many stages as it has. With `restart`, one that fails is followed by a cold one.
        `single_precision` is faster, but its last digits differ from one processor to another.
        """
        if self.shared and not warm:
            independent = replace(self, shared=None).estimate(start=start).parameters
            return self.estimate([Stage(independent, None)] * 2, tolerance, max_iterations, restart=False)
        parameters = start or self.flat_start()
        stages = []
        converged = True
        n_iterations = 0
        with one_thread():
            for number, part in enumerate(self.parts[: len(warm) or None]):
                if warm:
                    objective = self.objective(parameters, part, single_precision=single_precision)
                    vector = objective.pack(warm[number].parameters)
                    curvature = warm[number].curvature
                    if self.shared and part == "baseline":
                        # It has to make up for the drivers' change, as the first stage's baseline did.
                        moved = objective.pack(parameters) - objective.pack(warm[0].parameters)
                        vector[: objective.n_mean] += moved[: objective.n_mean]
                        tolerance = baseline_tolerance or tolerance
                    vector = np.where(objective.free, vector, objective.pack(parameters))
                else:
                    if number < 2:
                        parameters = self._first_step(parameters, part)
                    objective = self.objective(parameters, part)
                    vector = objective.pack(parameters)
                    curvature = None
                top = newton.maximise(objective, vector, curvature, tolerance, max_iterations)
                parameters = objective.unpack(top.vector)
                stages.append(Stage(parameters, top.curvature))
                converged = converged and top.converged
                n_iterations = n_iterations + top.n_iterations
        if warm and restart and not converged:
            cold = self.estimate()
            return replace(cold, stages=cold.stages[: len(warm)])
        return Estimate(stages, converged, n_iterations)

    def totals(self, parameters: Parameters) -> tuple[np.ndarray, np.ndarray]:
        """The deaths of the cells that have weight, and those expected, summed over the regions: (age, week)."""
        expected = self.exposure * np.exp(parameters.log_rates(self.curves(parameters)))
        return self.counts.deaths.sum(axis=0), expected.sum(axis=0)

    def flat_start(self) -> Parameters:
        """Each series at its mean rate, with flat curves and equal loadings."""
        deaths = self.counts.deaths.sum(axis=2) + 0.5
        exposure = self.exposure.sum(axis=2)
        by_age = deaths.sum(axis=0) / np.maximum(exposure.sum(axis=0), 1)
        level = np.log(np.divide(deaths, exposure, out=np.tile(by_age, (len(deaths), 1)), where=exposure > 0))
        return Parameters(
            level,
            {term.name: np.ones(level.shape[1]) for term in self.terms},
            {term.name: np.zeros(term.free.shape) for term in self.terms},
            np.zeros(self.counts.dispersion.size if self.counts.dispersion else 0),
        )

    def _first_step(self, start: Parameters, part: str) -> Parameters:
        """A flat curve says nothing about its loadings, so hold them for one step."""
        objective = self.objective(start, part, loadings=False)
        return objective.unpack(newton.maximise(objective, objective.pack(start), max_iterations=1).vector)


@dataclass(frozen=True, eq=False)
class Assessment:
    """The likelihood and its curvature in all the parameters, whichever method estimated them."""

    problem: Problem
    objective: Objective
    point: Point

    @cached_property
    def curvature(self) -> Curvature:
        with one_thread():
            return Curvature(self.objective.hessian(self.point))

    @cached_property
    def edf(self) -> float:
        with one_thread():
            return self.problem.n_parameters - self.curvature.shrinkage()

    @cached_property
    def loglik(self) -> float:
        point = self.point
        shared = self.problem.shared
        return shared.loglik(self.problem.counts, point.means, point.phi) if shared else float(point.loglik)

    @property
    def bic(self) -> float:
        return -2 * self.loglik + float(np.log(self.problem.n_cells)) * self.edf
