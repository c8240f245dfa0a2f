"""Whether the deaths and the population can both be true, and what else in a panel deserves a look."""

import numpy as np
import pandas as pd

from wlc.base.errors import caution, listing
from wlc.panel import labels, weeks
from wlc.panel.panel import Panel
from wlc.panel.reading.tidy import Tidy

# How many times the death rates may exceed, or fall short of, those of a rough Gompertz law.
_ODD = 6
_IMPOSSIBLE = 30
# One small cohort, such as that of a war, moves an age group by several per cent.
_CENSUS_BREAK = {"region": 0.008, "ages": 0.12}
_LEVEL_JUMP = 0.15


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


def check_rates(panel: Panel, population: Tidy) -> list[str]:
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
    return caution(
        f"{population.name}: {highest}. Check the population's unit, ages and sex." * bool(ratio.max() > _ODD),
        f"{population.name}: death rates are under a thirtieth of the usual for these ages. "
        "Check the population's unit." * bool(ratio.median() < 1 / _IMPOSSIBLE),
    )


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
