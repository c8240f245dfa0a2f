"""The publishers' own files, against the tidy data sets and against sums made another way."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from helpers import real
from sources.invented import box, write_eobs, write_raster

import wlc
from wlc import sources
from wlc.panel.regions import neighbours_from_outlines
from wlc.sources.readers.population_grid import cell_weights


def tidy(relative):
    return pd.read_csv(real(relative), dtype={"region": str})


def test_the_workbook_gives_the_tidy_population():
    regions = sources.read_departments(real("raw/v_departement_2024.csv"))
    assert (len(regions), regions["01"], len(set(regions.values()))) == (94, "84", 12)
    ours = sources.read_population(real("raw/estim-pop-dep-sexe-aq-1975-2025.xlsx"), regions, range(50, 100, 5))
    theirs = tidy("france-reconstructed/population.csv")
    both = theirs.assign(year=theirs["date"].str[:4].astype(int)).merge(ours, "left", ["region", "sex", "age", "year"])
    np.testing.assert_array_equal(both["population_y"], both["population_x"])


def test_a_workbook_cell_that_is_no_number_is_named(tmp_path):
    rows = [["", "Hommes", None, "Femmes", None], ["", *["0 à 4 ans", "5 ans et plus"] * 2], ["01", 1, 2, 3, 4]]
    pd.DataFrame([*rows, ["02", 5, 6, "n.d.", 8]]).to_excel(
        path := tmp_path / "people.xlsx", sheet_name="2020", header=False, index=False
    )
    assert sources.read_population(path, {"01": "84"}, [0, 5])["population"].tolist() == [3, 4, 1, 2]
    with pytest.raises(wlc.DataError, match="sheet 2020, row 4, column 4: this is not a number"):
        sources.read_population(path, {"01": "84", "02": "32"}, [0, 5])


def test_region_names_and_outlines():
    names = sources.read_region_names(real("raw/v_region_2024.csv"))
    drawn = sources.read_outlines(real("raw/regions-version-simplifiee.geojson"))
    assert len(drawn.codes) == 13 and drawn.names == {code: names[code] for code in drawn.codes}
    neighbours = neighbours_from_outlines(drawn.outlines)
    assert sum(map(len, neighbours.values())) == 46 and neighbours["94"] == []


def test_regional_sentinelles_files_give_the_tidy_ili():
    theirs = tidy("france-totals/ili.csv.gz").set_index(["region", "year", "week"])["ili"]
    old, api = (
        sources.read_sentinelles(real(f"raw/sentinelles-{name}-3-RDD.csv")).set_index(theirs.index.names)["ili"]
        for name in ("2019", "api")
    )
    # The 2019 file's last weeks were revised later.
    settled = theirs[theirs.index.get_level_values("year") < 2019]
    assert settled.isna().sum() == 42
    # The tidy table has zeros for 1989-W19, which this file, like the national one, marks as having no estimate.
    unmarked = (settled.index.get_level_values("year") == 1989) & (settled.index.get_level_values("week") == 19)
    np.testing.assert_array_equal(old.reindex(settled.index), settled.mask(unmarked))
    np.testing.assert_array_equal(api.reindex(theirs.index), theirs.fillna(0))


def test_the_other_sentinelles_layouts():
    national = sources.read_sentinelles(real("raw/sentinelles-2025-3-PAY.csv")).set_index(["year", "week"])["ili"]
    assert national.isna().sum() == 1 and np.isnan(national[1989, 19])
    weekly = tidy("france-national/ili.csv").set_index(["year", "week"])["ili"]
    assert np.corrcoef(national.reindex(weekly.index), weekly)[0, 1] > 0.99
    other = real("raw/sentinelles-2026-25-RDD-ds2.csv")
    with pytest.raises(wlc.DataError, match="indicator '25' is not the one wanted"):
        sources.read_sentinelles(other)
    by_position = (
        pd.read_csv(other, skiprows=1, na_values="-").astype({"geo_insee": str}).sort_values(["geo_insee", "week"])
    )
    np.testing.assert_array_equal(sources.read_sentinelles(other, indicator=25)["ili"], by_position.iloc[:, 4])


def test_eurostats_tsv_gives_the_tidy_spanish_deaths():
    ours = sources.read_eurostat(real("raw/eurostat-demo_r_mwk2_05-ES-F-Y_GE90.tsv"), country="ES")
    theirs = tidy("spain/deaths.csv.gz").query("age == '90+'").replace({"region": {"ES30": "ES3"}})
    both = theirs.merge(ours, "left", ["region", "sex", "age", "year", "week"])
    np.testing.assert_array_equal(both["deaths_y"], both["deaths_x"])


@pytest.mark.warns("wide.tsv: 30.0% of the deaths have an unknown week")
def test_eurostats_two_layouts_agree(tmp_path):
    cells = {("XX11", "Y85-89"): ("5 p", "7 "), ("XX11", "Y_GE90"): ("2 ", ": "), ("XX11", "TOTAL"): ("9 ", "9 ")}
    cells |= {("XX1", "Y85-89"): ("1 ", "1 "), ("XX11", "UNK"): ("1 ", "1 ")}
    wide = ["unit,sex,age,geo\\time\t2020W53 \t2021W01 \t2020W99 "]
    wide += [f"NR,F,{age},{geo}\t{first}\t{second}\t3 " for (geo, age), (first, second) in cells.items()]
    long = ["DATAFLOW,age,sex,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG"]
    for (geo, age), pair in cells.items():
        long += [
            f"ESTAT,{age},F,{geo},{week},{cell[0].strip(':')}," for week, cell in zip(("2020-W53", "2021-W01"), pair)
        ]
    for name, lines in (("wide.tsv", wide), ("long.csv", long)):
        (tmp_path / name).write_text("\n".join(lines))
        table = sources.read_eurostat(tmp_path / name, nuts_level=2, age_starts=[85])
        assert table.fillna(-1).to_numpy().tolist() == [
            ["XX11", "female", "85+", 2020, 53, 7],
            ["XX11", "female", "85+", 2021, 1, -1],
        ]
        (tmp_path / name).write_text("\n".join(lines).replace("Y_GE90", "oldest"))
        with pytest.raises(wlc.DataError, match="age 'oldest' is not an age code"):
            sources.read_eurostat(tmp_path / name)


@pytest.mark.parametrize("name", ["reg_2018_v25.0e", "Germany_2000-2002_v26.0e"])
def test_eobs_means_weighted_by_gpw(name):
    path, grid = real(f"raw/tg_ens_mean_0.25deg_{name}.nc"), real("raw/gpw_v4_population_count_rev11_2000_15_min.tif")
    # This box follows cell edges, and takes in some of the North Sea.
    ours = sources.regional_temperature(path, {"coast": box(7, 52, 10, 54.5)}, grid)
    with xr.open_dataset(path) as dataset, rasterio.open(grid) as raster:
        cells = dataset["tg"].sel(latitude=slice(52, 54.5), longitude=slice(7, 10)).load()
        people = raster.read(1, masked=True).filled(0)[142:152, 748:760][::-1]
    assert cells.isnull().any()
    expected = cells.weighted(xr.DataArray(people, dims=("latitude", "longitude"))).mean(["latitude", "longitude"])
    np.testing.assert_allclose(ours["temperature"], expected, atol=0.0051)


def test_a_cell_that_lapses_does_not_move_its_regions_level(tmp_path):
    celsius = np.array([[[10, 20], [0, 0]], [[np.nan, 20], [0, 0]], [[np.nan, np.nan], [0, 0]]])
    write_eobs(tmp_path / "tg.nc", celsius, pd.date_range("2020-01-01", periods=3))
    write_raster(tmp_path / "people.tif", np.array([[300, 100], [-200, 50]]))
    table = sources.regional_temperature(tmp_path / "tg.nc", {"south": box(0, 45, 2, 46)}, tmp_path / "people.tif")
    np.testing.assert_array_equal(table["temperature"], [12.5, 12.5, np.nan])


def test_only_the_population_layers_of_gpws_netcdf_are_read(tmp_path):
    axes = {"raster": np.arange(1, 21), "latitude": [46.5, 45.5], "longitude": [0.5, 1.5]}
    xr.DataArray(np.arange(1.0, 21)[:, None, None] * [[1, 2], [3, 4]], axes, name="Population").to_netcdf(
        tmp_path / "gpw.nc"
    )
    weights = cell_weights(
        tmp_path / "gpw.nc", {"all": box(0, 45, 2, 47)}, np.array([45.5, 46.5]), np.array([0.5, 1.5])
    )
    np.testing.assert_allclose(weights[0], [[15, 20], [5, 10]])
