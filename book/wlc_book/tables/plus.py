"""The stored evaluation of `plus` on the observed data sets."""

import pandas as pd

from wlc.base.files import ROOT
from wlc_book import page
from wlc_book.labels import set_name


def stored_results(name: str) -> pd.DataFrame:
    """A table that a script in `benchmarks/` wrote to `data/results`."""
    return pd.read_csv(ROOT / "data" / "results" / f"{name}.csv", dtype={"model": str})


def plus_targets(long_range: pd.DataFrame, short_range: pd.DataFrame) -> page.Shown:
    plus = long_range.query("model == 'plus'").set_index(["level", "data"])
    next_week = short_range.query("model == 'plus' and ahead == 1 and level == 'week'").set_index("data")["change"]
    covered = 100 * plus["share_covered"]["week"]
    weeks = plus["change"]["week"]
    cells = plus["change"]["cell"]
    targets = {
        "Weekly totals covered: 90 to 98%": (covered, covered.between(90, 98).all()),
        "CRPS of weekly totals: −5% or better": (weeks, weeks.max() <= -5),
        "CRPS of cells: never over +1%": (cells, cells.max() <= 1),
        "CRPS of cells: −2% on average": (cells, cells.mean() <= -2),
        "CRPS one week ahead: −25% or better": (next_week, next_week.max() <= -25),
    }
    table = pd.DataFrame({name: values for name, (values, _) in targets.items()}).T.rename_axis(
        index="target", columns=None
    )
    table["met"] = [bool(met) for _, met in targets.values()]
    missed = "; ".join(table.index[~table["met"]])
    finding = f"Missed: {missed}." if missed else "Every target is met."
    return page.table(table, "Coverage, and changes from Model 6, in per cent.", 1) + page.say(finding)


def plus_choices(choices: pd.DataFrame) -> page.Shown:
    panes = {}
    for column, title in (("week", "CRPS of weekly totals"), ("cell", "CRPS of cells"), ("covered", "Totals covered")):
        table = (
            choices.pivot_table(column, "variant", "data", sort=False)
            .rename(columns=set_name)
            .rename_axis(columns=None)
        )
        unit = "in per cent" if column == "covered" else "as a per cent change from Model 6 with the same drivers"
        panes[title] = page.table(table.assign(mean=table.mean(axis="columns")), f"{title} up to 2014, {unit}.", 1)
    return page.tabs(panes)
