"""An elevation model that rasterio reads, such as a GeoTIFF."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError, RasterioIOError
from rasterio.windows import Window

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.flags import points_down
from primeq_hpc.readers.terrain.track import advice_on_a_grid

_CACHE_MB = 64


class RasterGrid:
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
        self._raster, self.crs = raster, pyproj.CRS(raster.crs.to_wkt())
        self.shape: tuple[int, int] = raster.shape
        (left, right), (bottom, top) = sorted(raster.bounds[::2]), sorted(raster.bounds[1::2])
        self.bounds: tuple[float, float, float, float] = left, bottom, right, top
        self.unit: str | None = raster.units[0] or raster.tags(1).get("units")
        is_down = any(axis.direction == "down" for axis in self.crs.axis_info)
        self.is_depth = is_down or points_down(raster.tags(1))
        self.notes: list[str] = []

    def pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Columns and rows."""
        a, b, c, d, e, f = (~self._raster.transform)[:6]
        return a * x + b * y + c - 0.5, d * x + e * y + f - 0.5

    def window(self, rows: slice, columns: slice) -> Array:
        """Unpacked."""
        raster = self._raster
        stored = raster.read(1, window=Window.from_slices(rows, columns), masked=True)
        if stored.dtype.kind == "i":  # once scaled, this mark would pass for a height
            stored = np.ma.masked_equal(stored, np.iinfo(stored.dtype).min)
        return np.asarray(
            stored.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]
        )


@contextmanager
def opened(path: Path) -> Iterator[RasterGrid]:
    """Turns the library's errors into InputError, also while it is read."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB), rasterio.open(path.resolve()) as raster:
            yield RasterGrid(raster, path)
    except (RasterioError, RasterioIOError) as error:  # which are unrelated in rasterio 1.3
        cause = error.__cause__ or error
        raise InputError(f"{path} cannot be read as a GeoTIFF or netCDF map: {cause}") from None
