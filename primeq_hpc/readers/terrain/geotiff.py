"""An elevation model that rasterio reads, such as a GeoTIFF."""

from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from rasterio.windows import Window

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.flags import points_down
from primeq_hpc.readers.terrain.raster import ElevationModel
from primeq_hpc.readers.terrain.track import advice_on_a_grid


class RasterMap(ElevationModel):
    """One band, placed by an affine transform."""

    def __init__(self, raster: Any, path: Path) -> None:
        if raster.count != 1:
            raise InputError(f"{path} has {raster.count} bands; an elevation model has one")
        if raster.transform.is_identity:
            raise InputError(f"{path} does not say where its pixels lie; use a GeoTIFF that does")
        if not raster.crs and raster.driver != "GTiff":
            raise InputError(f"{path} has no coordinate system; {advice_on_a_grid(str(path))}")
        if not raster.crs:
            raise InputError(
                f"{path} has no coordinate system; give it one, as with "
                "`rio edit-info --crs EPSG:4326 FILE` for longitude and latitude"
            )
        self._raster, self.shape, crs = raster, raster.shape, pyproj.CRS(raster.crs.to_wkt())
        (left, right), (bottom, top) = sorted(raster.bounds[::2]), sorted(raster.bounds[1::2])
        self.bounds, tags = (left, bottom, right, top), raster.tags(1)
        is_depth = any(axis.direction == "down" for axis in crs.axis_info) or points_down(tags)
        super().__init__(path, crs, raster.units[0] or tags.get("units"), is_depth)

    def _pixels_at(self, x: Array, y: Array) -> tuple[Array, Array]:
        a, b, c, d, e, f = (~self._raster.transform)[:6]
        return a * x + b * y + c - 0.5, d * x + e * y + f - 0.5

    def _written(self, rows: slice, columns: slice) -> Array:
        raster = self._raster
        stored = raster.read(1, window=Window.from_slices(rows, columns), masked=True)
        if stored.dtype.kind == "i":  # once scaled, this mark would pass for a height
            stored = np.ma.masked_equal(stored, np.iinfo(stored.dtype).min)
        values = stored.astype(float).filled(np.nan)
        return np.asarray(values * raster.scales[0] + raster.offsets[0])
