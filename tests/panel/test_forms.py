"""One panel, written in many of the forms that people have, is read back as itself."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from helpers import real, state_a_huge_size, toy_tables, write_tables
from hypothesis import given, settings
from hypothesis import strategies as st

import wlc
from wlc.cli import main
from wlc.panel import weeks
from wlc.panel.reading import text

KEYS = ["region", "sex", "age"]


def clean_tables(regions=("AB11", "AB12", "AB21")):
    tables = toy_tables(regions, years=(2014, 2016))
    tables["population"]["population"] = 1_000_000
    del tables["regions"]
    return tables


CLEAN = wlc.load(clean_tables())


def assert_alike(panel, clean=CLEAN, drivers=("temperature", "ili")):
    np.testing.assert_array_equal(panel.time, clean.time)
    np.testing.assert_allclose(panel.deaths, clean.deaths)
    np.testing.assert_allclose(panel.exposure, clean.exposure)
    for name in drivers:
        np.testing.assert_allclose(*(each.drivers[name].sel(time=clean.time) for each in (panel, clean)))


def dated(table, column="date", days=0):
    return table.assign(**{column: weeks.monday(table["year"], table["week"]) + pd.Timedelta(days=days)}).drop(
        columns=["year", "week"]
    )


def daily(deaths):
    days = pd.concat(dated(deaths, days=day).assign(deaths=(deaths["deaths"] + day) // 7) for day in range(7))
    first = days[days["date"] == days["date"].min()]
    return pd.concat([first.assign(date=first["date"] - pd.Timedelta(days=1)), days])


def split_at_new_year(deaths):
    """As the Dutch office does: 2014 gets a week 53 of three days, and 2016 a week 0."""
    parts = []
    for (year, week), label in {(2015, 1): (2014, 53), (2015, 53): (2016, 0)}.items():
        part = deaths[(deaths["year"] == year) & (deaths["week"] == week)]
        parts.append(part.assign(year=label[0], week=label[1], deaths=part["deaths"] * 3 // 7))
    return pd.concat([deaths.assign(deaths=deaths["deaths"].sub(pd.concat(parts)["deaths"], fill_value=0)), *parts])


def with_sums(names):
    def add(deaths):
        keys = list(deaths.columns.drop("deaths"))
        above = (
            deaths.assign(region=deaths["region"].map(level)).groupby(keys, as_index=False).sum() for level in names
        )
        return pd.concat([deaths, *above])

    return add


def across(*keys):
    def widen(table):
        value = table.columns[-1]
        if not set(keys) <= set(table):
            return table
        label = (
            table[keys[0]]
            if len(keys) == 1
            else table["year"].astype(str) + "-W" + table["week"].astype(str).str.zfill(2)
        )
        index = list(table.columns.drop([*keys, value]))
        return table.assign(label=label).pivot(index=index, columns="label", values=value).reset_index()

    return widen


CONTENT = {
    "as it is": lambda deaths: deaths,
    "named sums": with_sums([{"AB11": "North", "AB12": "North"}, lambda _: "The country"]),
    "coded sums": with_sums([lambda code: code[:3], lambda code: code[:2]]),
    "unknowns": lambda t: pd.concat([
        t, t[:3].assign(sex="Not stated"), t[:3].assign(age="UNK"), t[:3].assign(region="ABXX")
    ]),
    "both sexes": lambda t: pd.concat([t, t.assign(sex="M", deaths=7)]),
    "finer ages later": lambda t: pd.concat([
        t.query("year < 2016 or age == '50-54'"),
        *(t.query("year == 2016 and age == '55+'").assign(age=age, deaths=lambda r, k=k: (r["deaths"] + k) // 2)
          for k, age in enumerate(["55-79", "80+"])),
    ]),
}  # fmt: skip
TIMES = {
    "numbers": lambda deaths: deaths,
    "mondays": dated,
    "sundays": lambda deaths: dated(deaths, days=6),
    "week ending": lambda deaths: dated(deaths, "Week ending", 6),
    "month names": lambda deaths: dated(deaths).assign(week=lambda t: t.pop("date").dt.strftime("%d-%b-%y")),
    "daily": daily,
    "split": split_at_new_year,
    "weeks across": across("year", "week"),
    "week numbers across": across("week"),
    "ages across": across("age"),
}
POPULATIONS = {
    "as it is": lambda people: people,
    "single years": lambda t: pd.concat(
        [t.query("age == '55+'"), *(t.query("age == '50-54'").assign(age=a, population=200_000) for a in range(45, 55))]
    ),
    "short": lambda t: t.query("date < '2015-06'"),
    "weekly": lambda t: clean_tables()["deaths"].drop(columns="deaths").assign(population=1_000_000),
    "years across": lambda t: across("date")(t.assign(date=t["date"].str[:4])),
}
WEATHER = {
    "as it is": lambda weather: weather,
    "regions across": across("region"),
    "aliases": lambda t: t.rename(columns={"temperature": "TMean (°C)", "region": "geo", "date": "Day"}),
    "long dates": lambda t: t.assign(date=pd.to_datetime(t["date"]).dt.strftime("%A, %B %d, %Y")),
    "local": lambda t: t.assign(date=pd.to_datetime(t["date"]).dt.tz_localize("Asia/Tokyo").astype(str)),
    "utc": lambda t: t.assign(
        date=pd.to_datetime(t["date"]).dt.tz_localize("Europe/London").dt.tz_convert("UTC").astype(str)
    ),
    "indexed": lambda t: t.assign(date=pd.to_datetime(t["date"])).set_index(["region", "date"]),
}


def save(table, folder, name, form):
    if form == "frame":
        return table
    table = table.reset_index() if table.index.names[0] else table
    content = table.to_csv(index=False, sep={"tsv": "\t", "txt": ";"}.get(form, ","))
    content = (
        content
        if form == "tsv"
        else f"Table 4: {name}\n\n{content}\n1) Provisional, and rounded, "
        "mostly, to, whole, numbers, here\nSource: the office, 2021\n"
    )
    path = folder / f"{name}.{form}"
    if form == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("export/table.csv", content)
    else:
        path.write_text(content)
    return path


def one_of(forms):
    return st.sampled_from(list(forms))


@settings(max_examples=40)
@given(
    one_of(CONTENT),
    one_of(TIMES),
    one_of(POPULATIONS),
    one_of(WEATHER),
    one_of(["frame", "csv", "tsv", "txt", "zip"]),
    st.randoms(),
)
def test_any_mix_of_forms_gives_the_clean_panel(tmp_path_factory, content, time, population, weather, form, random):
    tables, folder = clean_tables(), tmp_path_factory.mktemp("forms")
    tables["deaths"] = TIMES[time](CONTENT[content](tables["deaths"]).reset_index(drop=True))
    tables["deaths"] = tables["deaths"].sample(frac=1, random_state=random.randrange(99))
    tables["population"], tables["temperature"] = (
        POPULATIONS[population](tables["population"]),
        WEATHER[weather](tables["temperature"]),
    )
    assert_alike(wlc.load({name: save(table, folder, name, form) for name, table in tables.items()}))


def loaded(options=None, **changes):
    tables = clean_tables()
    return wlc.load(
        tables | {name: change(tables.get(name, tables["temperature"])) for name, change in changes.items()},
        **options or {},
    )


def said(panel):
    return " ".join(panel.notes)


def test_weeks_from_another_weekday_take_the_weather_of_their_own_days():
    panel = loaded(deaths=lambda t: dated(t, "week_ending", 4))
    earlier = loaded(temperature=lambda t: t.assign(date=pd.to_datetime(t["date"]) + pd.Timedelta(days=2)))
    assert_alike(panel, earlier)


def test_american_weeks_are_suggested_and_read():
    def american(table):
        wednesday = weeks.monday(table["year"], table["week"]) + pd.Timedelta(days=2)
        return table.assign(year=wednesday.year, week=(wednesday.day_of_year - 1) // 7 + 1)

    with pytest.raises(wlc.DataError, match="MMWR"):
        loaded(deaths=american)
    assert_alike(loaded({"weeks": "mmwr"}, deaths=american, ili=american), drivers=["ili"])


def test_utc_that_may_be_the_next_day_needs_a_zone():
    def in_utc(table):
        return table.assign(date=pd.to_datetime(table["date"]).dt.tz_localize("Asia/Tokyo").dt.tz_convert("UTC"))

    with pytest.raises(wlc.DataError, match="pass timezone="):
        loaded(temperature=in_utc)
    assert_alike(loaded({"timezone": "Asia/Tokyo"}, temperature=in_utc))


def test_the_total_is_women_and_men_and_a_default_says_what_it_chose():
    def both(table):
        return pd.concat([table, table.assign(sex="male")])

    total = loaded({"sex": "total"}, deaths=both, population=both)
    np.testing.assert_allclose([total.deaths, total.exposure], [2 * CLEAN.deaths, 2 * CLEAN.exposure])
    assert "also have male" in said(loaded(deaths=both, population=both))
    with pytest.raises(wlc.DataError, match="lacks the column 'sex'"):
        loaded(deaths=both, population=lambda t: t.drop(columns="sex"))


@pytest.mark.warns("no borders")
def test_without_a_population_only_rates_are_refused():
    fit = wlc.fit(loaded(population=lambda _: None), ["temperature"])
    np.testing.assert_allclose(fit.expected(), wlc.fit(CLEAN, ["temperature"]).expected(), rtol=1e-4)
    for needs_rates in (
        fit.rates,
        lambda: wlc.life_table(wlc.predict(fit, until=2017)),
        lambda: wlc.attributable_deaths(fit, unit="rate"),
    ):
        with pytest.raises(wlc.DataError, match="no table population"):
            needs_rates()


def test_a_national_winter_series_serves_every_region_all_year():
    panel = loaded(
        ili=lambda t: t.query("region == 'AB11' and not 20 < week < 40").assign(
            region="AB", ili=lambda r: 15 + 400 * (r["week"] == 5)
        )
    )
    assert set(panel.drivers["ili"].sel(time=panel.time).values.ravel()) == {15, 415} and "off-season" in said(panel)
    with pytest.warns(wlc.DataWarning, match="ili of 2015-W21 to 2015-W39 .* is missing"):
        loaded(ili=lambda t: t.query("year != 2015 or not 20 < week < 40"))


@pytest.mark.parametrize(
    ("mark", "value", "message"), [("<5", 2.5, "middle of their range"), ("*", np.nan, "biases rates upwards")]
)
def test_suppressed_counts(mark, value, message):
    with pytest.warns(wlc.DataWarning, match=message):
        panel = loaded(deaths=lambda t: t.assign(deaths=t["deaths"].astype(str).mask(t["deaths"].between(1, 4), mark)))
    np.testing.assert_array_equal(panel.deaths, CLEAN.deaths.where((CLEAN.deaths == 0) | (CLEAN.deaths > 4), value))


@pytest.mark.parametrize("code", [-9999, -999.9, -99, 9999, 999.9])
def test_codes_for_no_value_in_any_driver(code):
    def coded(name):
        return lambda t: t.assign(temperature=t["temperature"].mask(t.index.isin([300, 500, 700]), code)).rename(
            columns={"temperature": name}
        )

    panel = loaded(temperature=coded("temperature"), dew=coded("dew"))
    assert max(float(abs(panel.drivers[name]).max()) for name in ("temperature", "dew")) < 30 and "3 values" in said(
        panel
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(population=t["population"] / 100), "hundreds or thousands"),
        (lambda t: t.assign(population=t["population"].mask(t["region"] == "AB12", 9000)), "region AB12"),
        (lambda t: t.assign(population=t["population"].mask(t.index == 5, 0)), "row 5: population '0' is zero"),
    ],
)
def test_a_population_that_cannot_be_right(change, message):
    with pytest.raises(wlc.DataError, match=message):
        loaded(population=change)


def test_unknowns_are_left_out_with_their_share():
    panel = loaded(deaths=lambda t: pd.concat([t, t[:1].assign(week=99, deaths=t["deaths"].sum() // 99)]))
    assert "1 rows of unknown week, with 1.00% of the deaths" in said(panel)


def test_regions_that_are_only_alike_are_kept():
    twins = loaded(deaths=lambda t: t.assign(deaths=t.groupby(["age", "year", "week"])["deaths"].transform("first")))
    assert len(twins.regions.codes) == 3 and wlc.load(clean_tables(("1", "11", "12"))).regions.codes == [
        "1",
        "11",
        "12",
    ]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1250", "Středočeský Jihočeský Plzeňský"),
        ("cp1251", "София Пловдив Варна"),
        ("cp1253", "Αττική Κρήτη Θεσσαλία"),
        ("cp932", "東京都 大阪府 北海道"),
        ("gbk", "北京市 上海市 广东省"),
        ("cp1252", "Liège Namur Luxembourg"),
    ],
)
def test_code_pages(tmp_path, page, names):
    rows = "".join(f"{code},{name}\n" for code, name in zip(CLEAN.regions.codes, names.split()))
    (tmp_path / "r.csv").write_bytes(f"region,name\n{rows}".encode(page))
    assert list(loaded(regions=lambda _: tmp_path / "r.csv").regions.names.values()) == names.split()


def test_one_stray_byte_and_an_encoding_that_is_given(tmp_path):
    assert text.decode(tmp_path, "Île,Łódź,caf".encode() + b"\xe9")[0] == "Île,Łódź,café"
    assert text.decode(tmp_path, "Plzeň".encode("cp1250"), "cp1250")[0] == "Plzeň"


def test_a_folder_with_its_own_names_an_old_workbook_and_strays(tmp_path):
    tables = clean_tables()
    sheet = (book := xlwt.Workbook()).add_sheet("Bevölkerung")
    for row, cells in enumerate(
        [list(people := tables.pop("population")), ["", "", "years", "", "persons"], *people.values.tolist()]
    ):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "population.xls")
    tables["Sterbefälle"] = tables.pop("deaths").rename(columns={"deaths": "Anzahl"})
    about = {"tables": {"deaths": "Sterbefälle.csv"}, "columns": {"Anzahl": "deaths"}}
    for name, content in {
        "about.json": json.dumps(about),
        "notes.txt": "Ask again.",
        "old.csv": "a\0",
        "plot.png": "",
        "ili.txt": "",
    }.items():
        (tmp_path / name).write_text(content)
    assert_alike(panel := wlc.load(write_tables(tmp_path, tables)))
    assert all(name in said(panel) for name in ("notes.txt", "old.csv", "plot.png", "ili.txt", "gives units"))


def test_the_size_limit_holds_for_zips_and_frames(tmp_path):
    clean_tables()["deaths"].to_csv(tmp_path / "deaths.csv.zip")
    state_a_huge_size(tmp_path / "deaths.csv.zip")
    long = pd.DataFrame(np.broadcast_to(np.int8(1), (41_000_000, 1)), columns=["deaths"], copy=False)
    for table in (long, tmp_path / "deaths.csv.zip"):
        with pytest.raises(wlc.DataError, match="over the limit"):
            wlc.load({"deaths": table})


@pytest.mark.parametrize(("country", "years"), [("NLD", (2000, 2019)), ("ISL", (2000, 2019)), ("USA", (2016, 2019))])
def test_the_human_mortality_databases_input_files(country, years):
    path, sex = real(f"raw/{country}stmf.csv.gz"), "total" if country == "USA" else "female"
    raw = pd.read_csv(path, na_values=".", low_memory=False)
    totals = raw[(raw["Age"] == "TOT") & (raw["Sex"] == sex[0].replace("t", "b")) & raw["Year"].between(*years)]
    assert float(wlc.load(path, sex, years, weeks="mmwr" if country == "USA" else None).deaths.sum()) == pytest.approx(
        totals["Deaths"].sum(), rel=1e-3
    )


def test_the_human_mortality_databases_output_file_brings_its_population(tmp_path):
    ages, people = ["0_14", "15_64", "65_74", "75_84", "85p"], np.array([2e6, 9e6, 1e6, 5e5, 2e5])
    table = (
        clean_tables()["deaths"][["year", "week"]]
        .drop_duplicates()
        .rename(columns=str.title)
        .assign(CountryCode="XYZ", Sex="f")
    )
    counts = np.random.default_rng(0).poisson([10, 300, 300, 500, 600], (len(table), 5))
    table[[f"D{age}" for age in ages]], table[[f"R{age}" for age in ages]] = counts, 52 * counts / people
    (tmp_path / "stmf.csv").write_text(
        "#Short-term Mortality Fluctuations\n#Last modified: 2021\n"
        + table.assign(DTotal=counts.sum(1), Split=0).to_csv(index=False)
    )
    panel = wlc.load(tmp_path)
    assert panel.ages == ["0-14", "15-64", "65-74", "75-84", "85+"]
    np.testing.assert_allclose([panel.deaths[0], 52.18 * panel.exposure[0]], [counts, np.tile(people, (len(table), 1))])


def test_londons_daily_file_gives_the_daily_literatures_minimum():
    path = real("raw/london-daily-1993-2006.csv.gz")
    panel, days = wlc.load(path), pd.read_csv(path, parse_dates=["date"], index_col="date")
    np.testing.assert_array_equal(panel.deaths.squeeze(), days["death"]["1993-01-04":].resample("W").sum())
    assert wlc.fit(panel).minimum_mortality().item() == pytest.approx(19.1, abs=0.6)


def test_check_prints_what_it_read_and_the_years_that_would_work(tmp_path, capsys):
    tables = clean_tables()
    tables["temperature"] = tables["temperature"].query("date > '2015-11-01'")
    assert main(["check", str(write_tables(tmp_path, tables))]) == 1
    printed = capsys.readouterr()
    assert "Read deaths.csv: 942 values by week" in printed.out and "years=(2016, 2016))" in printed.err


def test_check_points_out_gaps_breaks_and_jumps():
    tables = toy_tables(years=(2010, 2019))
    people, deaths = tables["population"], tables["deaths"].drop([3, 4])
    people["population"] = np.where((people["region"] == "02") & (people["date"] >= "2015"), 1.08e6, 1e6)
    deaths.loc[(deaths["region"] == "11") & (deaths["year"] >= 2017), "deaths"] *= 2
    report = wlc.check(tables | {"deaths": deaths})
    for finding in (
        "Région 01 2.",
        "breaks its trend by January 2015, in region Région 02 (+7.6%)",
        "jumps in 2017, in Région 11",
    ):
        assert finding in report
