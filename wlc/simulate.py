"""The embedded data set: a seeded draw from the paper's published estimates, with a known truth.

The climate, epidemic and population constants are rough summaries of French data for 1990-2019 (ECA&D, Réseau
Sentinelles and INSEE). No observed series is reproduced.
"""

import functools
import json
import shutil
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy  # It loads scipy.signal, which is slow, only when that is used.
import xarray as xr

from wlc.base.errors import quietly
from wlc.base.files import write_table
from wlc.base.outputs import Output, read_object
from wlc.base.published import published
from wlc.base.workers import generator
from wlc.model.drivers import CrossBasis, Dlnm, Model
from wlc.model.result import Fit
from wlc.model.solver.likelihood import LOG_PHI_CENTRE, draw_deaths
from wlc.model.terms import SEASON, TREND, Parameters
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.panel.reading.files import find_data
from wlc.panel.reading.loading import load

SEED = 1
FIRST_YEAR = 1990
LAST_ORDINARY_YEAR = 2019
LAST_YEAR = 2024
_REGIONS = pd.DataFrame(
    [
        ("11", "Île-de-France", "24 27 28 32 44", 2.5, 48.7, 0.158, 11.6, 7.8),
        ("24", "Centre-Val de Loire", "11 27 28 52 75 84", 1.7, 47.5, 0.042, 11.4, 7.6),
        ("27", "Bourgogne-Franche-Comté", "11 24 44 84", 4.8, 47.2, 0.047, 10.7, 8.4),
        ("28", "Normandie", "11 24 32 52 53", 0.1, 49.1, 0.054, 10.6, 6.5),
        ("32", "Hauts-de-France", "11 28 44", 2.8, 50.0, 0.087, 10.6, 7.0),
        ("44", "Grand Est", "11 27 32", 5.6, 48.7, 0.087, 10.4, 8.5),
        ("52", "Pays de la Loire", "24 28 53 75", -0.8, 47.5, 0.059, 12.1, 6.8),
        ("53", "Bretagne", "28 52", -2.8, 48.2, 0.056, 11.5, 5.8),
        ("75", "Nouvelle-Aquitaine", "24 52 76 84", 0.2, 45.2, 0.104, 12.4, 7.3),
        ("76", "Occitanie", "75 84 93", 2.1, 43.7, 0.098, 13.4, 7.9),
        ("84", "Auvergne-Rhône-Alpes", "24 27 75 76 93", 4.5, 45.5, 0.122, 11.0, 8.5),
        ("93", "Provence-Alpes-Côte d'Azur", "76 84", 6.1, 44.0, 0.086, 13.9, 8.3),
    ],
    columns=["region", "name", "neighbours", "longitude", "latitude", "share", "mean_celsius", "swing"],
)
# Thousands of women in each age group, from 50-54 to 95+.
_WOMEN_1990 = np.array([1450, 1550, 1550, 1500, 1000, 1050, 800, 450, 160, 35])
_WOMEN_2020 = np.array([2150, 2150, 2100, 2000, 1800, 1200, 1100, 870, 470, 170])
# The paper does not publish its dispersion: these give overdispersion of about the size seen in French data.
_LOG_PHI_BY_AGE = np.linspace(6.4, 5.4, 10)
# Waves as (peak, width in weeks, rise of the log rate at the peak for an average age).
_PANDEMIC = [("2020-04-06", 2.5, 0.32), ("2020-11-09", 4.0, 0.24), ("2021-03-22", 6.0, 0.08), ("2022-01-24", 5.0, 0.10)]
_ABOUT = {
    "kind": "simulated",
    "credit": "Drawn from the estimates published by Robben and Barigou, with an invented heat wave and pandemic.",
}


@dataclass(frozen=True, eq=False)
class Truth:
    """`fit` holds the true parameters for 1990-2019. `pandemic` is the expected extra deaths: (region, time, age)."""

    fit: Fit
    pandemic: xr.DataArray
    expected: xr.DataArray


