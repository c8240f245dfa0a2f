"""Sentences about excess deaths, bulletins, life tables and portfolios."""

import pandas as pd
import xarray as xr

from wlc.applications.monitor import causes_in
from wlc.base.errors import listing
from wlc.panel import weeks
from wlc.panel.panel import Panel
from wlc.plot.style import driver_name
from wlc_book.page import Shown, interval, roughly, say


def borne(excess: xr.Dataset, year: int, panel: Panel | None = None) -> Shown:
    """Of an excess by age, or by the panel's regions."""
    estimates = (
        excess.sel(bound="estimate").to_dataframe().rename(index=panel.regions.names if panel else "ages {}".format)
    )
    most = estimates["excess"].idxmax()
    steepest = estimates["percent"].idxmax()
    highest = estimates["percent"].max()
    rise = "so was the steepest rise" if steepest == most else f"the steepest rise in {steepest}"
    return say(
        f"In {year}, "
        f"deaths were {estimates['observed'].sum() / estimates['expected'].sum() - 1:+z.1%} against those expected.",
        (
            f"The largest excess was in {most}, and {rise} ({highest:+z.1f}%)."
            if len(estimates) > 1 and highest > 0
            else ""
        ),
    )


def bulletin(total: xr.Dataset, peak: bool = False) -> Shown:
    """Lead with the latest week, or with the `peak` of the excess."""
    counted = total.dropna("time", subset=["observed"])
    alerts = list(map(weeks.week_label, total["time"].values[total["alert"].values]))
    if not counted.sizes["time"]:
        return say("None of these weeks has been reported yet.")
    excess = counted["observed"] - counted["expected"].sel(bound="estimate")
    week = counted.isel(time=excess.values.argmax() if peak else -1)
    parts = (f"{driver_name(str(cause))} {float(counted[cause].sum()):+z,.0f}" for cause in causes_in(total))
    return say(
        f"{weeks.week_label(week['time'].values)} has {float(week['observed']):,.0f} deaths, "
        f"where the baseline has {interval(week['expected'])}.",
        f"There is an alert for {listing(alerts, 8)}." if alerts else "No week has an alert.",
        f"Over these weeks, the gap is made of {listing(parts)}.",
        (f"The baseline leaves out {listing(total.attrs['left_out'])}." if total.attrs["left_out"] else ""),
    )


def alerts(result: xr.Dataset, panel: Panel) -> Shown:
    flags = result["alert"].to_series().rename(panel.regions.names)
    return say(
        f"There is an alert for {listing(flags.index[flags], 8)}."
        if flags.any()
        else f"No {flags.index.name} has an alert."
    )


def life(table: pd.DataFrame, age: int) -> Shown:
    latest = table[(table["region"] == "all") & (table["year"] == table["year"].max())]
    rows = latest[latest["age"] >= min(age, latest["age"].max())].iloc[0]
    return say(
        f"At age {rows['age']}, the rates of {rows['year']} leave "
        f"{interval(rows.filter(like='life_expectancy'), 1)} years to live."
    )


def portfolio(risk: xr.Dataset) -> Shown:
    own = risk.isel(quantity=-1, year=0)
    mean = float(own["mean"])
    at_risk = float(own["value_at_risk"])
    shortfall = float(own["expected_shortfall"])
    return say(
        f"In {int(own['year'])}, the portfolio's {own['quantity'].item()} have a mean of {roughly(float(mean))}.",
        f"The one-in-200 year is {at_risk / mean - 1:.1%} higher, "
        f"and the expected shortfall {shortfall / mean - 1:.1%} higher.",
        f"In the other tail, the one-in-200 year is {1 - float(own['lower_value_at_risk']) / mean:.1%} lower.",
    )
