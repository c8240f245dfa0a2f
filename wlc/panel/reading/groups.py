"""Age groups and regions that overlap, or that differ from one table to the next."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from wlc.base.errors import listing
from wlc.panel import labels
from wlc.panel.reading.tidy import ALL_AGES, WHOLE, Tidy


def merge_ages(wide: pd.DataFrame, groups: Iterable[str]) -> pd.DataFrame:
    """Columns of ages, summed into `groups`. In each row any parts that tile a group will do; if none do, it is NaN."""
    spans = sorted((labels.age_span(age), age) for age in wide.columns)
    merged = {}
    for group in groups:
        first, past = labels.age_span(group)
        reached = {float(first): pd.Series(0.0, wide.index)}
        for (start, end), age in spans:
            if start in reached and end <= past:
                summed = reached[start] + wide[age]
                reached[end] = reached[end].fillna(summed) if end in reached else summed
        merged[group] = reached.get(past, np.nan)
    return pd.DataFrame(merged, wide.index)


def with_ages(table: Tidy, groups: list[str]) -> Tidy:
    if set(groups) <= set(table.rows["age"].unique()) and not _overlapping(table.rows["age"].unique()):
        return table.keep(table.rows["age"].isin(groups))
    rows = table.rows.assign(row=table.rows.index)
    merged = merge_ages(rows.pivot(index=["region", "time"], columns="age", values="value"), groups)
    long = merged.melt(var_name="age", ignore_index=False).reset_index()
    # Each new row keeps the place of one that it was made from.
    places = rows.groupby(["region", "time"])["row"].first().reindex(merged.index)
    return replace(table, rows=long.set_axis(np.tile(places, len(groups)))[table.rows.columns])


def without_overlaps(deaths: Tidy, notes: list[str]) -> Tidy:
    """The narrowest groups that the deaths have in nearly all their weeks."""
    ages = deaths.rows["age"].unique()
    if not (overlapping := _overlapping(ages)):
        return deaths
    starts, ends = map(set, zip(*map(labels.age_span, ages)))
    loose = [
        age
        for age in overlapping
        if labels.age_span(age)[0] not in ends | {min(starts)} or labels.age_span(age)[1] not in starts | {max(ends)}
    ]
    deaths.refuse(deaths.rows["age"].isin(loose), "overlaps another age group; keep groups that fit together", "age")
    present = (
        deaths.rows.dropna()[["time", "age"]]
        .drop_duplicates()
        .groupby("time")["age"]
        .agg(frozenset)
        .value_counts(normalize=True)
    )
    usual = [each for each, share in present.items() if share > 0.1 and len(each) > 1] or [present.index[0]]
    groups = _between(set.intersection(*map(_edges, usual)))
    notes.append(f"{deaths.name}: its ages overlap or change over the years, and are taken as {listing(groups, 30)}.")
    return with_ages(deaths, groups)


def common_ages(deaths: Tidy, population: Tidy, notes: list[str]) -> tuple[Tidy, Tidy]:
    """Both tables in the deaths' groups, or in wider ones where the population has no finer."""
    ours = sorted(deaths.rows["age"].unique(), key=labels.age_span)
    theirs = sorted(population.rows["age"].unique(), key=labels.age_span)
    if set(ours) <= set(theirs):
        if (
            all(age.isdigit() for age in ours[:-1])
            and len(ours) > 2
            and not _edges(ours) >= _edges(theirs)
            and np.diff([labels.age_span(age)[0] for age in ours]).min() > 1
        ):
            deaths.sheet.fail(f"the ages {listing(ours, 3)} could be single years or groups; write groups like 50-54")
        return deaths, with_ages(population, ours)
    if theirs[-1].isdigit() and int(theirs[-1]) >= 90 and ours[-1].endswith("+"):
        notes.append(f"{population.name}: its last age, {theirs[-1]}, is taken as {theirs[-1]}+.")
        population = replace(population, rows=population.rows.replace({"age": {theirs[-1]: f"{theirs[-1]}+"}}))
        theirs[-1] += "+"
    if ours == [ALL_AGES] and "age" not in deaths.sheet:
        ours = _between({min(_edges(theirs)), max(_edges(theirs))})
        deaths = replace(deaths, rows=deaths.rows.assign(age=ours[0]))
    shared = _edges(ours) & _edges(theirs)
    outside = [
        age for age in ours if not min(shared, default=np.inf) <= labels.age_span(age)[0] < max(shared, default=0)
    ]
    cause = f"is not in {population.name}, which has {listing(theirs, 3)}; add it there, or leave it out here"
    deaths.refuse(deaths.rows["age"].isin(outside) & ~deaths.rows["age"].duplicated(), cause, "age")
    if shared != _edges(ours):
        deaths = with_ages(deaths, ours := _between(shared))
        notes.append(f"{deaths.name}: merged its ages into {listing(ours, 30)}, as the population has no finer.")
    notes.append(f"{population.name}: summed its ages into the groups of the deaths.")
    return deaths, with_ages(population, ours)