def write_simulated(folder: Path, seed: int = SEED) -> None:
    """Write the data set in wlc's input format."""
    rng = generator(seed)
    codes = _REGIONS["region"].tolist()
    ages = _published("beta")["age"].tolist()
    all_weeks = weeks.mondays_of_years(FIRST_YEAR - 1, LAST_YEAR)
    days = pd.date_range(all_weeks[0], periods=7 * len(all_weeks))
    cells = _long(
        "deaths", 1, region=codes, sex=["female"], time=weeks.mondays_of_years(FIRST_YEAR, LAST_YEAR), age=ages
    )
    years = np.arange(FIRST_YEAR, LAST_YEAR + 2)
    women = 1000 * _WOMEN_1990 * (_WOMEN_2020 / _WOMEN_1990) ** ((years[:, None] - 1990) / 30)
    population = np.round(_REGIONS["share"].to_numpy()[:, None, None] * women).astype(int)
    tables = {
        "regions.csv": _REGIONS.iloc[:, :5],
        "population.csv": _long("population", population, region=codes, sex=["female"], year=years, age=ages),
        "temperature.csv.gz": _long("temperature", _temperature(rng, days).round(1) + 0.0, region=codes, date=days),
        "ili.csv.gz": _long("ili", _influenza(rng, all_weeks), region=codes, time=all_weeks),
        "deaths.csv.gz": cells,
    }
    earlier = [*tables, "regions.geojson", "about.json"] if read_object(folder / "about.json") == _ABOUT else []
    with Output(folder, "simulation", earlier).writing() as draft:
        for name, table in tables.items():
            write_table(table, draft / name)
        shutil.copyfile(find_data("simulated") / "regions.geojson", draft / "regions.geojson")
        (draft / "about.json").write_text(json.dumps(_ABOUT, indent=2) + "\n")
        # Reading the tables back gives the very exposures and weekly drivers that a fit will see.
        # The draft's deaths only hold the places of those to come, so their rates are absurd.
        with quietly():
            panel = load(draft)
        true = truth(panel)
        cells["deaths"] = draw_deaths(rng, true.expected.values, np.exp(_LOG_PHI_BY_AGE)).ravel()
        write_table(cells, draft / "deaths.csv.gz")


@functools.cache
def embedded_truth() -> Truth:
    return truth(load("simulated"))


def truth(panel: Panel) -> Truth:
    """The model that the deaths of a simulated panel are drawn from."""
    ordinary = panel.until(LAST_ORDINARY_YEAR)
    bases = {name: CrossBasis.from_panel(Dlnm.default(name), ordinary) for name in ("temperature", "ili")}
    names = {TREND: "beta", SEASON: "gamma", "temperature": "delta", "ili": "epsilon"}
    loadings = {term: _published(name)["estimate"].to_numpy() for term, name in names.items()}
    coefficients = {
        TREND: _by_region("kappa", "year"),
        SEASON: _by_region("lambda", "week"),
        "temperature": _temperature_effect(bases["temperature"], ordinary) / loadings["temperature"][-2],
        "ili": _influenza_effect(bases["ili"]) / loadings["ili"][-2],
    }
    dispersion = np.r_[_LOG_PHI_BY_AGE - LOG_PHI_CENTRE, np.zeros(len(_REGIONS))]
    parameters = Parameters(_by_region("alpha", "age"), loadings, coefficients, dispersion)
    fit = Fit(ordinary, Model(bases, dict.fromkeys(bases, 0.0)), parameters, converged=True, n_iterations=0)
    # The published α is the level at the drivers' mean effect.
    parameters = parameters.recentred(fit.problem.driver_terms, sign=-1)

    calendar = fit.model.calendar(panel.time)
    year, week = weeks.year_and_week(panel.time)
    curves = calendar.curves(coefficients, calendar.columns(calendar.values(panel)))
    kappa = coefficients[TREND]
    later = np.maximum(year - LAST_ORDINARY_YEAR, 0)
    drift = (kappa[:, -1:] - kappa[:, :1]) / (kappa.shape[1] - 1)
    curves |= {TREND: kappa[:, year - later - FIRST_YEAR] + drift * later, SEASON: coefficients[SEASON][:, week - 1]}
    usual = panel.exposure * np.exp(parameters.log_rates(curves)).transpose(0, 2, 1)
    waves = sum(size * _bump((panel.time - pd.Timestamp(peak)).days / 7, width) for peak, width, size in _PANDEMIC)
    pandemic = usual * np.expm1(np.outer(waves * (later > 0), np.linspace(0.5, 1.3, len(panel.ages))))
    return Truth(replace(fit, parameters=parameters.normalised()), pandemic, usual + pandemic)


def _published(parameter: str) -> pd.DataFrame:
    table = published("figure06_parameters")
    return table[table["parameter"] == parameter]


def _by_region(parameter: str, across: str) -> np.ndarray:
    return _published(parameter).pivot(index="region", columns=across, values="estimate").to_numpy()


def _long(column: str, values: np.ndarray | int, **axes: object) -> pd.DataFrame:
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    if "time" in table:
        table["year"], table["week"] = weeks.year_and_week(table.pop("time"))
    return table.assign(**{column: np.ravel(values) if np.ndim(values) else values})


def _bump(distance: np.ndarray, width: np.ndarray | float) -> np.ndarray:
    return np.exp(-0.5 * (np.asarray(distance) / width) ** 2)


def _regional_noise(rng: np.random.Generator, n: int, persistence: float, reach: float) -> np.ndarray:
    """(region, n) with unit variance: AR(1) in time, and correlated over `reach` degrees in space."""
    points = _REGIONS[["longitude", "latitude"]].to_numpy() * [0.7, 1]
    correlation = np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / reach)
    shocks = np.linalg.cholesky(correlation) @ rng.standard_normal((len(points), n))
    return scipy.signal.lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks)


