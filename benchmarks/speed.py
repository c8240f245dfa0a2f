"""Time wlc beside its peers, one thread each, on a panel of 187,800 cells.

Usage: python benchmarks/speed.py [DATA | waits | plus DATA]

The peers need the "benchmark" extra.
"""

import itertools
import resource
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr
from scipy import sparse, stats
from threadpoolctl import threadpool_limits

import wlc
from wlc.forecast.series.processes import transform
from wlc.inference.draws import EXACT_REPLICATES, Replicator
from wlc.panel.regions import Regions

Work = Callable[[], object]


def seconds(work: Work, repeats: int) -> float:
    """The median processor time of several runs."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return float(np.median(times))


def compare(work: str, ours: Work, peer: str, theirs: Work, rounds: int = 5, peer_repeats: int = 5) -> None:
    """The two take turns, so that a change in the machine's speed touches both. Medians are reported."""
    times = np.array([(seconds(ours, 1), seconds(theirs, peer_repeats)) for _ in range(rounds)])
    own, other = np.median(times, axis=0)
    ratio = np.median(times[:, 0] / times[:, 1])
    print(f"{work:32} {own:8.3f} s   {peer:22} {other:8.4f} s   ratio {ratio:.3g}", flush=True)


def glum_fit(fit: wlc.Fit) -> Work:
    """The linear problem that is left once the loadings and one dispersion are given."""
    from glum import GeneralizedLinearRegressor, NegativeBinomialDistribution

    problem = fit.problem
    n_regions, n_ages, n_weeks = fit.problem.exposure.shape
    blocks = []
    for r in range(n_regions):
        columns = [np.kron(np.eye(n_ages), np.ones((n_weeks, 1)))]
        columns += [
            np.kron(fit.parameters.loadings[t.name][:, None], t.of_region(r)[t.free[r]].T) for t in problem.terms
        ]
        blocks.append(sparse.csr_matrix(np.hstack(columns)))
    design = sparse.block_diag(blocks, format="csc")
    family = NegativeBinomialDistribution(theta=1 / float(fit.phi.median()))
    model = GeneralizedLinearRegressor(family=family, link="log", alpha=0, fit_intercept=False)
    # An offset at each series' mean rate gives glum the same start as ours.
    offset = (np.log(problem.exposure) + problem.flat_start().level[..., None]).ravel()
    return lambda: model.fit(design, problem.counts.deaths.ravel(), offset=offset)


def tenfold(fit: wlc.Fit, dim: str = "region") -> wlc.Panel:
    """Ten times the ages, or the regions on a lattice of ten rows, with deaths drawn afresh from the fit."""
    panel = fit.panel
    n = panel.deaths.sizes[dim]
    labels = [f"{k:03}" for k in range(10 * n)]

    def repeated(array: xr.DataArray) -> xr.DataArray:
        return xr.concat([array] * 10, dim).assign_coords({dim: labels}) if dim in array.dims else array

    mean = repeated(fit.expected() * (1 + np.outer(fit.shock.series, fit.shock.loading) if fit.shock else 1))
    phi = repeated(fit.phi)
    deaths = mean.copy(data=np.random.default_rng(1).negative_binomial(phi, phi / (phi + mean)).astype(float))
    neighbours = {
        code: labels[k + n : k + n + 1] + labels[k + 1 : k + 2] * (k % n < n - 1) for k, code in enumerate(labels)
    }
    return replace(
        panel,
        deaths=deaths,
        exposure=repeated(panel.exposure),
        drivers={name: repeated(series) for name, series in panel.drivers.items()},
        daily_temperature=repeated(panel.daily_temperature),
        regions=Regions(dict(zip(labels, labels)), neighbours) if dim == "region" else panel.regions,
    )


def next_replicate(fit: wlc.Fit) -> Work:
    replicator = Replicator(fit)
    numbers = itertools.count(EXACT_REPLICATES)
    return lambda: replicator.refit(1, next(numbers))


def main(data: str) -> None:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    panel = wlc.load(data, years=(1990, 2019))
    cold = partial(wlc.fit, panel)
    fit = wlc.fit(panel)
    large = tenfold(fit)
    compare("120 regions", lambda: wlc.fit(large), "our 12 regions", cold)
    compare("120 regions, with the EDF", lambda: wlc.fit(large).edf, "the same for 12", lambda: cold().edf, 3)
    print(f"Peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB")
    compare("Joint fit from cold", cold, "glum", glum_fit(fit), 7, 1)

    deaths = panel.deaths.values
    mean = fit.expected().values
    phi = fit.phi.values
    logpmf = partial(stats.nbinom.logpmf, deaths, phi, phi / (phi + mean))
    for method in ("joint", "two-round"):
        compare(f"One replicate, {method}", next_replicate(cold(method=method)), "nbinom.logpmf", logpmf, 60)
        grid = partial(cold, psi="bic", method=method)
        compare(f"The grid of ψ, {method}", grid, f"our cold {method} fit", partial(cold, method=method), 3)

    ili = transform("ili", panel.until(2014).drivers["ili"].sel(time=slice(panel.time[0], None)).values[0])
    orders = {"order": (1, 0, 1), "seasonal_order": (1, 1, 1, 52)}
    sarimax = partial(SARIMAX(ili, trend="c", **orders).fit, disp=False)
    with warnings.catch_warnings(action="ignore"):
        compare("One SARIMA fit", partial(wlc.fit_sarima, ili, **orders), "statsmodels' SARIMAX", sarimax, 1, 1)


def waits() -> None:
    """Time the calls that a user waits for, on Spain's observed deaths."""
    panel = wlc.load("spain", years=(2002, 2019))
    fit = wlc.fit(panel)
    draws = wlc.robust_draws(fit, 1000)
    calls = {
        "Attributable deaths, with bounds": lambda: wlc.attributable_deaths(fit, draws=draws),
        "Five years of plus, by year": lambda: wlc.predict(fit, until=2024, plus=True).summary(by="year"),
    }
    for name, call in calls.items():
        compare(name, call, "our fit of Spain", partial(wlc.fit, panel), 3, 3)


def plus(data: str) -> None:
    """Time a plus fit with its intervals: against the paper's, at ten times the size, and with half a death a cell."""

    def with_intervals(panel: wlc.Panel, plus: bool = True) -> Work:
        return lambda: wlc.fit(panel, plus=plus).draws

    panel = wlc.load(data, years=(None, 2019))
    ours = with_intervals(panel)
    compare("Plus, with its intervals", ours, "the paper's, likewise", with_intervals(panel, plus=False), 3, 1)
    fit = wlc.fit(panel, plus=True)
    for dim in ("region", "age"):
        compare(f"Ten times the {dim}s", with_intervals(tenfold(fit, dim)), "plus", ours, 1, 1)
    kept = np.random.default_rng(1).binomial(panel.deaths.fillna(0).astype(int), 0.5 / float(panel.deaths.mean()))
    thinned = replace(panel, deaths=panel.deaths * 0 + kept)
    compare("Half a death a cell", with_intervals(thinned), "plus", ours, 1, 1)
    print("It converges:", [wlc.fit(thinned, plus=each).converged for each in (False, True)])


if __name__ == "__main__":
    with threadpool_limits(1):
        if sys.argv[1:] == ["waits"]:
            waits()
        elif sys.argv[1:2] == ["plus"]:
            plus(sys.argv[2])
        else:
            main(sys.argv[1] if len(sys.argv) > 1 else "simulated")
