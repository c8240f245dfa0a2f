"""Set wlc's results beside other methods', and published ones: python benchmarks/outside.py [PART]...

`authors` gives the gaps from the authors' own code. `schoeley` repeats the design of Schöley's rbx2020 on its 20
countries: fit seven seasons and on to week 7, forecast weeks 8 to 52 of each of 2015-2019, and take the median
country's mean error. `maria` gives the excess after Hurricane Maria. `cold` gives the cold's share of Spanish women's
deaths under other controls for the season, and tries each on simulated deaths whose share is known.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import statsmodels.api as sm
from observed import both_sexes, members, observed, quiet, store
from scipy.interpolate import BSpline
from statsmodels.tsa.forecasting.theta import ThetaModel

import wlc
from wlc.base.workers import generator, run_each
from wlc.evaluation.models import forecaster
from wlc.forecast.outlook import future_exposure
from wlc.model.solver.likelihood import draw_deaths
from wlc.panel.weeks import mondays_in
from wlc_book import reproduction

KNOTS_A_YEAR = 8
N_SIMULATIONS = 5


def authors() -> pd.DataFrame:
    return reproduction.gaps(observed("france-reconstructed"))


def theta(past: wlc.Panel, year: int) -> np.ndarray:
    """Forecast the yearly standardised rate by the Theta method, with the mean season and our projected population.

    Applied to the weeks themselves, the method takes each February's influenza for the level, and errs twice as much.
    """
    rates = past.deaths.sum("time") / past.exposure.where(past.deaths.notnull()).sum("time")
    ratio = past.deaths.sum(["region", "age"], skipna=False) / (rates * past.exposure).sum(["region", "age"])
    yearly = ratio.groupby("year").mean()
    season = (ratio.groupby("year") / yearly).groupby("week").mean().values[:52]
    level = ThetaModel(yearly.values, deseasonalize=False).fit().forecast(1).item()
    exposure = future_exposure(past, mondays_in(year)[:52], None, None)[0]
    return level * season * (rates * exposure).sum(["region", "age"]).values


def one_year(task: tuple[str, int]) -> list[dict]:
    name, year = task
    quiet()
    panel = both_sexes(name).select((year - 8, year)).without((f"{year - 8}-W01", f"{year - 8}-W26"))
    origin = f"{year}-W07"
    total = panel.deaths.sum(["region", "age"], skipna=False).to_series()
    deaths = total[len(panel.until(origin).time) :].to_numpy()[:45]
    forecasts = {"theta": theta(panel.select((year - 7, year - 1)), year)[7:52]}
    for model in ("plus", 6, "serfling", "five-year mean", "last year"):
        predict = forecaster(panel, year - 1, model, None, "joint", "projected")
        forecast = predict(origin=origin, weeks=45, covariates="simulated")
        forecasts[model] = forecast.summary("time", n_paths=200)["mean"].values
    return [
        {
            "model": model,
            "data": name,
            "weekly": 100 * np.mean(np.abs(mean / deaths - 1)),
            "yearly": 100 * abs(mean.sum() / deaths.sum() - 1),
        }
        for model, mean in forecasts.items()
    ]


def schoeley() -> pd.DataFrame:
    tasks = [(name, year) for name in members("europe-20").values() for year in range(2015, 2020)]
    rows = pd.DataFrame([row for rows in run_each(one_year, tasks, "Forecasts", n_jobs=-1) for row in rows])
    return rows.groupby(["model", "data"], sort=False).mean().groupby("model", sort=False).median()


def maria() -> pd.DataFrame:
    panel = both_sexes("puerto-rico").select((2005, 2018))
    fit = wlc.fit(panel.until("2017-W37"), plus=True)
    excess = wlc.excess(fit, panel, [], period=("2017-W38", "2018-W09"))["excess"]
    return excess.to_series().to_frame().T.rename_axis("quantity")


def cold_shares(panel: wlc.Panel) -> pd.Series:
    """Fit each region alone, with wlc's cross-basis and its MMT, so that only the season and the trend differ."""
    fit = wlc.fit(panel)
    calendar = fit.model.calendar(panel.time)
    real = calendar.values(panel)["temperature"]
    mild = np.maximum(real, fit.minimum_mortality().values[:, None])
    designs = [calendar.designs({"temperature": each}, len(real))["temperature"] for each in (real, mild)]
    knots = np.pad(np.linspace(0, 1, KNOTS_A_YEAR * (panel.years[1] - panel.years[0] + 1)), 3, mode="edge")
    spline = BSpline.design_matrix(np.linspace(0, 1, len(panel.time)), knots, 3).toarray()
    year, week = (pd.get_dummies(panel.deaths[name].values).to_numpy(float) for name in ("year", "week"))
    baselines = {
        "statsmodels, one season for all years": np.hstack([year, week[:, 1:]]),
        f"statsmodels, a spline in time with {KNOTS_A_YEAR} df a year": spline,
        "statsmodels, the season and the spline": np.hstack([spline, week[:, 1:]]),
    }
    shares = {"wlc, the paper's fit": cold_share(fit)}
    for label, baseline in baselines.items():
        due = 0.0
        for deaths, with_cold, without in zip(panel.deaths.sum("age").values, *designs):
            model = sm.GLM(deaths, np.hstack([with_cold.T, baseline]), sm.families.Poisson()).fit(tol=1e-4)
            due += model.mu @ -np.expm1(model.params[: len(without)] @ (without - with_cold))
        shares[label] = 100 * due / float(panel.deaths.sum())
    return pd.Series(shares)


def cold_share(fit: wlc.Fit) -> float:
    return 100 * wlc.attributable_deaths(fit, [], unit="fraction").sel(cause="cold").item()


def cold() -> pd.DataFrame:
    """The simulated deaths are drawn from the paper's fit, so they show what a method loses if that model is true."""
    panel = observed("spain")
    truth = wlc.fit(panel)
    mean = truth.expected()

    def simulated_shares(seed: int) -> pd.Series:
        deaths = draw_deaths(generator(seed), mean.values, truth.phi.values).astype(float)
        return cold_shares(replace(panel, deaths=mean.copy(data=deaths)))

    simulated = pd.DataFrame(run_each(simulated_shares, range(N_SIMULATIONS), "Data sets", n_jobs=1))
    columns = {"simulated": simulated.mean(), "standard_error": simulated.sem(), "truth": cold_share(truth)}
    return pd.DataFrame({"percent": cold_shares(panel), **columns}).rename_axis("method")


if __name__ == "__main__":
    quiet()
    parts = {part.__name__: part for part in (authors, schoeley, maria, cold)}
    for part in sys.argv[1:] or parts:
        store(f"outside_{part}", parts[part]())
