"""Set wlc's results beside other methods', and published ones: python benchmarks/outside.py [PART]...

`schoeley` repeats the design of Schöley's rbx2020: fit to week 7 and forecast weeks 8 to 52, in 2015-2019, in 20
countries. `maria` gives the excess after Hurricane Maria. `cold` refits Spanish women's deaths with statsmodels, and
with a season that may differ from year to year.
"""

import sys

import numpy as np
import pandas as pd
import statsmodels.api as sm
from observed import both_sexes, members, observed, quiet, store
from scipy.interpolate import BSpline
from statsmodels.tsa.forecasting.theta import ThetaModel

import wlc
from wlc.base.workers import run_each
from wlc.evaluation.models import forecaster
from wlc.forecast.outlook import future_exposure
from wlc.panel.weeks import mondays_in

KNOTS_A_YEAR = 8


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
    panel = both_sexes(name)
    origin = f"{year}-W07"
    total = panel.deaths.sum(["region", "age"], skipna=False).to_series()
    deaths = total[len(panel.until(origin).time) :].to_numpy()[:45]
    forecasts = {"theta": theta(panel.until(year - 1), year)[7:52]}
    for model in ("plus", 6, "serfling", "five-year mean"):
        predict = forecaster(panel, year - 1, model, None, "joint", "projected")
        forecast = predict(origin=origin, weeks=45, covariates="simulated")
        forecasts[model] = forecast.summary("time", n_paths=200)["mean"].values
    return [
        {
            "model": model,
            "weekly": 100 * np.mean(np.abs(mean / deaths - 1)),
            "yearly": 100 * abs(mean.sum() / deaths.sum() - 1),
        }
        for model, mean in forecasts.items()
    ]


def schoeley() -> pd.DataFrame:
    tasks = [(name, year) for name in members("europe-20").values() for year in range(2015, 2020)]
    rows = pd.DataFrame([row for rows in run_each(one_year, tasks, "Forecasts", n_jobs=-1) for row in rows])
    return rows.groupby("model", sort=False).mean()


def maria() -> pd.DataFrame:
    panel = both_sexes("puerto-rico").select((2005, 2018))
    fit = wlc.fit(panel.until("2017-W37"))
    excess = wlc.excess(fit, panel, [], period=("2017-W38", "2018-W09"), plus=True)["excess"]
    return excess.to_series().to_frame().T.rename_axis("quantity")


def cold() -> pd.DataFrame:
    """Fit each region alone, with wlc's cross-basis and its MMT, so that only the season and the trend differ."""
    fit = wlc.fit(observed("spain"))
    panel = fit.panel
    calendar = fit.model.calendar(panel.time)
    real = calendar.values(panel)["temperature"]
    mild = np.maximum(real, fit.minimum_mortality().values[:, None])
    designs = [calendar.designs({"temperature": each}, len(real))["temperature"] for each in (real, mild)]
    place = np.linspace(0, 1, len(panel.time))
    knots = np.pad(np.linspace(0, 1, KNOTS_A_YEAR * (panel.years[1] - panel.years[0] + 1)), 3, mode="edge")
    year, week = (pd.get_dummies(panel.deaths[name].values).to_numpy(float) for name in ("year", "week"))
    baselines = {
        "statsmodels, one season for all years": np.hstack([year, week[:, 1:]]),
        "statsmodels, a spline in time with 8 df a year": BSpline.design_matrix(place, knots, 3).toarray(),
    }
    shares = {"wlc": wlc.attributable_deaths(fit, [], unit="fraction").sel(cause="cold").item()}
    for label, baseline in baselines.items():
        due = 0.0
        for deaths, with_cold, without in zip(panel.deaths.sum("age").values, *designs):
            model = sm.GLM(deaths, np.hstack([with_cold.T, baseline]), sm.families.Poisson()).fit()
            due += model.mu @ -np.expm1(model.params[: len(without)] @ (without - with_cold))
        shares[label] = due / float(panel.deaths.sum())
    return (100 * pd.Series(shares, name="percent")).rename_axis("method").to_frame()


if __name__ == "__main__":
    quiet()
    parts = {part.__name__: part for part in (schoeley, maria, cold)}
    for part in sys.argv[1:] or parts:
        store(f"outside_{part}", parts[part]())