def _temperature(rng: np.random.Generator, days: pd.DatetimeIndex) -> np.ndarray:
    years = (days - pd.Timestamp("2005-07-21")).days.to_numpy() / 365.2425
    mean, swing = _REGIONS[["mean_celsius", "swing"]].to_numpy().T[..., None]
    season = np.cos(2 * np.pi * years)
    weather = (2.6 + 0.09 * swing) * _regional_noise(rng, len(days), 0.82, 25)
    heat_wave = np.exp(-(((days - pd.Timestamp("2003-08-08")).days.to_numpy() / 8) ** 4))
    return mean + swing * season + 0.03 * years + weather * (1 - 0.8 * heat_wave) + (4 + 0.45 * swing) * heat_wave


def _influenza(rng: np.random.Generator, time: pd.DatetimeIndex) -> np.ndarray:
    """Cases per 100,000: a low seasonal background, and one epidemic each winter."""
    year, week = weeks.year_and_week(time)
    rates = np.tile(10 * np.exp(1.2 * np.cos(2 * np.pi * week / 52.18)), (len(_REGIONS), 1))
    for winter in range(year[0], year[-1] + 2):
        since_new_year = (time - weeks.monday(winter, 1)[0]).days.to_numpy() / 7
        peak = rng.normal(3.5, 3.5) + rng.normal(0, 0.8, (len(_REGIONS), 1))
        height = rng.lognormal(np.log(550), 0.5) * rng.lognormal(0, 0.25, (len(_REGIONS), 1))
        rates += height * _bump(since_new_year - peak, rng.uniform(2, 3.2))
    return rng.poisson(rates * np.exp(0.25 * _regional_noise(rng, len(time), 0.5, 3)))


def _lag_shape(driver: str) -> np.ndarray:
    """The published log risk by lag at ages 90-94, averaged over the three regions, as shares of its sum."""
    table = published("figure11_lag_rr").query("driver == @driver and age == '90-94'")
    by_lag = np.log(table["rr"]).groupby(table["lag"]).mean().to_numpy()
    return by_lag / by_lag.sum()


def _as_coefficients(basis: CrossBasis, scaled: np.ndarray, log_risk: np.ndarray) -> np.ndarray:
    """The cross-basis coefficients nearest to a surface (value, lag), up to a constant for each lag."""
    columns = basis.basis(scaled)
    weights = np.linalg.lstsq(columns - columns.mean(axis=0), log_risk - log_risk.mean(axis=0), rcond=1e-4)[0]
    return np.linalg.lstsq(basis.lag_columns, weights.T)[0].T.ravel()


def _temperature_effect(basis: CrossBasis, panel: Panel) -> np.ndarray:
    """At ages 90-94: the cold of Figure 10, and Table 2's heat at each region's 99.5th percentile."""
    curves = published("figure10_overall_rr").query("driver == 'temperature' and age == '90-94' and region == '84'")
    hot_risks = published("table2_heat_rr").query("age == '90-94'")["rr"]
    cold_lags = np.array([0.3, 0.4, 0.2, 0.1])
    rows = []
    for series, risk in zip(panel.drivers["temperature"].sel(time=panel.time).values, hot_risks):
        grid = np.linspace(series.min(), series.max(), 200)
        mild, hot = np.quantile(series, [0.85, 0.995])
        cold = np.interp(np.minimum(grid, mild), curves["value"], np.log(curves["rr"]))
        heat = np.log(risk) * np.maximum((grid - mild) / (hot - mild), 0) ** 2.5
        # Deaths in the hot week itself are followed by fewer than usual.
        rows.append(
            _as_coefficients(basis, grid, np.outer(cold, cold_lags) + np.outer(heat, _lag_shape("temperature")))
        )
    return np.array(rows)


def _influenza_effect(basis: CrossBasis) -> np.ndarray:
    """At ages 90-94: the mean slope of Figure 10, which is per 100 inhabitants."""
    curves = published("figure10_overall_rr").query("driver == 'ili' and age == '90-94'")
    slope = np.polyfit(1000 * curves["value"], np.log(curves["rr"]), 1)[0]
    grid = np.array([0.0, 1.0])
    return np.array(
        [_as_coefficients(basis, grid, np.outer(slope * scale * grid, _lag_shape("ili"))) for scale in basis.scales]
    )


def truth_of(panel: Panel) -> Truth | None:
    """The truth, if the panel is the embedded data set over 1990-2019 or beyond."""
    if panel.origin.kind != "simulated":
        return None
    known = embedded_truth()
    return known if panel.until(max(panel.years[0], LAST_ORDINARY_YEAR)).deaths.equals(known.fit.panel.deaths) else None


def with_placebo(data: str, panel: Panel, seed: int) -> Panel:
    """Load a copy of a data set with one more table in its folder: `placebo`, a driver that is pure noise."""
    time = weeks.mondays(panel.time[0] - 52 * weeks.WEEK, panel.time[-1])
    noise = generator(seed).normal(50, 10, (len(panel.regions.codes), len(time))).round(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / panel.origin.name
        folder.mkdir()
        for path in filter(Path.is_file, find_data(data).iterdir()):
            shutil.copyfile(path, folder / path.name)
        write_table(_long("placebo", noise, region=panel.regions.codes, time=time), folder / "placebo.csv")
        return load(folder, panel.sex, panel.years)
