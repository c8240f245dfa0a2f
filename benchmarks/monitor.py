"""Score the bulletin on the reporting half of the countries: python benchmarks/monitor.py [PART]...

`weeks` runs a bulletin every eight weeks of each country's last five years to 2019, with only the data known then. It
counts the alerts, and how often a rise of 10% is found, and scores the usual baseline beside three others.
`institute` sets the alerts against the Robert Koch-Institut's z. The tables go to data/results.
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from halves import half
from observed import both_sexes, countries, quiet, store

import wlc
from wlc.base.workers import run_each
from wlc.evaluation.baselines import five_year_mean, serfling
from wlc.panel import weeks
from wlc.panel.crisis import chosen_spells, marked_weeks
from wlc.panel.seasons import season_shift

WINDOW = 8
RISE = 1.1
# Each of the other baselines is scored with whichever of these factors on its interval suits it better.
WIDENINGS = (1.0, 1.25)
SINCE_THE_PANDEMIC = "Netherlands, 2023-2025"


def hybrid_farrington(deaths: np.ndarray) -> tuple[float, float, float]:
    """Give the last week's mean and interval, by quasi-Poisson on seven like weeks of each of five past years.

    It has the 1996 algorithm's windows and 2/3 power, and from Noufaily and others (2013) the trend that is always kept
    and the limit of 2.58 above which past outbreaks are weighed down.
    """
    back = np.array([round(years * weeks.WEEKS_PER_YEAR) + k for years in range(1, 6) for k in range(-3, 4)])
    back = back[back < len(deaths)]
    back = back[np.isfinite(deaths[-1 - back])]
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
    deaths, exposure = (
        cells.sum(["region", "age"], skipna=False).values[None, :, None] for cells in (panel.deaths, standardised)
    )
    return replace(one, deaths=one.deaths.copy(data=deaths), exposure=one.exposure.copy(data=exposure))


def other_baselines(panel: wlc.Panel) -> dict[str, np.ndarray]:
    """Give each one's mean and bounds (week, bound) for the latest weeks, whose deaths it does not see."""
    total = national(panel)
    deaths = total.deaths.values.ravel()
    ends = len(deaths) - np.arange(WINDOW)[::-1]
    bounds = {"hybrid Farrington": np.array([hybrid_farrington(deaths[:end]) for end in ends])}
    before = total.until(weeks.week_label(panel.time[-WINDOW - 1]))
    for method, baseline in {"serfling": serfling, "five-year mean": five_year_mean}.items():
        forecast = baseline(before, total.exposure[:, -WINDOW:], chosen_spells(before, "find"))
        bounds[method] = forecast.interval("time").transpose("time", "bound").values
    return bounds


