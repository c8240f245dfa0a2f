import re
import shutil

import geopandas
import pytest
import shapely
from helpers import real, small_fit, toy_tables

import wlc


def written(frame, kind, folder):
    if kind == "frame":
        return frame
    path = folder / f"regions.{kind}"
    if kind == "parquet":
        frame.to_parquet(path)
    else:
        (frame.to_crs(4326) if kind == "geojson" else frame).to_file(path)
    return path


@pytest.mark.parametrize("kind", ["frame", "geojson", "shp", "gpkg", "parquet"])
def test_polands_borders_from_each_kind_of_input_in_metres(kind, tmp_path):
    folder = real("poland")
    outlines = geopandas.read_file(folder / "regions.geojson").to_crs(2180)
    tables = {"deaths": folder / "deaths.csv.gz", "regions": written(outlines, kind, tmp_path)}
    panel = wlc.load(tables, "female", (2019, 2019))
    assert panel.laplacian.trace() / 2 == 34
    assert (panel.laplacian == wlc.load(folder, "female", (2019, 2019)).laplacian).all()


def test_regions_that_touch_are_neighbours_and_a_result_keeps_its_outlines():
    squares = [shapely.box(left, 45, left + 1, 46) for left in (0, 1, 5)]
    regions = geopandas.GeoDataFrame({"region": ["01", "02", "11"]}, geometry=squares, crs=4326).to_crs(3035)
    panel = wlc.load(toy_tables() | {"regions": regions})
    assert panel.laplacian.tolist() == [[1, -1, 0], [-1, 1, 0], [0, 0, 0]]
    mapped = wlc.table(panel.deaths.sum(["time", "age"]), panel, geometry=True)
    assert mapped.crs.to_epsg() == 4326
    assert mapped.total_bounds == pytest.approx([0, 45, 6, 46], abs=1e-3)


def test_a_fit_says_when_its_regions_have_no_borders():
    tables = toy_tables(years=(2012, 2019))
    del tables["regions"]
    with pytest.warns(wlc.DataWarning, match="border"):
        wlc.fit(wlc.load(tables), ["temperature"])
    assert not any("border" in note for note in small_fit().notes)


def neighbours(regions, codes=("1", "2", "3"), **options):
    deaths = toy_tables(codes)["deaths"]
    return wlc.load({"deaths": deaths, "regions": regions}, **options).regions.neighbours


ROW = [shapely.box(left, 45, left + 1, 46) for left in range(3)]


def test_row_numbers_are_not_the_codes_and_rival_columns_are_asked_about():
    regions = geopandas.GeoDataFrame({"FID": [1, 2, 3], "district": [2, 1, 3]}, geometry=ROW, crs=4326)
    assert neighbours(regions)["1"] == ["2", "3"]
    with pytest.raises(wlc.DataError, match="region 3 has deaths but is not listed"):
        neighbours(regions.assign(district=[2, 1, 33]))
    with pytest.warns(wlc.DataWarning, match="only FID"):
        neighbours(regions.drop(columns="district"))
    data = {"deaths": toy_tables(("1", "2", "3"))["deaths"], "regions": regions.assign(rank=[1, 3, 2])}
    with pytest.raises(wlc.DataError, match="any of district and rank") as refusal:
        wlc.load(data)
    panels = [eval(call, {"wlc": wlc, "data": data}) for call in re.findall(r"wlc\.load\(.*", str(refusal.value))]
    assert [panel.regions.neighbours["1"] for panel in panels] == [["2", "3"], ["3"]]


@pytest.mark.parametrize("crs", [4326, 3460])
def test_regions_meet_across_the_antimeridian(crs):
    squares = [shapely.box(left, -17, left + 1, -16) for left in (178, 179, -180)]
    regions = geopandas.GeoDataFrame({"region": [1, 2, 3]}, geometry=squares, crs=4326).to_crs(crs)
    assert neighbours(regions) == {"1": ["2"], "2": ["1", "3"], "3": ["2"]}


def test_a_local_grid_in_a_zipped_folder(tmp_path):
    squares = [shapely.box(500 * k, 0, 500 * (k + 1), 500) for k in range(3)]
    (tmp_path / "all" / "map").mkdir(parents=True)
    regions = geopandas.GeoDataFrame({"region": [1, 2, 3]}, geometry=squares, crs='LOCAL_CS["site",UNIT["metre",1]]')
    regions.to_file(tmp_path / "all" / "map" / "sites.shp")
    for source in (regions, tmp_path / "all", shutil.make_archive(tmp_path / "regions", "zip", tmp_path / "all")):
        assert neighbours(source)["2"] == ["1", "3"]


def test_only_the_areas_of_a_mended_outline_count():
    spiked = shapely.GeometryCollection([shapely.MultiPolygon(ROW[:1]), shapely.LineString([(0, 45), (3, 45)])])
    regions = geopandas.GeoDataFrame({"region": [1, 2, 3]}, geometry=[spiked, *ROW[1:]], crs=4326)
    assert neighbours(regions)["1"] == ["2"]
