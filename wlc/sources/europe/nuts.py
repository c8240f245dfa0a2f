"""Regions that keep their borders through the changes of NUTS codes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components
from shapely.geometry import mapping, shape

from wlc.panel.regions import Regions

# A region's code, and for each edition the codes that make it up.
Makeup = dict[str, list[list[str]]]
# Outlines of two editions differ by slivers even where nothing moved.
_REAL_OVERLAP = 0.02


def steady_regions(editions: Sequence[Regions], short: set[str]) -> tuple[Regions, Makeup]:
    """The latest edition's regions. Those whose series are `short` join up, until older regions cover the same land."""
    latest = editions[0]
    members = [(0, code) for code in latest.codes if code in short]
    members += [
        (k, code)
        for k, older in enumerate(editions[1:], 1)
        for code in older.codes
        if code in short or code not in latest.names
    ]
    shapes = shapely.make_valid([shape(editions[k].outlines[code]) for k, code in members])
    # Before version 2.2, shapely fails on a view of an array together with the array itself.
    shared = shapely.area(shapely.intersection(shapes[:, None].copy(), shapes)) if members else np.zeros((0, 0))
    group = connected_components(shared > _REAL_OVERLAP * np.minimum.outer(*[np.diag(shared)] * 2))[1]
    makeup = {code: [[code]] for code in latest.codes}
    names = dict(latest.names)
    outlines = dict(latest.outlines)
    for number in set(group):
        parts = [
            [code for (k, code), own in zip(members, group) if k == edition and own == number]
            for edition in range(len(editions))
        ]
        if parts[0] and any(older and older != parts[0] for older in parts[1:]):
            code = "+".join(sorted(parts[0]))
            for part in parts[0]:
                del makeup[part]
            makeup[code] = list(filter(None, parts))
            names[code] = ", ".join(names[part] for part in parts[0])
            outlines[code] = mapping(
                shapely.union_all(shapely.make_valid([shape(outlines[part]) for part in parts[0]]))
            )
    return Regions(names, outlines=outlines).only(sorted(makeup)), makeup


def summed(table: pd.DataFrame, makeup: Makeup) -> pd.DataFrame:
    """The table for those regions. Each cell comes from the latest edition that has all its parts."""
    column = table.columns[-1]
    wide = table.pivot(index=table.columns[1:-1].tolist(), columns="region", values=column)
    sums = {
        code: pd.concat(
            [wide.reindex(columns=parts).sum(axis="columns", skipna=False) for parts in editions], axis="columns"
        )
        .bfill(axis="columns")
        .iloc[:, 0]
        for code, editions in makeup.items()
    }
    return (
        pd.DataFrame(sums)
        .melt(var_name="region", value_name=column, ignore_index=False)
        .reset_index()[table.columns]
        .dropna()
    )
