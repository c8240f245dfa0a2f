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