def one_window(task: tuple[str, str, str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run a bulletin on the real deaths, and again with a tenth more in two of its weeks, a month apart."""
    country, name, week = task
    quiet()
    whole = both_sexes(name, None)
    panel = whole.until(week)
    factor = np.ones(len(panel.time))
    factor[[-5, -1]] = RISE
    is_raised = factor[-WINDOW:] > 1
    default, usual = wlc.monitor(panel), wlc.monitor(panel, baseline="usual")
    raised = wlc.monitor(replace(panel, deaths=panel.deaths * factor[:, None]), baseline="usual")
    northern_week = (usual["week"].values - season_shift(panel) - 1) % 52 + 1
    in_crisis = marked_weeks(whole, chosen_spells(whole, "find")).any(axis=0)[whole.time.isin(usual["time"].values)]
    is_counted = usual["observed"].notnull().values & ~in_crisis
    alerts = pd.DataFrame({
        "country": country,
        "season": np.where((northern_week >= 16) & (northern_week <= 48), "outside winter", "winter"),
        "default alert": 100.0 * default["alert"].values,
        "usual baseline": 100.0 * usual["alert"].values,
        "usual baseline, rise": np.where(is_raised, 100.0 * raised["alert"].values, np.nan),
        "second alert": 100.0 * usual["alert_unexplained"].values,
        "second alert, rise": np.where(is_raised, 100.0 * raised["alert_unexplained"].values, np.nan),
    })  # fmt: skip
    bounds = {"monitor": usual["expected"].values} | ({} if country == SINCE_THE_PANDEMIC else other_baselines(panel))
    known = {"data": country, "observed": usual["observed"].values}
    forecasts = [
        pd.DataFrame(own, columns=["mean", "lower", "upper"]).assign(method=method, **known)
        for method, own in bounds.items()
    ]
    return alerts[is_counted], pd.concat(each[is_counted & ~usual["incomplete"].values] for each in forecasts)


def scored(rows: pd.DataFrame, widening: float) -> pd.DataFrame:
    lower, upper = (rows["mean"] + widening * (rows[bound] - rows["mean"]) for bound in ("lower", "upper"))
    missed = (lower - rows["observed"]).clip(lower=0) + (rows["observed"] - upper).clip(lower=0)
    by_week = pd.DataFrame({
        "covered": 100.0 * (missed == 0),
        "error": 100 * (rows["observed"] - rows["mean"]).abs() / rows["observed"],
        "interval_score": 100 * (upper - lower + 40 * missed) / rows["observed"],
    })  # fmt: skip
    by_country = by_week.groupby(rows["data"], sort=False).mean()
    by_country.loc["pooled"] = by_country.mean()
    return by_country.assign(widening=widening)


def every_week() -> None:
    """Test each country's last five years up to 2019, and the Netherlands' three since the pandemic."""
    last_years = {(country, name): both_sexes(name).years[1] for country, name in countries()}
    spans = [(*names, last - 4, last) for names, last in last_years.items() if half(names[0]) == "reporting"]
    spans.append((SINCE_THE_PANDEMIC, "netherlands", 2023, 2025))
    tasks = []
    for country, name, first, last in spans:
        mondays = weeks.mondays_of_years(first, last).intersection(both_sexes(name, None).time)
        tasks += [(country, name, week) for week in weeks.week_labels(mondays[WINDOW - 1 :: WINDOW])]
    alerts, forecasts = (pd.concat(each, ignore_index=True) for each in zip(*run_each(one_window, tasks, "Bulletins")))
    store("monitor_alerts", alerts.groupby(["country", "season"], sort=False).mean())
    scores = {}
    for method, rows in forecasts[forecasts["data"] != SINCE_THE_PANDEMIC].groupby("method", sort=False):
        tries = [scored(rows, widening) for widening in ((1.0,) if method == "monitor" else WIDENINGS)]
        scores[method] = min(tries, key=lambda table: table.at["pooled", "interval_score"])
    store("monitor_scores", pd.concat(scores, names=["method"]).swaplevel())


def institute() -> None:
    quiet()
    path = Path(os.environ["WLC_DATA"], "raw", "rki-germany-2016-2020.csv")
    theirs = pd.read_csv(path, parse_dates=["monday"], index_col="monday")["z"]
    rows = {}
    for week in weeks.week_labels(theirs.index[WINDOW - 1 :: WINDOW]):
        panel = both_sexes("germany", None).until(week)
        alerts = {each: wlc.monitor(panel, baseline=each)["alert"].to_series() for each in ("epidemic-free", "usual")}
        rows[week] = pd.DataFrame(alerts).assign(weeks=1)
    ours = pd.concat(rows.values())
    store(
        "monitor_institute", ours.groupby(np.where(theirs[ours.index] > 2, "above 2", "other")).sum().rename_axis("z")
    )


if __name__ == "__main__":
    parts = {"weeks": every_week, "institute": institute}
    with tempfile.TemporaryDirectory() as folder:
        # The latest weeks are no part of the fit, so a raised bulletin can reuse the real one's.
        wlc.set_config(cache=folder)
        for part in sys.argv[1:] or parts:
            parts[part]()
