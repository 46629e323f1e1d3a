"""The distance along a track, in the order of its rows, and the way that it runs."""

import re
import shlex
from collections.abc import Collection

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.columns import Columns
from primeq_hpc.readers.missing import nines, stands_apart
from primeq_hpc.readers.places import central_angle
from primeq_hpc.readers.table import Table

BEARING_LINE = "# transect bearing_deg:"
_EARTH_RADIUS_M = 6_371_008.8
_EASTING_M = 100e3  # the least that UTM has
_WINDING = 1.2  # the most that a track can be longer than the straight line without a note


def _on_the_globe(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """The great-circle length of each step, and its bearing half way."""
    east, north = np.radians((np.diff(longitude) + 180) % 360 - 180), np.radians(np.diff(latitude))
    cosine = np.cos(np.radians(latitude))
    middle = np.cos(np.radians(latitude[1:] + latitude[:-1]) / 2)
    lengths = _EARTH_RADIUS_M * central_angle(north, east, cosine[1:] * cosine[:-1])
    return lengths, np.arctan2(east * middle, north)


def _on_a_plane(x: Array, y: Array) -> tuple[Array, Array]:
    return np.hypot(np.diff(x), np.diff(y)), np.arctan2(np.diff(x), np.diff(y))


def grid_shape(points: Array) -> tuple[int, int] | None:
    """How many values each of two coordinates has, if the points fill a grid."""
    across, down = (len(np.unique(each)) for each in points)
    is_full = across * down <= 1.1 * np.unique(points, axis=1).shape[1]
    return (across, down) if min(across, down) > 1 and is_full else None


def advice_on_a_grid(source: str, *, is_in_degrees: bool = True) -> str:
    """How to get a transect from a grid in text, which has no coordinate system."""
    system = "EPSG:4326" if is_in_degrees else "EPSG:CODE"
    meaning = "longitude and latitude" if is_in_degrees else "that of its map"
    return (
        f"make a GeoTIFF of it with `rio convert {shlex.quote(source)} dem.tif`, give that its "
        f"coordinate system with `rio edit-info --crs {system} dem.tif`, where {system} is "
        f"{meaning}, and cut a line from it with `primeq transect`"
    )


def _without_marks(label: str, columns: Columns) -> Array:
    """Any number could be a place, so 99999 is a mark only where it is far from the others."""
    values, suspects = columns.used[label].values, columns.used[label].written_as(nines(3))
    is_mark, order = stands_apart(values, suspects, 2), np.argsort(values)
    is_mark[order] |= stands_apart(values[order], suspects[order], 2)
    return np.where(is_mark, np.nan, values)


def _check_distance(distance: Array, is_headed_x: bool, columns: Columns) -> None:
    if is_headed_x and len(distance) and distance.min() > max(_EASTING_M, np.ptp(distance)):
        columns.notes.append(
            f"x is taken for the distance, though it starts at {distance.min() / 1000:.4g} km; if "
            "it is an easting, add the northing as y"
        )
    is_bunched = len(distance) > 5 and np.ptp(distance[1:]) < 0.1 * (distance[1] - distance[0])
    if is_bunched and not (np.diff(distance) > 0).all():
        raise InputError(
            f"{columns.table.source}: its distances seem to be the length of each step; give the "
            "distance from the start, which is their running sum"
        )


def _cross_check_length(distance: Array, columns: Columns) -> None:
    """A distance must lie between the straight line and the whole path that coordinates give."""
    for east, north in zip(*map(columns.readable, ("longitude", "latitude")), strict=False):
        points = np.array([distance, east.values, north.values])[:, np.argsort(distance)]
        if (points := points[:, ~np.isnan(points).any(axis=0)]).shape[1] > 1:
            span, path = np.ptp(points[0]), _on_the_globe(*points[1:])[0].sum()
            (straight,), _ = _on_the_globe(*points[1:, [0, -1]])
            if path and not straight / _WINDING <= span <= path * _WINDING:
                columns.doubt(
                    f"the distance spans {span / 1000:.4g} km and is used, but the longitude and "
                    f"latitude give {path / 1000:.4g} km"
                )


def track_of(labels: Collection[str], columns: Columns) -> tuple[Array, float | None]:
    """Each row's distance in m, or NaN; and from two coordinates, the bearing from end to end."""
    coordinates = np.array([_without_marks(label, columns) for label in labels])
    if len(labels) == 1:
        _check_distance(coordinates[0][~np.isnan(coordinates[0])], "easting" in labels, columns)
        _cross_check_length(coordinates[0], columns)
        return coordinates[0], None
    if is_on_the_globe := "longitude" in labels:  # a receiver with no fix writes 0, 0
        no_fix = (coordinates[0] == 0) & (coordinates[1] == 0)
        apart = [stands_apart(each, no_fix, 10) for each in coordinates]
        coordinates[:, np.any(apart, axis=0)] = np.nan
    known = ~np.isnan(coordinates).any(axis=0)
    distance, points = np.full(len(known), np.nan), coordinates[:, known]
    if known.sum() < 2:
        return distance, None
    if shape := grid_shape(points):
        across, down = shape
        raise InputError(
            f"{columns.table.source}: its points are a grid of {across:,} by {down:,}, not a "
            f"track; {advice_on_a_grid(columns.table.source, is_in_degrees=is_on_the_globe)}"
        )
    steps = _on_the_globe if is_on_the_globe else _on_a_plane
    distance[known] = np.append(0, steps(*points)[0].cumsum())
    (straight,), (angle,) = steps(*points[:, [0, -1]])
    if (length := distance[known][-1]) > _WINDING * straight:
        columns.notes.append(
            f"the track is {length / 1000:.4g} km long, but its ends are {straight / 1000:.4g} km "
            "apart; the model takes it as straight, so check the order of the rows"
        )
    return distance, float(np.degrees(angle) % 360)


def recorded_bearing(table: Table) -> float | None:
    """The one that `primeq transect` wrote above the header."""
    line = re.escape(BEARING_LINE.lstrip("# "))
    if not (found := re.search(rf"{line}[\s,;]*([^\s;\"]*)", table.preamble, re.IGNORECASE)):
        return None
    text = found[1].rstrip(",").replace(",", ".")
    if not (re.fullmatch(r"\d+\.?\d*", text) and float(text) <= 360):
        raise InputError(f"{table.source}: its bearing_deg must be from 0 to 360, not {text!r}")
    return float(text)


def refuse_segments(lines: list[str], table: Table) -> None:
    """GMT begins each of a file's tracks with `>`."""
    for number in range(table.lines[0], table.lines[-1]) if table.lines else ():
        if lines[number].startswith(">"):
            message = "a second track starts here; keep one in a file"
            raise InputError(f"{table.source}:{number + 1}: {message}")
