"""Cutting a transect from an elevation model, along a geodesic."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.labelled import netcdf_opener
from primeq_hpc.readers.places import Place
from primeq_hpc.readers.terrain.geotiff import RasterMap
from primeq_hpc.readers.terrain.netcdf import NetcdfMap
from primeq_hpc.readers.terrain.raster import ElevationModel
from primeq_hpc.readers.terrain.track import BEARING_LINE

FIRST_WORDS = "# Cut by primeq transect"
_EARTH = pyproj.Geod(ellps="WGS84")
_LEAST_ALONG, _MOST_ALONG, _MOST_ACROSS = 50, 4000, 400
_POINTS_AT_ONCE = 100_000
_SHORTEST_M = 100.0
_CACHE_MB = 64


class Transect(NamedTuple):
    """Heights are NaN where the model has none."""

    distance: Array
    height: Array
    latitude: Array
    longitude: Array
    bearing: float  # half way along
    origin: str
    notes: list[str]

    def text(self) -> str:
        """As a terrain_file."""
        rows = (
            f"{x / 1000:.4f},{z:.2f},{north:.6f},{east:.6f}"
            for x, z, north, east in zip(*self[:4], strict=True)
        )
        above = [f"{FIRST_WORDS} {self.origin}", f"{BEARING_LINE} {self.bearing:.1f}"]
        return "\n".join([*above, "distance_km,height_m,latitude,longitude", *rows, ""])


@contextmanager
def _opened(path: Path) -> Iterator[ElevationModel]:
    """Turns the libraries' errors into InputError, also while the map is read."""
    if not path.is_file():
        raise InputError(f"cannot read {path}: no such file")
    try:
        with warnings.catch_warnings(action="ignore"):
            if open_it := netcdf_opener(path):
                with open_it() as dataset:
                    yield NetcdfMap(dataset, path, open_it)
            else:
                with rasterio.Env(GDAL_CACHEMAX=_CACHE_MB), rasterio.open(path.resolve()) as raster:
                    yield RasterMap(raster, path)
    except InputError:
        raise
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"{path} has a coordinate system that cannot be used: {error}") from None
    except (RasterioError, OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
        cause = error.__cause__ or error
        raise InputError(f"{path} cannot be read as a GeoTIFF or netCDF map: {cause}") from None


def _travel(longitude: Array, latitude: Array, bearing: Array, distance: Array) -> list[Array]:
    """The longitudes and latitudes reached, and the bearings there."""
    x, y, azimuth, length = map(
        np.array, np.broadcast_arrays(longitude, latitude, bearing, distance)
    )
    return list(_EARTH.fwd(x, y, azimuth, length, return_back_azimuth=False))


def _pixels(model: ElevationModel, what: str, longitude: Array, latitude: Array) -> list[Array]:
    columns, rows = model.pixels(longitude, latitude)
    if (is_outside := ~model.covers(columns, rows)).any():
        point = Place(round(latitude[is_outside][0], 4), round(longitude[is_outside][0], 4))
        advice = "lower --width-km" if what == "strip" else "give each end as LAT,LON"
        raise InputError(
            f"the {what} leaves the elevation model at {point}, which covers "
            f"{model.extent}; {advice}"
        )
    return [columns, rows]


def _strip_means(model: ElevationModel, line: list[Array], offsets: Array) -> Array:
    """NaN where under half of the strip has a value."""
    means, at_once = [], _POINTS_AT_ONCE // len(offsets)
    for start in range(0, len(line[0]), at_once):
        longitude, latitude, bearing = (each[start : start + at_once, None] for each in line)
        places = _travel(longitude, latitude, bearing + 90, offsets)[:2]
        heights = model.heights(*_pixels(model, "strip", *places))
        counts = np.count_nonzero(~np.isnan(heights), axis=1)
        means.append(np.nansum(heights, 1) / np.where(2 * counts >= len(offsets), counts, np.nan))
    return np.concatenate(means)


def cut(path: Path, start: Place, end: Place, width_m: float) -> Transect:
    """With a point for each pixel, and each the mean across a strip `width_m` wide."""
    azimuth, _, length = _EARTH.inv(*start[::-1], *end[::-1])
    if length < _SHORTEST_M:
        raise InputError(f"--from and --to are {length:.0f} m apart; a transect needs 100 m")

    def line_of(steps: int) -> tuple[Array, list[Array]]:
        distance = np.linspace(0, length, steps + 1)
        longitude, latitude = np.array(start.longitude), np.array(start.latitude)
        return distance, _travel(longitude, latitude, np.array(azimuth), distance)

    with _opened(path) as model:
        coarse = line_of(_LEAST_ALONG)[1]
        pixels_a_step = np.median(np.hypot(*np.diff(_pixels(model, "line", *coarse[:2]))))
        crossed = pixels_a_step * _LEAST_ALONG
        distance, line = line_of(int(np.clip(math.ceil(crossed), _LEAST_ALONG, _MOST_ALONG)))
        _pixels(model, "line", *line[:2])
        across = int(np.clip(math.ceil(2 * crossed * width_m / length), 1, _MOST_ACROSS))
        height = _strip_means(model, line, width_m * ((np.arange(across) + 0.5) / across - 0.5))
    if (lacking := np.isnan(height)).sum() > len(height) - 2:
        raise InputError(f"{path} has no heights between {start} and {end}")
    notes = list(model.notes)
    if lacking.any():
        notes.append(
            f"{path.name} has no value at {lacking.sum():,} of the {len(height):,} points, from "
            f"{distance[lacking][0] / 1000:.4g} km; a run bridges them, or drops them at an end"
        )
    strip = f", averaged over {width_m / 1000:g} km" if width_m else ""
    origin = f"from {path.name!a}: {start} to {end}{strip}."
    bearing = float(coarse[2][_LEAST_ALONG // 2] % 360)
    return Transect(distance, height, line[1], line[0], bearing, origin, notes)
