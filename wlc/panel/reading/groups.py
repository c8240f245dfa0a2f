"""Age groups and regions that overlap, or that differ from one table to the next."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.panel import labels
from wlc.panel.reading.rows import ALL_AGES, WHOLE, Tidy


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
        return table.leave_out(~table.rows["age"].isin(groups), "ages that the deaths do not have")
    rows = table.rows.assign(row=table.rows.index)
    keys = list(table.rows.columns.drop(["age", "value"]))
    wide = rows.pivot(index=keys, columns="age", values="value")
    merged = merge_ages(wide, groups)
    if table.sheet.account.came_in is not None:
        surplus = wide.sum(axis="columns") - merged.sum(axis="columns")
        is_whole = merged.notna().all(axis="columns")
        table.enter_loss(surplus[~is_whole].sum(), "weeks whose ages do not make up the groups")
        if repeated := surplus[is_whole].sum().round(6):
            table.sheet.account.leave_out("age groups that overlap others", repeated)
    long = merged.melt(var_name="age", ignore_index=False).reset_index()
    # Each new row keeps the place of one that it was made from.
    places = rows.groupby(keys)["row"].first().reindex(merged.index)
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


def as_one_age_if_overlapping(table: Tidy) -> Tidy:
    """Where one cell has both 65+ and 85+, its total is not the sum of its rows. Groups may still change over time."""
    rows = table.rows
    if not _overlapping(ages := rows["age"].unique()):
        return table
    if not any(map(_overlapping, set(rows.groupby(list(rows.columns.drop(["age", "value"])))["age"].agg(frozenset)))):
        return table
    return with_ages(table, _between({min(_edges(ages)), max(_edges(ages))}))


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


def _as_one_region(population: Tidy, code: str, notes: list[str]) -> Tidy:
    """Sum the regions, unless one of them is the whole, which the others add up to once or several times."""
    rows = population.rows
    people = rows.groupby("region")["value"].sum().sort_values()
    n_times = people.iloc[:-1].sum() / max(people.iloc[-1], 1)
    if len(people) > 2 * round(n_times) > 0 and abs(n_times / round(n_times) - 1) < 1e-3:
        notes.append(f"{population.name}: took its region {people.index[-1]}, which is the sum of the others.")
        population.sheet.account.leave_out(f"the parts of region {people.index[-1]}")
        return replace(population, rows=rows[rows["region"] == people.index[-1]].assign(region=code))
    ages = [name for name in people.index if re.match(r"\d+ ?(\+|[-–] ?\d)", name)]
    if 1 < len(ages) < len(people):
        population.sheet.fail(
            f"its regions {listing(ages)} look like ages, and would count everyone again; leave them out with values=",
            [{"values": {"region": dict.fromkeys(ages)}}],
        )
    notes.append(f"{population.name}: summed its {len(people)} regions, as the deaths have none.")
    return population.combined(len(people), region=code)


def with_regions(table: Tidy, deaths: Tidy, wholes: list[str], notes: list[str], is_driver: bool) -> Tidy:
    """A population or a driver for just the deaths' regions. A driver's national or wider series serves its parts."""
    codes = list(deaths.rows["region"].unique())
    sizes = table.rows["region"].value_counts()
    extra = [code for code in sizes.index if code not in codes]
    absent = [code for code in codes if code not in sizes]
    national = [code for code in extra if labels.is_total(code) or len(sizes) == 1]
    if absent and len(codes) == 1 and not national and "region" not in deaths.sheet and not is_driver:
        return _as_one_region(table, codes[0], notes)
    sources = {}
    for code in absent if is_driver or len(codes) == 1 else ():
        wider = [other for other in extra if other in wholes and code.startswith(other)] or [
            o for o in extra if o.isupper() and len(o) == 2 and code.startswith(o)
        ]
        if found := max(wider, key=len, default=None) or next(iter(national), None):
            sources[code] = found
    if unserved := [code for code in absent if code not in sources]:
        cause = f"is not in {table.name}, which has {listing(sizes.index, 3)}; add it there"
        if is_driver:
            cause += ", or give one series for all"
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
    if extra:
        table.sheet.account.leave_out(f"region {listing(extra)}, which the panel lacks")
    if sources and len(codes) > 1:
        notes.append(f"{table.name}: a national or wider series serves {len(sources)} regions.")
    borrowed = (table.rows[table.rows["region"] == source].assign(region=code) for code, source in sources.items())
    return replace(table, rows=pd.concat([table.rows[table.rows["region"].isin(codes)], *borrowed]))
