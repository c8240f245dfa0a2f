"""Tables of forecasts and their scores."""

from typing import Any

import pandas as pd
import xarray as xr

from wlc.applications.life import ALL_REGIONS
from wlc.applications.monitor import Dimension, monitor
from wlc.base.files import atomic, spreadsheet_csv
from wlc.base.published import published
from wlc.model.reporting import table as as_table
from wlc.panel.panel import Panel
from wlc.panel.weeks import week_label
from wlc_book import labels, page

SCORE_TITLES = {
    "rmse": "Table 3. Root mean squared error",
    "mae": "Table 3. Mean absolute error",
    "crps": "Table 4. CRPS",
    "log_score": "Table 4. Log score",
    "coverage": "Table 5. Coverage of the 95% interval, both ends included",
    "coverage_strict": "Coverage of the 95% interval, neither end included",
    "interval_score": "Table 5. Interval score",
    "process_share": "Table 6. The share of the interval's width that comes from the time series",
}


def _column_names(scores: pd.DataFrame) -> pd.Series:
    suffix = scores["covariates"].map({"none": "", "observed": " obs.", "simulated": " sim."})
    return scores["model"].map(labels.model_name).str.replace("Model ", "M") + suffix


def _best(table: pd.DataFrame, score: str, axis: int = 1) -> pd.DataFrame | None:
    if score == "process_share":
        return None
    loss = (table.round(2) - 0.95).abs().round(2) if "coverage" in score else table.round(2)
    return loss.eq(loss.min(axis=axis), axis=1 - axis)


def score_tables(scores: pd.DataFrame, panel: Panel, *names: str) -> page.Shown:
    """For each named score, ages × models, with the published table in a tab if the cells are the paper's."""
    sources = {"": scores}
    if labels.has_paper_cells(panel):
        sources[", published"] = published("tables3to6_forecast_scores")
    panes = {}
    findings = []
    for name in names:
        for suffix, source in sources.items():
            rows = source[source["score"] == name]
            if rows.empty:
                continue
            table = rows.assign(model=_column_names(rows)).pivot_table("value", "age", "model", sort=False)
            caption = SCORE_TITLES[name] + (", as published by Robben and Barigou." if suffix else ".")
            panes[labels.score_name(name) + suffix] = page.table(table, caption, best=_best(table, name))
            if not suffix and "coverage" not in name and name != "process_share":
                overall = table.loc["Overall"]
                findings.append(
                    f"{overall.idxmin()} has the lowest overall {labels.score_name(name)}, {overall.min():,.2f}."
                )
    return page.tabs(panes) + (page.say(*findings) if findings else page.NOTHING)


def overall_scores(scores: pd.DataFrame, caption: str) -> page.Shown:
    names = ["rmse", "crps", "log_score", "interval_score", "coverage"]
    rows = scores[scores["age"] == "Overall"]
    table = rows.assign(model=_column_names(rows)).pivot_table("value", "model", "score", sort=False)[names]
    best = pd.concat([_best(table[[name]], name, axis=0) for name in names], axis="columns")
    finding = f"{table['crps'].idxmin()} has the lowest CRPS, {table['crps'].min():,.2f}."
    return page.table(
        table.rename(columns=labels.score_name), caption, best=best.rename(columns=labels.score_name)
    ) + page.say(finding)


def comparison(compared: pd.DataFrame, caption: str) -> page.Shown:
    """A table from `wlc.compare`, perhaps with more levels in front of its index."""
    shown = pd.DataFrame({
        "CRPS": compared["crps"],
        "change (%)": compared[["change", "lower", "upper"]].apply(page.interval, axis="columns", places=1),
        "covered (%)": 100 * compared["share_covered"],
    }).rename(index=labels.model_name, level="model")  # fmt: skip
    groups = shown["CRPS"].groupby(level=shown.index.names[:-1])
    best = (shown["CRPS"] == groups.transform("min")).to_frame()
    return page.table(shown, caption, {"covered (%)": 1}, best, compared.round(4).reset_index())


def orders(table: pd.DataFrame, caption: str) -> page.Shown:
    shown = table.set_axis(table["order"].map(str) + table["seasonal_order"].map(lambda s: str(s) if any(s) else ""))
    shown = shown[["aic", "bic"]].rename(columns=str.upper).rename_axis("order")
    return page.table(shown, caption, 1, shown == shown.min())


def yearly(summary: xr.Dataset, caption: str) -> page.Shown:
    table = summary["quantiles"].to_pandas().T.rename(columns=lambda level: f"{level:.1%}").rename_axis(columns=None)
    return page.table(pd.concat([summary["mean"].to_series(), table], axis="columns").rename(index=str), caption, 0)


def excess(excesses: xr.Dataset, panel: Panel, caption: str) -> page.Shown:
    """From `wlc.excess` with one dimension in `by`."""
    (dim,) = excesses["observed"].dims
    columns = {
        "deaths": excesses["observed"].values,
        "expected": excesses["expected"].sel(bound="estimate").values,
        "excess": [page.interval(row) for row in excesses["excess"]],
        "excess (%)": [page.interval(row, 1) for row in excesses["percent"]],
    }
    index = pd.Index([panel.regions.names.get(label, str(label)) for label in excesses[dim].values.tolist()], name=dim)
    return page.table(pd.DataFrame(columns, index), caption, 0, download=excesses.to_dataframe().round(2).reset_index())


def life_table(table: pd.DataFrame) -> page.Shown:
    year = table["year"].max()
    rows = table[(table["region"] == ALL_REGIONS) & (table["year"] == year)].set_index("age")
    shown = {
        label: rows.filter(like=name).apply(page.interval, axis="columns", places=places)
        for name, label, places in (("death_probability", "one-year q", 4), ("life_expectancy", "years remaining", 1))
    }
    caption = f"All regions in {year}, with 95% intervals. The CSV has every region and year."
    return page.table(pd.DataFrame(shown), caption, download=table.round(6))


def bulletin_csv(panel: Panel, weeks: int, exclude: Any, path: str | None, **options: Any) -> page.Shown:
    """Each week in total, by region and by age: a link, and a file at `path` if that is given."""
    splits: list[list[Dimension]] = [["time"], ["time", "region"], ["time", "age"]]
    parts = [as_table(monitor(panel, weeks, by, exclude=exclude, **options), panel).reset_index() for by in splits]
    rows = pd.concat(parts).fillna({"region": "all", "age": "all"})
    rows = rows.round(dict.fromkeys(rows.select_dtypes("float"), 2))
    rows = rows.assign(time=rows["time"].map(week_label)).rename(columns={"time": "week"})
    rows = rows[["week", "region", "age", *rows.columns.drop(["week", "region", "age"])]]
    if path:
        with atomic(path) as draft:
            draft.write_text(spreadsheet_csv(rows), encoding="utf-8-sig")
    return page.Shown(f"<p>The whole bulletin: {page.csv_link(rows, 'bulletin')}.</p>", f"[CSV] {len(rows)} rows")
