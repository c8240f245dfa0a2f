"""Regions: their names, outlines and neighbours."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wlc.base.errors import DataError


@dataclass(frozen=True)
class Regions:
    """Names and neighbours by region code, with GeoJSON outlines or (longitude, latitude) centres if known."""

    names: dict[str, str]
    neighbours: dict[str, list[str]] = field(default_factory=dict)
    outlines: dict[str, Any] = field(default_factory=dict)
    centres: dict[str, list[float]] = field(default_factory=dict)

    @property
    def codes(self) -> list[str]:
        return list(self.names)

    @property
    def laplacian(self) -> np.ndarray:
        """The number of neighbours on the diagonal, and -1 for each shared border."""
        borders = np.array([[other in self.neighbours.get(code, ()) for other in self.names] for code in self.names])
        borders = (borders | borders.T).astype(float)
        return np.diag(borders.sum(axis=1)) - borders

    def only(self, codes: Iterable[str]) -> "Regions":
        names = {code: self.names[code] for code in codes}
        return Regions(
            names,
            {code: [other for other in self.neighbours.get(code, ()) if other in names] for code in names},
            {code: self.outlines[code] for code in names if code in self.outlines},
            {code: self.centres[code] for code in names if code in self.centres},
        )

    def with_geometry(self, table: pd.DataFrame) -> pd.DataFrame:
        """Turn a table with the index level `region` into a GeoDataFrame."""
        import geopandas
        import shapely

        shapes = {code: shapely.Point(centre) for code, centre in self.centres.items()}
        shapes |= {code: shapely.geometry.shape(outline) for code, outline in self.outlines.items()}
        if not shapes:
            raise DataError(
                "The regions have no outlines. Give wlc.load a GeoDataFrame or a file of them as `regions`."
            )
        geometry = [shapes.get(code) for code in table.index.get_level_values("region")]
        return geopandas.GeoDataFrame(
            table, geometry=geometry, crs=4326 if are_degrees(list(shapes.values())) else None
        )


def polygons(shape: Any) -> Any:
    """Keep a shape's polygons. After `make_valid` it may hold lines too, and collections in collections."""
    import shapely

    if shape.geom_type in ("Polygon", "MultiPolygon"):
        return shape
    parts = [polygons(part) for part in shape.geoms] if shape.geom_type == "GeometryCollection" else []
    return shapely.MultiPolygon(
        [polygon for polygon in shapely.get_parts(parts) if not polygon.is_empty] if parts else []
    )


def are_degrees(shapes: Any) -> bool:
    import shapely

    west, south, east, north = shapely.total_bounds(shapes)
    return bool(max(-west, east) <= 360 and max(-south, north) <= 90)


def neighbours_from_outlines(outlines: dict[str, Any]) -> dict[str, list[str]]:
    import shapely

    codes = list(outlines)
    shapes = shapely.make_valid([shapely.geometry.shape(outline) for outline in outlines.values()])
    # Simplified outlines leave slivers between regions that do touch.
    sliver = 1e-3 * float(np.sqrt(np.median(shapely.area(shapes))))
    pairs = shapely.STRtree(shapes).query(shapely.buffer(shapes, sliver, quad_segs=16), predicate="intersects").T
    return {code: sorted(codes[j] for i, j in pairs if i == own and j != own) for own, code in enumerate(codes)}
