"""Test the paper's claims in every country that has the data.

Usage: python benchmarks/claims.py

Each country counts once, for both sexes if its set has them and the years up to 2019. Risks are those of the plus fit.
Claims about forecasts are about the paper's own models, so those are fitted, and are given the population as in the
paper. `wlc_book.claims` pools the countries and judges each claim.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from halves import half
from observed import both_sexes, countries, quiet, store
from scipy import stats

import wlc
from wlc.base.bounds import BOUNDS
from wlc.base.workers import run_each
from wlc.evaluation.models import paper_models
from wlc_book.claims import CLAIMS, judge

# A country's other sets, for the claims that its main one cannot test.
BY_REGION = {"France": "france-totals"}
WITH_ILI = {"Poland": "poland-ili", "Netherlands": "netherlands-ili", "Japan": "japan-ili"}
AFTER_2022 = {"Netherlands": ("netherlands", "70-74"), "United States": ("usa", "65-74")}
PERCENTILES = np.array([0.5, 1, 2.5, 5, 10, 20, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95, 97.5, 99, 99.5])
RIVALS = {"season": 1, "regions": 2, "observed drivers": 3, "over temperature": 4, "over influenza": 5}
N_PATHS = 500
# A claim's key, its set, and the effect with its interval, on the scale where it is pooled.
Result = tuple[str, str, np.ndarray]


def panel_of(name: str) -> wlc.Panel:
    panel = both_sexes(name)
    # Its two ages have curves of different shapes, as its fit warns. Most of the deaths are in the older.
    return panel.select(ages=panel.ages[-1:]) if name == "us-cities" else panel


@functools.lru_cache(maxsize=2)
def plus_fit(name: str) -> wlc.Fit:
    return wlc.fit(panel_of(name), plus=True)


def mean_with_interval(values: np.ndarray) -> np.ndarray:
    margin = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return np.mean(values) + np.array([0, -margin, margin])


def log_change(percent: np.ndarray) -> np.ndarray:
    return 100 * np.log1p(np.asarray(percent, float) / 100)


def jackknife(fit: wlc.Fit, statistic: Callable[[wlc.Fit], float]) -> np.ndarray:
    draws = fit.draws
    refitted = []
    for k in range(len(draws.years)):
        refit = replace(fit, parameters=draws.refits[k])
        vars(refit)["problem"] = fit.problem
        refitted.append(statistic(refit))
    return draws.bounds(np.array(statistic(fit)), np.array(refitted), 0.95)


def log_risk(fit: wlc.Fit, driver: str, quantile: float = 0.99, **options: object) -> np.ndarray:
    """Temperature is set against its 75th percentile, as any curve is above its own lowest point."""
    reference = {"reference_quantile": 0.75} if driver == "temperature" else {}
    return 100 * np.log(fit.relative_risk(driver, quantile, draws=False, **reference, **options).values)


def now_and_later(fit: wlc.Fit, driver: str, quantile: float = 0.99) -> np.ndarray:
    """Split the log risk of a whole week at this value between that week and the later ones, as the paper's lags do."""
    by_lag = log_risk(fit, driver, quantile, pooled=True, by_lag=True)[-1]
    # At a lag of d days, d of the week's seven days reach into the next week.
    now = np.clip(1 - np.arange(len(by_lag)) / fit.model.bases[driver].spec.steps, 0, None) @ by_lag
    return np.array([now, by_lag.sum() - now])


def of_a_driver(effect: str, driver: str, name: str) -> Iterator[Result]:
    statistics: dict[str, Callable[[wlc.Fit], float]] = {
        effect: lambda fit: now_and_later(fit, driver).sum(),
        f"{effect} harvesting": lambda fit: now_and_later(fit, driver)[1],
    }
    if driver == "temperature":
        statistics["heat at once"] = lambda fit: now_and_later(fit, driver)[0]
        statistics["cold"] = lambda fit: now_and_later(fit, driver, 0.01).sum()
        statistics["cold lasts"] = lambda fit: now_and_later(fit, driver, 0.01)[1]
    if len(panel_of(name).ages) > 1:
        statistics[f"{effect} by age"] = lambda fit: np.diff(log_risk(fit, driver, pooled=True)[[0, -2]])[0]
    for key, statistic in statistics.items():
        yield key, name, jackknife(plus_fit(name), statistic)


def of_regions(name: str, effects: dict[str, str]) -> Iterator[Result]:
    """Give the variance between regions as the covariance of two fits, to the odd and to the even years.

    Noise alone makes the regions differ, but not alike in both. No penalty pulls these curves together.
    """
    panel = panel_of(name)
    years = range(panel.years[0], panel.years[1] + 1)
    fits = [wlc.fit(panel.without(*years[k::2]), psi=0, plus=True) for k in (0, 1)]
    for effect, driver in effects.items():
        first, second = (log_risk(fit, driver) @ fit.problem.counts.age_shares for fit in fits)
        products = (first - first.mean()) * (second - second.mean()) * len(first) / (len(first) - 1)
        yield f"{effect} by region", name, mean_with_interval(products)


