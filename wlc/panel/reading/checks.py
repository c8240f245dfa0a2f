"""Whether the deaths and the population can both be true, and what else in a panel deserves a look."""

import difflib
import itertools
import re

import numpy as np
import pandas as pd

from wlc.base.errors import listing
from wlc.base.notes import Note
from wlc.panel import labels, weeks
from wlc.panel.panel import Panel
from wlc.panel.reading.account import suspect
from wlc.panel.reading.align import mondays_of
from wlc.panel.reading.rows import Tidy

# How many times the death rates may exceed, or fall short of, those of a rough Gompertz law.
_ODD = 6
_IMPOSSIBLE = 30
# One small cohort, such as that of a war, moves an age group by several per cent.
_CENSUS_BREAK = {"region": 0.008, "ages": 0.12}
_LEVEL_JUMP = 0.15
# The share by which rounded or suppressed parts may miss their total.
_ROUNDING = 0.03


def check_zeros(population: Tidy, deaths: Tidy) -> None:
    """A zero amid a sizeable population would be interpolated into a year of absurd rates."""
    rows = population.rows
    if (zero := rows["value"] == 0).any():
        died = deaths.rows.groupby(["region", "age"])["value"].sum()
        sizeable = rows.groupby(["region", "age"])["value"].transform("max") >= 50
        has_deaths = died.reindex(pd.MultiIndex.from_frame(rows[["region", "age"]])).to_numpy() > 0
        near = rows["time"].between(
            deaths.rows["time"].min() - 52 * weeks.WEEK, deaths.rows["time"].max() + 53 * weeks.WEEK
        )
        population.refuse(
            zero & sizeable & has_deaths & near,
            "is zero where there are deaths; leave an unknown count empty",
            "population",
        )


def check_rates(panel: Panel, population: Tidy) -> list[Note]:
    first, past = np.array([labels.age_span(age) for age in panel.ages]).T
    typical_age = np.where(past < np.inf, np.maximum((first + past) / 2, past - 15), np.maximum(first + 8, 58))
    usual = (panel.exposure * np.minimum(3e-4 + 3e-5 * np.exp(0.095 * typical_age), 0.5)).where(panel.deaths.notnull())
    deaths = panel.deaths.groupby("year").sum().sum("age").to_series()
    expected = usual.groupby("year").sum().sum("age").to_series()
    ratio = ((deaths + 20) / (expected + 20))[deaths > 0]
    region, year = ratio.idxmax() if len(ratio) else ("", 0)
    highest = f"in region {region} in {year}, death rates are {ratio.max():,.0f} times the usual for these ages"
    if ratio.max() > _IMPOSSIBLE:
        population.sheet.fail(f"{highest}. Is the population given in hundreds or thousands? Multiply it out")
    notes = []
    if ratio.max() > _ODD:
        odd = ratio.index[ratio > _ODD].unique("region")
        notes += suspect(f"{population.name}: {highest}. Check the population's unit, ages and sex.", regions=odd)
    if ratio.median() < 1 / _IMPOSSIBLE:
        notes += suspect(
            f"{population.name}: death rates are under a thirtieth of the usual for these ages. "
            "Check the population's unit."
        )
    return notes


def check_totals(deaths: Tidy) -> list[str]:
    """Compare the deaths with the table's own totals. Parts may fall short of a total, but cannot exceed it."""
    notes: list[str] = []
    for key, rows in deaths.totals.items():
        rows = rows.assign(time=mondays_of(rows["time"]))
        by = ["time"] if key == "region" or deaths.rows["region"].nunique() == 1 else ["region", "time"]
        sums = [each.groupby(by)["value"].sum(min_count=1) for each in (deaths.rows, rows)]
        gaps = rows["value"].isna().groupby([rows[name] for name in by]).any()
        parts, whole = pd.concat([sums[0], sums[1].mask(gaps)], axis="columns", join="inner").dropna().sum()
        if not whole or abs(parts / whole - 1) <= _ROUNDING:
            continue
        text = f"{deaths.name}: its {key}s add up to {parts / whole:.0%} of its own totals"
        if parts < whole:
            notes.append(f"{text}.")
        else:
            notes += suspect(f"{text}, so some deaths count twice. Leave out those that overlap, with values=.")
    return notes


