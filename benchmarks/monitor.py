"""Score the bulletin on the observed sets under $WLC_DATA: python benchmarks/monitor.py [PART]...

`scores` sets it beside three baselines. Each method sees only the data known in each week of 2015-2019, leaves the last
eight weeks out of its baseline, and has its interval widened by the bulletin's own factor. The scores are of the
national total in the latest week. `alerts` counts false alerts, and how often a rise of 10% is found, in every country
that has temperatures. `delays` times the first alert of a crisis. The tables go to data/results.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import statsmodels.api as sm
from observed import OBSERVED, both_sexes, countries, observed, quiet, store

import wlc
from wlc.applications.normal import WIDENING
from wlc.base.workers import run_each
from wlc.evaluation.baselines import five_year_mean, serfling
from wlc.panel import weeks
from wlc.panel.crisis import chosen_spells, marked_weeks
from wlc.panel.seasons import season_shift

WINDOW = 8
RISE = 1.1
# The first week of each is the first in which deaths were plainly above those of other years.
CRISES = {"france-national": "2003-W32", "france-totals": "2003-W32", "spain": "2020-W11", "poland": "2020-W41"}


def farrington(panel: wlc.Panel) -> tuple[float, float, float]:
    """Quasi-Poisson on seven like weeks of each of five past years, with a trend and past outbreaks weighed down."""
    deaths = panel.deaths.sum(["region", "age"]).values
    back = np.array([round(years * weeks.WEEKS_PER_YEAR) + k for years in range(1, 6) for k in range(-3, 4)])
    back = back[back < len(deaths)]
    counts = deaths[-1 - back]
    design = sm.add_constant(-back / 52.18)
    weights = np.ones(len(back))
    for _ in range(2):
        fit = sm.GLM(counts, design, sm.families.Poisson(), var_weights=weights).fit(scale="X2")
        residuals = 1.5 * (counts ** (2 / 3) - fit.mu ** (2 / 3)) / (fit.mu ** (1 / 6) * np.sqrt(max(fit.scale, 1)))
        weights = np.where(residuals > 2.58, 1 / np.maximum(residuals, 1) ** 2, 1)
        weights /= weights.mean()
    mean = np.exp(fit.params[0])
    spread = 1.96 * 2 / 3 * np.sqrt((max(fit.scale, 1) + mean * fit.bse[0] ** 2) / mean)
    return mean, mean * (1 - spread) ** 1.5, mean * (1 + spread) ** 1.5


def national(panel: wlc.Panel) -> wlc.Panel:
    """Sum a panel to one series, with an exposure that is standardised for age."""
    one = panel.select(regions=panel.regions.codes[:1], ages=panel.ages[:1])
    standardised = panel.exposure * panel.deaths.sum("time") / panel.exposure.sum("time")
    deaths, exposure = (cells.sum(["region", "age"]).values[None, :, None] for cells in (panel.deaths, standardised))
    return replace(one, deaths=one.deaths.copy(data=deaths), exposure=one.exposure.copy(data=exposure))


def one_week(task: tuple[str, str, str]) -> list[dict]:
    name, week, part = task
    quiet()
    panel = observed(name, 2022).until(week)
    total = national(panel)
    bounds = {"farrington": np.array(farrington(panel))}
    before = total.until(weeks.week_label(panel.time[-WINDOW - 1]))
    for method, baseline in {"serfling": serfling, "five-year mean": five_year_mean}.items():
        forecast = baseline(before, total.exposure[:, -1:], chosen_spells(before, "find"))
        summary = forecast.summary([], (0.025, 0.975), n_paths=1000)
        bounds[method] = np.array([summary["mean"].item(), *summary["quantiles"].values])
    widened = {method: each[0] + WIDENING * (each - each[0]) for method, each in bounds.items()}
    bounds = {"monitor": wlc.monitor(panel, WINDOW)["expected"].values[-1], **widened}
    known = {"part": part, "data": name, "week": week, "observed": float(panel.deaths[:, -1].sum())}
    return [known | {"method": method} | dict(zip(("mean", "lower", "upper"), each)) for method, each in bounds.items()]


def run(tasks: list[tuple[str, str, str]]) -> pd.DataFrame:
    rows = pd.DataFrame([row for rows in run_each(one_week, tasks, "Weeks", n_jobs=-1) for row in rows])
    missed = (rows["lower"] - rows["observed"]).clip(lower=0) + (rows["observed"] - rows["upper"]).clip(lower=0)
    return rows.assign(
        covered=100.0 * (missed == 0),
        alerts=100.0 * (rows["observed"] > rows["upper"]),
        error=100 * (rows["observed"] - rows["mean"]).abs() / rows["observed"],
        interval_score=100 * (rows["upper"] - rows["lower"] + 40 * missed) / rows["observed"],
    )


def scores(years: tuple[int, int] = (2015, 2019), every: int = 1) -> pd.DataFrame:
    labels = list(map(weeks.week_label, weeks.mondays_of_years(*years)[::every]))
    rows = run([(name, week, "") for name in OBSERVED for week in labels])
    # Set each method's threshold so that 2.5% of the real weeks pass it, and then raise every week by a tenth.
    height = (rows["observed"] - rows["mean"]) / (rows["upper"] - rows["mean"])
    threshold = height.groupby([rows["data"], rows["method"]]).transform("quantile", 0.975)
    rows["detected"] = 100.0 * ((RISE * rows["observed"] - rows["mean"]) / (rows["upper"] - rows["mean"]) > threshold)
    # The two French sets are the same deaths.
    both = pd.concat([rows, rows[rows["data"] != "france-totals"].assign(data="pooled")])
    columns = ["covered", "alerts", "error", "interval_score", "detected"]
    return both.groupby(["data", "method"], sort=False)[columns].mean()


def one_window(task: tuple[str, str, str]) -> pd.DataFrame:
    """Run a bulletin on the real deaths, and again with a tenth more in two of its weeks, a month apart."""
    country, name, week = task
    quiet()
    panel = both_sexes(name, None).until(week)
    factor = np.ones(len(panel.time))
    factor[[-5, -1]] = RISE
    is_raised = factor[-WINDOW:] > 1
    real = wlc.monitor(panel, WINDOW)
    raised = wlc.monitor(replace(panel, deaths=panel.deaths * factor[:, None]), WINDOW)
    northern_week = (real["week"].values - season_shift(panel) - 1) % 52 + 1
    whole = both_sexes(name, None)
    in_crisis = marked_weeks(whole, chosen_spells(whole, "find")).any(axis=0)[whole.time.isin(real["time"].values)]
    rows = pd.DataFrame({
        "country": country,
        "season": np.where((northern_week >= 16) & (northern_week <= 48), "outside winter", "winter"),
        "first alert, false": 100.0 * real["alert"].values,
        "first alert, found": np.where(is_raised, 100.0 * raised["alert"].values, np.nan),
        "second alert, false": 100.0 * real["alert_unexplained"].values,
        "second alert, found": np.where(is_raised, 100.0 * raised["alert_unexplained"].values, np.nan),
    })  # fmt: skip
    return rows[real["observed"].notnull().values & ~in_crisis]


def alerts() -> pd.DataFrame:
    """Test each country's last five years up to 2019, and the Netherlands' three since the pandemic."""
    spans = [(country, name, both_sexes(name).years[1] - 4, both_sexes(name).years[1]) for country, name in countries()]
    spans.append(("Netherlands, 2023-2025", "netherlands", 2023, 2025))
    tasks = [
        (country, name, weeks.week_label(monday))
        for country, name, first, last in spans
        for monday in weeks.mondays_of_years(first, last).intersection(both_sexes(name, None).time)[
            WINDOW - 1 :: WINDOW
        ]
    ]
    rows = pd.concat(run_each(one_window, tasks, "Bulletins", n_jobs=-1))
    return rows.groupby(["country", "season"], sort=False).mean()


def delays() -> pd.DataFrame:
    """Weeks from each crisis's start to the first alert."""
    tasks = [
        (name, weeks.week_label(weeks.mondays_in(start)[0] + k * weeks.WEEK), str(k))
        for name, start in CRISES.items()
        for k in range(4)
    ]
    first = run(tasks).query("alerts > 0").groupby(["data", "method"], sort=False)["part"].min().astype(int)
    return first.unstack().assign(start=pd.Series(CRISES))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (scores, alerts, delays)}
    if sys.argv[1:] == ["choices"]:
        print(scores((2009, 2014), every=5).round(1))
    else:
        for part in sys.argv[1:] or parts:
            store(f"monitor_{part}", parts[part]())