def of_overdispersion(name: str) -> Iterator[Result]:
    poisson = wlc.fit(panel_of(name), family="poisson")
    squares = (poisson.residuals() ** 2).mean(["region", "age"]).groupby("year").mean().dropna("year").values
    bounds = mean_with_interval(squares / (1 - poisson.edf / poisson.problem.n_cells))
    yield "overdispersion", name, 100 * (np.log(bounds[0]) + bounds / bounds[0] - 1)


def held_out_scores(name: str, models: list[int], covariates: str) -> pd.DataFrame:
    panel = panel_of(name)
    origins = [wlc.default_train_end(panel)]
    return wlc.evaluate(panel, origins, models, covariates=covariates, population="observed", n_paths=N_PATHS)


def crps_change(scores: pd.DataFrame, rival: int) -> np.ndarray:
    return log_change(wlc.compare(scores, reference=rival).loc["cell", 6][["change", "lower", "upper"]])


def of_forecasts(name: str, keys: list[str]) -> Iterator[Result]:
    rivals = {key: RIVALS[key] for key in keys if RIVALS[key] in paper_models(panel_of(name))}
    if not rivals:
        return
    scores = held_out_scores(name, [6, *rivals.values()], "observed")
    yield from ((key, name, crps_change(scores, rival)) for key, rival in rivals.items())
    if "observed drivers" in rivals:
        simulated = held_out_scores(name, [6], "simulated")
        yield "simulated drivers", name, crps_change(pd.concat([simulated, scores[scores["model"] == 3]]), 3)
        for level, key in {"cell": "calibration", "week": "totals"}.items():
            own = simulated[simulated["level"] == level]
            yearly = own.groupby(own["time"].dt.isocalendar()["year"])["coverage"].mean()
            yield key, name, mean_with_interval(100 * yearly.to_numpy())


def of_smoothing(name: str) -> Iterator[Result]:
    panel = panel_of(name)
    past = panel.until(wlc.default_train_end(panel))
    errors = []
    for psi in (None, 0):
        squares = (panel.deaths - wlc.predict(wlc.fit(past, psi=psi), panel).point()) ** 2
        errors.append(np.sqrt(squares.mean(["region", "age"]).groupby("year").mean().values))
    yield "smoothing accuracy", name, mean_with_interval(100 * np.log(errors[0] / errors[1]))


def of_lasting_excess(name: str, age: str) -> Iterator[Result]:
    panel = both_sexes(name, None)
    fit = wlc.fit(panel.until(2019), plus=True)
    excess = wlc.excess(fit, panel, "age", period=(2023, 2024), plus=True, n_paths=2000)
    yield "lasting excess", name, log_change(excess["percent"].sel(age=age))


def results_of(country: str, name: str) -> Iterator[Result]:
    regional = BY_REGION.get(country, name)
    with_ili = WITH_ILI.get(country, name)
    effects = {regional: {"heat": "temperature"}}
    yield from of_overdispersion(name)
    yield from of_a_driver("heat", "temperature", name)
    yield from of_forecasts(name, ["season", "observed drivers"] + ["regions"] * (regional == name))
    if regional != name:
        yield from of_forecasts(regional, ["regions"])
    if "ili" in panel_of(with_ili).drivers:
        effects.setdefault(BY_REGION.get(country, with_ili), {})["influenza"] = "ili"
        yield from of_a_driver("influenza", "ili", with_ili)
        yield from of_forecasts(with_ili, ["over temperature", "over influenza"])
    if len(panel_of(regional).regions.codes) > 1:
        for each, own in effects.items():
            yield from of_regions(each, own)
    if panel_of(regional).laplacian.any():
        yield from of_smoothing(regional)
    if country in AFTER_2022:
        yield from of_lasting_excess(*AFTER_2022[country])


def row_of(key: str, name: str, bounds: np.ndarray) -> dict[str, object]:
    shown = CLAIMS[key].scale.shown(bounds)
    # Taken from the interval's width, so that a country with few years keeps the wider margin of Student's law.
    standard_error = (bounds[2] - bounds[1]) / (2 * stats.norm.ppf(0.975))
    judged = {"verdict": judge(CLAIMS[key], *shown[1:]), "effect": bounds[0], "standard_error": standard_error}
    return {"claim": key, "data": name, **dict(zip(BOUNDS, shown)), **judged}


def one_country(task: tuple[str, str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    country, name = task
    quiet()
    rows = pd.DataFrame([row_of(*result) for result in results_of(country, name)])
    fit = plus_fit(name)
    curve = fit.relative_risk("temperature", PERCENTILES / 100, pooled=True, draws=fit.draws).sel(age="all")
    curves = curve.transpose("point", "bound").to_pandas().assign(percentile=PERCENTILES, celsius=curve["value"].values)
    return rows.assign(country=country, half=half(country)), curves.assign(country=country, lags=curve.time_step)


if __name__ == "__main__":
    tested, curves = map(pd.concat, zip(*run_each(one_country, list(countries()), "Countries", n_jobs=-1)))
    store("claims", tested.set_index(["claim", "country"]))
    store("country_curves", curves.set_index(["country", "percentile"]))
