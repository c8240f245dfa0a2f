"""Score the nowcast on the CDC's past editions.

Usage: python benchmarks/nowcast.py

Each edition after the sixth is nowcast from it and the earlier ones alone. The target is the week that ended 14 to 20
days before, and the truth its last count, if that came at least 20 weeks after it. The method's settings were chosen
on the national series and on every other state in alphabetical order, so only the other states are a fair test.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from observed import quiet, store

import wlc
from wlc.applications.nowcast import read_editions
from wlc.base.workers import run_each

SETS = {"national": "delays-us", "by state": "delays-us-states"}
CHAIN_LADDER_EDITIONS = 6


def chain_ladder(rows: pd.DataFrame, delay: int) -> pd.Series:
    """Give each region's growth from a delay in weeks to the end, by the plain method over the last six editions."""
    rows = rows.sort_values("reported")
    by_week = rows.groupby(["region", "time"])
    rows = rows.assign(before=by_week["value"].shift(), then=by_week["reported"].shift()).dropna()
    rows = rows[(rows["reported"] - rows["then"]).dt.days <= 14]
    rows = rows[rows["reported"].isin(np.unique(rows["reported"])[-CHAIN_LADDER_EDITIONS:])]
    rows = rows.assign(delay=((rows["then"] - rows["time"]).dt.days - 6) // 7).query("@delay <= delay < 52")
    sums = rows.groupby(["region", "delay"])[["value", "before"]].sum()
    return (sums["value"] / sums["before"].where(sums["before"] > 0)).groupby("region").prod()


def one_edition(task: tuple[pd.DataFrame, pd.Timestamp]) -> pd.DataFrame:
    quiet()
    rows, edition = task
    latest = rows[(rows["reported"] == edition) & ((edition - rows["time"]).dt.days - 6).between(14, 20)]
    if latest.empty or (rows["reported"].max() - latest["time"].iloc[0]).days < 146:
        return pd.DataFrame()
    start = latest["time"].iloc[0]
    raw = latest.set_index("region")["value"]
    final = rows[rows["time"] == start].sort_values("reported").groupby("region")["value"].last()[raw.index]
    known = rows[rows["reported"] <= edition]
    result = wlc.nowcast(known.rename(columns={"time": "week_start", "value": "deaths"}))
    bounds = result["deaths"].sel(time=start + pd.Timedelta(days=1), region=raw.index.tolist()).to_pandas()
    last_year = known[known["time"] == start - pd.Timedelta(weeks=52)].sort_values("reported")
    estimates = {
        "as reported": raw,
        "same week of last year": last_year.groupby("region")["value"].last().reindex(raw.index),
        "chain ladder": raw * chain_ladder(known, 2)[raw.index],
        "nowcast": bounds["estimate"],
    }
    scores = pd.DataFrame({method: 100 * (each / final - 1).abs() for method, each in estimates.items()})
    return scores.assign(covered=100.0 * final.between(bounds["lower"], bounds["upper"]))


if __name__ == "__main__":
    table = {}
    for level, name in SETS.items():
        rows = read_editions(Path(os.environ["WLC_DATA"], name), None, None)[0]
        tasks = [(rows, pd.Timestamp(edition)) for edition in np.unique(rows["reported"])[CHAIN_LADDER_EDITIONS:]]
        scores = pd.concat(run_each(one_edition, tasks, "Editions", n_jobs=-1))
        parts = {level: scores}
        if len(regions := sorted(rows["region"].unique())) > 1:
            parts["states that chose nothing"] = scores[scores.index.isin(regions[1::2])]
        for label, part in parts.items():
            # A method is scored only if it has an estimate of most counts. The states' editions hold under 14 months.
            table[label] = {"counts": len(part), **part.mean().where(part.notna().mean() > 0.5)}
    store("nowcast", pd.DataFrame.from_dict(table, orient="index").rename_axis("level"))
