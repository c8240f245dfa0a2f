"""Test the paper's main claims on the observed sets under $WLC_DATA: python benchmarks/claims.py

Run benchmarks/plus.py and benchmarks/placebo.py first.
A claim holds if its test passes on every set, and fails if on none.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from observed import OBSERVED, observed, store
from scipy import stats
from wlc_book.tables import stored_results

import wlc

# For each data set: whether the test passed, and its figure.
Tests = dict[str, tuple[bool, str]]


def jackknife(
    fit: wlc.Fit, draws: wlc.Draws, statistic: Callable[[wlc.Fit], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """A statistic, and half the width of its robust 95% interval."""
    n = len(draws.years)
    refits = []
    for k in range(n):
        refit = replace(fit, parameters=draws.refits[k])
        vars(refit)["problem"] = fit.problem
        refits.append(statistic(refit))
    return statistic(fit), stats.t.ppf(0.975, n - 1) * np.sqrt((n - 1) * np.var(refits, axis=0))


def high(fit: wlc.Fit, driver: str = "temperature", **options: object) -> np.ndarray:
    """Log risks at the 99th percentile: for temperature against the 75th, so that the reference does not move."""
    reference = {"reference_quantile": 0.75} if driver == "temperature" else {}
    return np.log(fit.relative_risk(driver, 0.99, **reference, **options).values)


def claims() -> Iterator[tuple[str, str, Tests]]:
    fits = {name: wlc.fit(observed(name)) for name in OBSERVED}
    draws = {name: wlc.robust_draws(fit, n_jobs=-1) for name, fit in fits.items()}
    by_age = [name for name, fit in fits.items() if fit.panel.deaths.sizes["age"] > 1]
    by_region = [name for name, fit in fits.items() if fit.panel.deaths.sizes["region"] > 1]

    def ratios(names: list[str], statistic: Callable[[wlc.Fit], np.ndarray], side: int = 1) -> Tests:
        results = {name: jackknife(fits[name], draws[name], statistic) for name in names}
        return {
            name: (side * x > half, f"{np.exp(x):.2f} ({np.exp(x - half):.2f} to {np.exp(x + half):.2f})")
            for name, (x, half) in results.items()
        }

    gains = {name: wlc.fit(fit.panel, family="poisson").bic - fit.bic for name, fit in fits.items()}
    yield (
        "Deaths vary more than Poisson counts",
        "The negative binomial lowers BIC by",
        {n: (g > 10, f"{g:,.0f}") for n, g in gains.items()},
    )
    oldest = "The oldest age's risk over the youngest's is"
    yield "Heat risk rises with age", oldest, ratios(by_age, lambda fit: np.diff(high(fit, pooled=True)[[0, -2]])[0])
    yield (
        "Influenza risk rises with age",
        oldest,
        ratios(["france-national"], lambda fit: np.diff(high(fit, "ili", pooled=True)[[0, -2]])[0]),
    )
    yield (
        "Heat kills at once",
        "The risk in the hot week itself is",
        ratios(list(fits), lambda fit: high(fit, pooled=True, by_lag=True)[-1, 0]),
    )
    yield (
        "Fewer deaths follow heat (harvesting)",
        "The risk over the next three weeks is",
        ratios(list(fits), lambda fit: high(fit, pooled=True, by_lag=True)[-1, 1:].sum(), -1),
    )
    apart = {
        name: np.greater(
            *map(np.abs, jackknife(fits[name], draws[name], lambda fit: high(fit)[:, -1] - high(fit, pooled=True)[-2]))
        )
        for name in by_region
    }
    yield (
        "Heat risk differs between regions",
        "The regions that differ from the pooled risk (over a fifth must) are",
        {n: (a.mean() > 0.2, f"{a.sum()} of {a.size}") for n, a in apart.items()},
    )
    errors = {
        name: wlc.penalty_comparison(wlc.fit(observed(name).until(2014)), observed(name))["out"] for name in by_region
    }
    better = {name: each["rmse_penalised"] < each["rmse_unpenalised"] for name, each in errors.items()}
    yield (
        "Smoothing across borders improves forecasts",
        "The regions with a lower RMSE in 2015-2019 (two thirds must) are",
        {n: (b.mean() >= 2 / 3, f"{b.sum()} of {b.size}") for n, b in better.items()},
    )

    for claim, table in {
        "Known drivers improve forecasts": "long_range",
        "Simulated drivers improve forecasts": "long_range_simulated",
    }.items():
        rows = stored_results(table).query("model == '3' and level == 'cell' and data in @OBSERVED").set_index("data")
        yield (
            claim,
            "Leaving them out changes the cells' CRPS by",
            {n: (r.lower > 0, f"{r.change:+.1f}% ({r.lower:+.1f} to {r.upper:+.1f})") for n, r in rows.iterrows()},
        )
    covered = (
        stored_results("long_range_simulated")
        .query("model == '6' and data in @OBSERVED")
        .set_index(["level", "data"])["share_covered"]
    )
    for level, claim in {
        "cell": "Forecasts of single cells are well calibrated",
        "week": "Forecasts of weekly totals are well calibrated",
    }.items():
        yield (
            claim,
            "With simulated drivers, 95% intervals cover (92-98% must)",
            {n: (0.92 <= c <= 0.98, f"{c:.0%}") for n, c in covered[level].items()},
        )
    shares = (
        stored_results("placebo").query("intervals == 'bootstrap' and data in @OBSERVED").set_index("data")["share"]
    )
    yield (
        "The bootstrap gives 95% intervals for risks",
        "They find a placebo's effect in (at most 12% may)",
        {n: (s <= 0.12, f"{s:.0%}") for n, s in shares.items()},
    )
    yield (
        "The published estimates themselves",
        "The paper's own panel has not been run. The rows below use a partial reconstruction",
        {},
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", wlc.DataWarning)
    rows = {}
    for claim, why, tests in claims():
        passed = [ok for ok, _ in tests.values()]
        verdict = "untested" if not tests else "holds" if all(passed) else "partly holds" if any(passed) else "fails"
        figures = "; ".join(f"{name} {figure}" for name, (_, figure) in tests.items())
        rows[claim] = {"verdict": verdict, "evidence": f"{why}{': ' * bool(tests)}{figures}.".replace("-0.", "−0.")}
    store("claims", pd.DataFrame.from_dict(rows, orient="index").rename_axis("claim"))
