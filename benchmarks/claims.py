"""Test the paper's claims in every country that has the data.

Usage: python benchmarks/claims.py

One rule serves all. A claim says that a quantity lies in some range. It is supported if its 95% interval lies
wholly inside that range, and contradicted if wholly outside; otherwise there is too little data. Each country counts
once, for both sexes if its set has them and the years up to 2019, with the default fit.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from observed import both_sexes, countries, fitted, quiet, store
from scipy import stats

import wlc
from wlc.base.bounds import BOUNDS
from wlc.base.workers import run_each
from wlc_book.claims import CLAIMS

# A country's other sets, for the claims that its main one cannot test.
BY_REGION = {"France": "france-totals"}
WITH_ILI = {"Poland": "poland-ili", "Netherlands": "netherlands-ili", "Japan": "japan-ili"}
AFTER_2022 = {"Netherlands": ("netherlands", "70-74"), "United States": ("usa", "65-74")}
PERCENTILES = np.array([0.5, 1, 2.5, 5, 10, 20, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95, 97.5, 99, 99.5])
# A claim's key, its set, and the estimate with its interval.
Result = tuple[str, str, np.ndarray]


def mean_with_interval(values: np.ndarray) -> np.ndarray:
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return np.mean(values) + np.array([0, -half, half])


def jackknife(name: str, statistic: Callable[[wlc.Fit], float], correct_bias: bool = False) -> np.ndarray:
    fit, draws = fitted(name)
    n = len(draws.years)
    refitted = []
    for k in range(n):
        refit = replace(fit, parameters=draws.refits[k])
        vars(refit)["problem"] = fit.problem
        refitted.append(statistic(refit))
    bounds = mean_with_interval(n * statistic(fit) - (n - 1) * np.array(refitted))
    return bounds if correct_bias else bounds - bounds[0] + statistic(fit)


def log_risk(fit: wlc.Fit, driver: str, quantile: float = 0.99, **options: object) -> np.ndarray:
    """Temperature is set against its 75th percentile, as any curve is above its own lowest point."""
    reference = {"reference_quantile": 0.75} if driver == "temperature" else {}
    return np.log(fit.relative_risk(driver, quantile, **reference, **options).values)


def of_a_driver(effect: str, driver: str, name: str, regional: str) -> Iterator[Result]:
    def ratio(statistic: Callable[[wlc.Fit], float]) -> np.ndarray:
        return np.exp(jackknife(name, statistic))

    def by_lag(fit: wlc.Fit) -> np.ndarray:
        return log_risk(fit, driver, pooled=True, by_lag=True)[-1]

    def variance_between_regions(fit: wlc.Fit) -> float:
        return 1e4 * np.var(log_risk(fit, driver) @ fit.problem.counts.age_shares)

    yield effect, name, ratio(lambda fit: log_risk(fit, driver, pooled=True)[-1])
    if driver == "temperature":
        yield "cold", name, ratio(lambda fit: log_risk(fit, driver, 0.01, pooled=True)[-1])
        yield "heat at once", name, ratio(lambda fit: by_lag(fit)[0])
        yield "heat harvesting", name, ratio(lambda fit: by_lag(fit)[1:].sum())
    else:
        yield "influenza harvesting", name, ratio(lambda fit: by_lag(fit)[4:].sum())
    if len(fitted(name)[0].panel.ages) > 1:
        yield f"{effect} by age", name, ratio(lambda fit: np.diff(log_risk(fit, driver, pooled=True)[[0, -2]])[0])
    if len(fitted(regional)[0].panel.regions.codes) > 1:
        # Noise alone makes the regions' estimates differ, and the jackknife takes that part out.
        variance = jackknife(regional, variance_between_regions, correct_bias=True)
        yield f"{effect} by region", regional, variance.clip(min=0)


def of_forecasts(name: str) -> Iterator[Result]:
    panel = fitted(name)[0].panel
    origin = wlc.default_train_end(panel)
    for covariates in ("observed", "simulated"):
        scores = wlc.evaluate(panel, [origin], [3, 6], covariates=covariates, n_paths=500)
        change = wlc.compare(scores, reference=3).loc["cell", 6]
        yield f"{covariates} drivers", name, change[["change", "lower", "upper"]].to_numpy(float)
    for level, key in {"cell": "calibration", "week": "totals"}.items():
        own = scores[(scores["model"] == 6) & (scores["level"] == level)]
        yearly = own.groupby(own["time"].dt.isocalendar()["year"])["coverage"].mean()
        yield key, name, mean_with_interval(100 * yearly.to_numpy()).clip(0, 100)


def of_smoothing(name: str) -> Iterator[Result]:
    panel = fitted(name)[0].panel
    if not panel.laplacian.any():
        return
    past = panel.until(wlc.default_train_end(panel))
    fits = [wlc.fit(past, psi=psi) for psi in (None, 0)]
    yield "smoothing BIC", name, np.full(3, fits[0].bic - fits[1].bic)
    errors = []
    for fit in fits:
        projected = wlc.predict(fit, until=panel.years[1], plus=True).exposure * 52.18
        squares = (panel.deaths - wlc.predict(fit, panel, population=projected).point()) ** 2
        errors.append(np.sqrt(squares.mean(["region", "age"]).groupby("year").mean().values))
    yield "smoothing accuracy", name, mean_with_interval(100 * (errors[0] / errors[1] - 1))


def one_country(task: tuple[str, str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    country, name = task
    quiet()
    fit, draws = fitted(name)
    regional = BY_REGION.get(country, name)
    with_ili = WITH_ILI.get(country, name)
    poisson = wlc.fit(fit.panel, family="poisson")
    squares = (poisson.residuals() ** 2).mean(["region", "age"]).groupby("year").mean().dropna("year").values
    results = [
        (
            "overdispersion",
            name,
            mean_with_interval(squares * fit.problem.n_cells / (fit.problem.n_cells - poisson.edf)),
        )
    ]
    results += of_a_driver("heat", "temperature", name, regional)
    if "ili" in fitted(with_ili)[0].drivers:
        results += of_a_driver("influenza", "ili", with_ili, BY_REGION.get(country, with_ili))
    results += [*of_forecasts(name), *of_smoothing(regional)]
    if country in AFTER_2022:
        later, age = AFTER_2022[country]
        panel = both_sexes(later, None)
        excess = wlc.excess(wlc.fit(panel.until(2019)), panel, "age", period=(2023, 2024), plus=True, n_paths=2000)
        results.append(("lasting excess", later, excess["percent"].sel(age=age).values))
    rows = pd.DataFrame([(key, each, *bounds) for key, each, bounds in results], columns=["claim", "data", *BOUNDS])
    curve = fit.relative_risk("temperature", PERCENTILES / 100, pooled=True, draws=draws).sel(age="all")
    curves = curve.transpose("point", "bound").to_pandas().assign(percentile=PERCENTILES, celsius=curve["value"].values)
    return rows.assign(country=country), curves.assign(country=country)


def verdict(row: pd.Series) -> str:
    low, high = CLAIMS[row["claim"]].range
    if low < row["lower"] and row["upper"] <= high:
        return "supported"
    return "contradicted" if row["upper"] < low or high < row["lower"] else "too little data"


if __name__ == "__main__":
    tested, curves = map(pd.concat, zip(*run_each(one_country, list(countries()), "Countries", n_jobs=-1)))
    store("claims", tested.assign(verdict=tested.apply(verdict, axis="columns")).set_index(["claim", "country"]))
    store("country_curves", curves.set_index(["country", "percentile"]))