def _edges(ages: Iterable[str]) -> set[float]:
    return {edge for age in ages for edge in labels.age_span(age)}


def _between(edges: set[float]) -> list[str]:
    groups = labels.age_groups(int(edge) for edge in edges if edge < np.inf)
    return groups if np.inf in edges else groups[:-1]


def _overlapping(ages: Iterable[str]) -> list[str]:
    spans = {age: labels.age_span(age) for age in ages}
    return [
        age for age, (a, b) in spans.items() if any(other != age and c < b and a < d for other, (c, d) in spans.items())
    ]


def without_sums(deaths: Tidy, notes: list[str]) -> tuple[Tidy, list[str]]:
    """Drop each region, such as a country or a province, that holds others."""
    if deaths.rows["region"].nunique() < 2:
        return deaths, []
    cells = deaths.rows.pivot(index=["time", "age"], columns="region", values="value")
    wholes = _holding_by_code(cells)
    wholes += _holding_by_counts(cells.drop(columns=wholes).dropna())
    if wholes:
        notes.append(f"{deaths.name}: left out region {listing(wholes, 12)}, whose deaths are the sum of others'.")
    return deaths.keep(~deaths.rows["region"].isin(wholes)), wholes


def _holding_by_code(cells: pd.DataFrame) -> list[str]:
    """Those whose code begins others', as in NUTS, and whose counts agree with that."""
    codes = list(cells.columns)
    wholes = []
    for code in sorted(codes, key=len, reverse=True):
        if parts := [other for other in codes if other != code and other.startswith(code) and other not in wholes]:
            both = cells[[code, *parts]].dropna()
            rest = both[code] - both[parts].sum(axis="columns")
            is_nuts = re.fullmatch(r"[A-Z]{2}[0-9A-Z]{0,2}", code) and any(re.search(r"\d", part) for part in parts)
            if len(both) and (
                _is_sum(both[code].to_numpy(), rest.to_numpy()) or (is_nuts and (rest >= 0).mean() > 0.99)
            ):
                wholes.append(code)
    return wholes


def _holding_by_counts(cells: pd.DataFrame) -> list[str]:
    """From the smallest up, regress each region on the smaller ones. A sum gets weights of 0 and 1, and no noise."""
    if len(cells) < 2 * cells.shape[1]:
        return []
    cells = cells[cells.sum().sort_values(kind="stable").index]
    counts = cells.to_numpy()
    wholes: list[str] = []
    twins: list[str] = []
    leaves: list[int] = []
    gram = counts.T @ counts
    factor = np.zeros((counts.shape[1],) * 2)
    for k, code in enumerate(cells.columns):
        n = len(leaves)
        projected = solve_triangular(factor[:n, :n], gram[leaves, k], lower=True) if n else np.zeros(0)
        left = gram[k, k] - projected @ projected
        if n and left < 0.3 * counts[:, k].sum():
            weights = solve_triangular(factor[:n, :n].T, projected).round()
            if set(weights) <= {0, 1} and _is_sum(counts[:, k], counts[:, k] - counts[:, leaves] @ weights):
                (wholes if weights.sum() > 1 else twins).append(code)
                continue
        if left > 1e-9 * gram[k, k]:
            factor[n, : n + 1] = *projected, np.sqrt(left)
            leaves.append(k)
    # A city that is also a state has a twin. With no sums about, twins are only alike.
    return wholes + twins * bool(wholes)


