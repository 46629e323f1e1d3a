"""Heights at points of an elevation model, of which only the tiles under them are read."""

from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np
import pyproj
from scipy.ndimage import map_coordinates

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import TERRAIN
from primeq_hpc.readers.missing import is_mark
from primeq_hpc.readers.quantities import GROUND

GLOBE = pyproj.CRS("EPSG:4326")
_TILE = 512  # pixels


class ElevationModel(ABC):
    """A grid of heights on the globe. A subclass reads one format."""

    shape: tuple[int, int]  # rows and columns
    bounds: tuple[float, float, float, float]  # the least x and y, then the greatest

    def __init__(self, path: Path, crs: pyproj.CRS, unit: str | None, is_depth: bool) -> None:
        """`unit` is that of the heights, and `is_depth` says that they are positive downward."""
        self._path, self._crs, self.notes = path, crs, list[str]()
        self._to_map = pyproj.Transformer.from_crs(GLOBE, crs, always_xy=True)
        upward = (axis.unit_name for axis in crs.axis_info if axis.direction in ("up", "down"))
        if not (unit := unit or next(upward, None)):
            if "foot" in crs.axis_info[0].unit_name.lower():
                raise InputError(
                    f"{path} is mapped in feet, and does not give the unit of its heights; state "
                    "it with `rio edit-info --bidx 1 --units ft FILE`, or with `--units m`"
                )
            self.notes.append(f"{path.name} gives no unit; its heights are taken as metres")
        if not (meaning := TERRAIN.clear(f"height ({unit or 'm'})")):
            raise InputError(f"{path} is in {unit!r}, which is no unit of height")
        self._unit, self._factor = meaning.unit, -meaning.factor if is_depth else meaning.factor
        if is_depth:
            self.notes.append(f"{path.name} holds depths, which become heights below sea level")

    @abstractmethod
    def _pixels_at(self, x: Array, y: Array) -> tuple[Array, Array]:
        """As `pixels`, from the map's own coordinates."""

    @abstractmethod
    def _written(self, rows: slice, columns: slice) -> Array:
        """Unpacked, with NaN where the file says that there is no value."""

    def pixels(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Columns and rows, in which a pixel's centre is a whole number."""
        x, y = map(np.asarray, self._to_map.transform(longitude, latitude))
        with np.errstate(invalid="ignore"):  # a point that the projection cannot show
            if self._crs.is_geographic:
                west = self.bounds[0]
                x = west + (x - west) % 360
            return self._pixels_at(x, y)

    def covers(self, columns: Array, rows: Array) -> Mask:
        """Whether each point is on the map."""
        height, width = self.shape
        is_within = abs(columns - (width - 1) / 2) <= width / 2 + 1e-6
        return np.asarray(is_within & (abs(rows - (height - 1) / 2) <= height / 2 + 1e-6))

    @property
    def extent(self) -> str:
        """For a message."""
        west, south, east, north = self._to_map.transform_bounds(*self.bounds, direction="INVERSE")
        return f"latitudes {south:.5g} to {north:.5g} and longitudes {west:.5g} to {east:.5g}"

    def _window(self, rows: slice, columns: slice) -> Array:
        """In m, with NaN for no value, whether or not the file declares its mark."""
        written = self._written(rows, columns)
        values = self._factor * written
        is_plausible = (values >= GROUND.least) & (values <= GROUND.greatest)
        is_void = is_mark(written.round(3), is_plausible, is_length=True)
        for mark in np.unique(written[is_void & is_plausible]):  # on a sea floor, -999 is a depth
            if ((abs(written - mark) < 100) & (written != mark)).any():
                is_void &= written != mark
        if (is_impossible := ~(is_plausible | is_void | np.isnan(values))).any():
            raise InputError(
                f"{self._path} holds {written[is_impossible][0]:g}, which is no height in "
                f"{self._unit}; state its unit, or its mark for no value, in the file"
            )
        return np.where(is_void, np.nan, values)

    def _bilinear(self, columns: Array, rows: Array) -> Array:
        """Over the corners that have a value, if they have over half of the weight."""
        (height, width), top, left = self.shape, int(rows.min()), int(columns.min())
        bottom, right = min(int(rows.max()) + 2, height), min(int(columns.max()) + 2, width)
        window = self._window(slice(top, bottom), slice(left, right))
        sums, weights = (
            map_coordinates(each, [rows - top, columns - left], float, order=1, mode="nearest")
            for each in (np.nan_to_num(window), ~np.isnan(window))
        )
        return np.asarray(sums / np.where(weights > 0.5, weights, np.nan))

    def heights(self, columns: Array, rows: Array) -> Array:
        """In m, at points that it covers; NaN where it has no value."""
        height, width = self.shape
        columns, rows = np.clip(columns, 0, width - 1), np.clip(rows, 0, height - 1)
        tiles, values = rows // _TILE * width + columns // _TILE, np.empty(columns.shape)
        for tile in np.unique(tiles):
            here = tiles == tile
            values[here] = self._bilinear(columns[here], rows[here])
        return values