def check_series(counts: np.ndarray, codes: list[str], name: str) -> list[Note]:
    """Warn of counts (region, week, age) that are running totals, and of one region under two names."""
    notes = []
    changes = np.diff(counts, axis=1)
    rises = np.sum(changes > 0, axis=1)
    falls = np.sum(changes < 0, axis=1)
    # A running total falls only when it starts again, as at New Year, or is revised.
    if (is_running := ((rises >= 12) & (falls <= 0.08 * rises)).any(axis=1)).any():
        where = f" in region {listing(np.array(codes)[is_running])}" if len(codes) > 1 else ""
        notes += suspect(
            f"{name}: the counts{where} hardly ever fall, and look like running totals. "
            "If they are cumulative, give each week's own deaths instead.",
            regions=np.array(codes)[is_running],
        )
    counted = np.isfinite(counts).any(axis=2)
    for first, second in itertools.combinations(np.flatnonzero(counted.any(axis=1) & ~counted.all(axis=1))[:200], 2):
        if len(notes) < 5 and not (counted[first] & counted[second]).any() and _are_alike(codes[first], codes[second]):
            notes += suspect(
                f"{name}: {codes[first]!r} and {codes[second]!r} never share a week, and may be two spellings of one "
                "region. If so, give it one name.",
                regions=(codes[first], codes[second]),
            )
    return notes


def _are_alike(first: str, second: str) -> bool:
    first, second = (re.sub(r"[\W_]", "", labels.plain(code)) for code in (first, second))
    if first == second:
        return True
    if re.search(r"\d", first + second):
        return False
    return first in second or second in first or difflib.SequenceMatcher(None, first, second).ratio() >= 0.75


def survey(panel: Panel) -> list[str]:
    """Gaps by region, breaks in the population, and jumps in the level of the deaths or of ILI."""
    lines = []
    names = panel.regions.names
    gaps = panel.deaths.isnull().any("age").sum("time").to_series()
    if gaps.any():
        lines.append(
            f"Weeks with a missing count: {listing((f'{names[code]} {n}' for code, n in gaps[gaps > 0].items()), 30)}."
        )
    for name, series in panel.drivers.items():
        if (gaps := series.reindex(time=panel.time).isnull().sum("time").to_series()).any():
            lines.append(
                f"Weeks with no {name}: {listing((f'{names[code]} {n}' for code, n in gaps[gaps > 0].items()), 30)}."
            )

    new_years = panel.exposure.sel(time=panel.exposure["week"] == 1).swap_dims(time="year")
    for label, people in {"region": new_years.sum("age"), "ages": new_years.sum("region").rename(age="ages")}.items():
        growth = pd.DataFrame(np.log(people.transpose("year", label).to_pandas() + 1)).diff()
        around = pd.concat([growth.shift(1), growth.shift(-1)], keys=[0, 1])
        odd = (growth - around.groupby(level=1).max()).clip(lower=0) + (growth - around.groupby(level=1).min()).clip(
            upper=0
        )
        for year, jumps in odd[odd.abs() > _CENSUS_BREAK[label]].dropna(how="all").iterrows():
            where = listing(f"{names.get(code, code)} ({jump:+.1%})" for code, jump in jumps.dropna().items())
            lines.append(f"The population breaks its trend by January {year}, in {label} {where}: a census?")

    by_year = [
        cells.where(panel.deaths.notnull()).groupby("year").sum().sum("age").to_pandas().T
        for cells in (panel.deaths, panel.exposure)
    ]
    whole = panel.deaths.notnull().any("age").groupby("year").sum().to_pandas().T >= 40
    change = pd.DataFrame(np.log((by_year[0] / by_year[1]).where(whole & (by_year[0] > 0)))).diff()
    for year, jumps in change[change.abs() > _LEVEL_JUMP + 4 / np.sqrt(by_year[0] + 1)].dropna(how="all").iterrows():
        where = listing(f"{names[code]} ({np.expm1(jump):+.0%})" for code, jump in jumps.dropna().items())
        lines.append(f"The death rate jumps in {year}, in {where}: a crisis, or a change in what is counted?")
    if "ili" in panel.drivers:
        floors = (
            panel.drivers["ili"]
            .reindex(time=panel.time)
            .mean("region")
            .to_series()
            .groupby(panel.deaths["year"].values)
            .quantile(0.25)
        )
        if len(risen := floors.index[floors > 3 * floors.shift(1).rolling(5, 2).median() + 5]):
            lines.append(f"The off-season level of ILI jumps in {listing(risen)}: has its definition changed?")
    return lines