def _is_sum(whole: np.ndarray, rest: np.ndarray) -> bool:
    """Whether what the parts leave is a few deaths of unknown place, where unrelated counts would differ by chance."""
    return bool(
        whole.sum() > 0
        and abs(rest.mean()) <= 0.05 * whole.mean()
        and np.var(rest - whole * rest.mean() / whole.mean()) < 0.1 * whole.mean()
    )


def respelled(tables: dict[str, Tidy]) -> dict[str, Tidy]:
    """Give each region its longest spelling, the one that kept its leading zeros."""
    written = [code for table in reversed(tables.values()) for code in table.rows["region"].unique()]
    spelling = {labels.region_key(code): code for code in sorted(written, key=len)}
    respell = {code: spelling[labels.region_key(code)] for code in written}
    if "region" not in tables["deaths"].sheet and len(named := set(respell.values()) - {WHOLE}) == 1:
        respell[WHOLE] = named.pop()
    return {
        name: replace(table, rows=table.rows.assign(region=table.rows["region"].map(respell)))
        for name, table in tables.items()
    }


def with_regions(table: Tidy, deaths: Tidy, wholes: list[str], notes: list[str], is_driver: bool) -> Tidy:
    """A population or a driver for just the deaths' regions. A driver's national or wider series serves its parts."""
    codes = list(deaths.rows["region"].unique())
    sizes = table.rows["region"].value_counts()
    extra = [code for code in sizes.index if code not in codes]
    absent = [code for code in codes if code not in sizes]
    national = [code for code in extra if labels.is_total(code) or len(sizes) == 1]
    if absent and len(codes) == 1 and not national and "region" not in deaths.sheet and not is_driver:
        notes.append(f"{table.name}: summed its {len(extra)} regions, as the deaths have none.")
        return table.combined(len(extra), region=codes[0])
    sources = {}
    for code in absent if is_driver or len(codes) == 1 else ():
        wider = [other for other in extra if other in wholes and code.startswith(other)] or [
            o for o in extra if o.isupper() and len(o) == 2 and code.startswith(o)
        ]
        if found := max(wider, key=len, default=None) or next(iter(national), None):
            sources[code] = found
    if unserved := [code for code in absent if code not in sources]:
        cause = (
            f"is not in {table.name}, which has {listing(sizes.index, 3)}; "
            f"add it there{', or give one series for all' * is_driver}"
        )
        deaths.refuse(deaths.rows["region"].isin(unserved) & ~deaths.rows["region"].duplicated(), cause, "region")
    extra = [code for code in extra if code not in sources.values()]
    slips = [
        code for code in extra if sizes[code] < sizes.max() / 10 and code not in wholes and not labels.is_total(code)
    ]
    table.refuse(
        table.rows["region"].isin(slips) & ~table.rows["region"].duplicated(),
        f"is not in {deaths.name}; correct or remove it",
        "region",
    )
    if unused := [code for code in extra if code not in wholes]:
        notes.append(f"{table.name}: left out region {listing(unused)}, which the deaths lack.")
    if sources and len(codes) > 1:
        notes.append(f"{table.name}: a national or wider series serves {len(sources)} regions.")
    borrowed = (table.rows[table.rows["region"] == source].assign(region=code) for code, source in sources.items())
    return replace(table, rows=pd.concat([table.rows[table.rows["region"].isin(codes)], *borrowed]))
