"""Official files in miniature, with invented names and numbers."""

import io
import zipfile

import numpy as np
import pandas as pd
import xarray as xr

FIELDS = ["nom", "prenoms", "sexe", "date_naissance", "code_insee_naissance", "date_deces", "code_insee_deces"]


def as_parquet(records):
    return pd.DataFrame(records, columns=FIELDS).assign(opposition=False).to_parquet()


def as_csv(records, encoding="utf-8"):
    lines = ["nomprenom;sexe;datenaiss;lieunaiss;commnaiss;paysnaiss;datedeces;lieudeces;actedeces"]
    for last, first, sex, birth, birthplace, death, place in records:
        fields = (f"{last}*{first}/", "12"[sex == "F"], birth, birthplace, 'L"ÎLE;\tSUD\x00', "", death, place, "7")
        lines.append(";".join(f'"{field}"' for field in fields))
    return "\r\n".join(lines).encode(encoding)


def as_fixed_width(records, encoding="latin-1"):
    return "".join(
        f"{last + '*' + first + '/':80}{'12'[sex == 'F']}{birth:8}{birthplace:5}{'ÉTÉ':60}{death:8}{place:5}7    junk\n"
        for last, first, sex, birth, birthplace, death, place in records
    ).encode(encoding)


def as_zip(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def box(west, south, east, north):
    return {
        "type": "Polygon",
        "coordinates": [[[west, south], [east, south], [east, north], [west, north], [west, south]]],
    }


def write_eobs(path, celsius, days):
    """`celsius` is (day, latitude, longitude) on cells of one degree from 0°E, 45°N."""
    axes = {
        "time": days,
        "latitude": 45.5 + np.arange(celsius.shape[1]),
        "longitude": 0.5 + np.arange(celsius.shape[2]),
    }
    packing = {"tg": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -9999}}
    xr.DataArray(celsius, axes, name="tg").to_netcdf(path, encoding=packing)


def write_raster(path, people):
    """`people` is (latitude, longitude), south first, on the same cells."""
    import rasterio

    height, width = people.shape
    placing = rasterio.Affine(1, 0, 0, 0, -1, 45 + height)
    with rasterio.open(path, "w", "GTiff", width, height, 1, "EPSG:4326", placing, "float32", nodata=-200) as raster:
        raster.write(people[::-1].astype("float32"), 1)


def write_workbook(path, departments, years):
    ages = [f"{start} à {start + 4} ans" for start in range(0, 95, 5)] + ["95 ans et plus", "Total"]
    blocks = [cell for name in ("Ensemble", "Hommes", "Femmes") for cell in (name, *[None] * 20)]
    rows = [["Title"], [], [], ["Départements", None, *blocks], [None, None, *ages * 3]]
    rows += [[code, "Name", *[2000] * 20, 40_000, *([1000] * 20 + [20_000]) * 2] for code in departments]
    with pd.ExcelWriter(path) as workbook:
        for name in ("À savoir", *map(str, reversed(years))):
            cells = pd.DataFrame([dict(enumerate(row)) for row in (rows if name.isdigit() else [["Notes"]])])
            cells.to_excel(workbook, sheet_name=name, header=False, index=False)
