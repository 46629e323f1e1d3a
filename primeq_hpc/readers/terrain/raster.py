"""Heights at points of an elevation model, of which only the tiles under them are read."""

from pathlib import Path
from typing import Protocol

import numpy as np
import pyproj

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.readers.headings import TERRAIN
from primeq_hpc.readers.missing import is_mark

GLOBE = pyproj.CRS("EPSG:4326")
_TILE = 512  # pixels
_LOWEST_M, _HIGHEST_M = -11e3, 9e3


class Grid(Protocol):
    """A map in some format."""

    shape: tuple[int, int]  # rows and columns
    crs: pyproj.CRS
    bounds: tuple[float, float, float, float]  # the least x and y, then the greatest
    unit: str | None  # of the heights
    is_depth: bool  # whether they are positive downward
    notes: list[str]

    def pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Columns and rows, in which a pixel's centre is a whole number."""

    def window(self, rows: slice, columns: slice) -> Array:
        """Unpacked, with NaN where the file says that there is no value."""


class ElevationModel:
    """A grid of heights on the globe."""

    def __init__(self, grid: Grid, path: Path) -> None:
        self._grid, self._path = grid, path
        self._to_map = pyproj.Transformer.from_crs(GLOBE, grid.crs, always_xy=True)
        self.notes = list(grid.notes)
        self._unit, self._factor = self._unit_of_heights()
        if grid.is_depth:
            self._factor *= -1
            self.notes.append(f"{path.name} holds depths, which become heights below sea level")

    def _unit_of_heights(self) -> tuple[str, float]:
        axes = self._grid.crs.axis_info
        upward = (axis.unit_name for axis in axes if axis.direction in ("up", "down"))
        stated = self._grid.unit or next(upward, None)
        if not stated and "foot" in axes[0].unit_name.lower():
            raise InputError(
                f"{self._path} is mapped in feet, and does not give the unit of its heights; state "
                "it with `rio edit-info --bidx 1 --units ft FILE`, or with `--units m`"
            )
        if not stated:
            self.notes.append(f"{self._path.name} gives no unit; its heights are taken as metres")
        meaning = TERRAIN.meaning_of(f"height ({stated or 'm'})")
        if not (meaning and meaning.unit):
            raise InputError(f"{self._path} is in {stated!r}, which is no unit of height")
        return meaning.unit, meaning.factor

    def pixels(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """Columns and rows."""
        x, y = map(np.asarray, self._to_map.transform(longitude, latitude))
        with np.errstate(invalid="ignore"):  # a point that the projection cannot show
            if self._grid.crs.is_geographic:
                west = self._grid.bounds[0]
                x = west + (x - west) % 360
            return self._grid.pixels(x, y)

    def covers(self, columns: Array, rows: Array) -> Mask:
        """Whether each point is on the map."""
        height, width = self._grid.shape
        is_within = abs(columns - (width - 1) / 2) <= width / 2 + 1e-6
        return np.asarray(is_within & (abs(rows - (height - 1) / 2) <= height / 2 + 1e-6))

    @property
    def extent(self) -> str:
        """For a message."""
        left, bottom, right, top = self._grid.bounds
        bounds = self._to_map.transform_bounds(left, bottom, right, top, direction="INVERSE")
        west, south, east, north = bounds
        return f"latitudes {south:.5g} to {north:.5g} and longitudes {west:.5g} to {east:.5g}"

    def _window(self, column: int, row: int, width: int, height: int) -> Array:
        """In m, with NaN for no value, whether or not the file declares its mark."""
        written = self._grid.window(slice(row, row + height), slice(column, column + width))
        values = self._factor * written
        is_plausible = (values >= _LOWEST_M) & (values <= _HIGHEST_M)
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
        height, width = self._grid.shape
        left, top = columns.astype(int), rows.astype(int)
        right, bottom = np.minimum(left + 1, width - 1), np.minimum(top + 1, height - 1)
        first_column, first_row = int(left.min()), int(top.min())
        sizes = int(right.max()) - first_column + 1, int(bottom.max()) - first_row + 1
        window = self._window(first_column, first_row, *sizes)
        sums, weights = np.zeros((2, len(columns)))
        for row, of_row in ((top, 1 - (rows - top)), (bottom, rows - top)):
            for column, of_column in ((left, 1 - (columns - left)), (right, columns - left)):
                corner = window[row - first_row, column - first_column]
                weights += (weight := of_row * of_column * ~np.isnan(corner))
                sums += weight * np.nan_to_num(corner)
        return np.asarray(sums / np.where(weights > 0.5, weights, np.nan))

    def heights(self, columns: Array, rows: Array) -> Array:
        """In m, at points that it covers; NaN where it has no value."""
        height, width = self._grid.shape
        columns, rows = np.clip(columns, 0, width - 1), np.clip(rows, 0, height - 1)
        tiles, values = rows // _TILE * width + columns // _TILE, np.empty(columns.shape)
        for tile in np.unique(tiles):
            here = tiles == tile
            values[here] = self._bilinear(columns[here], rows[here])
        return values
