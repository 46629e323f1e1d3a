"""A terrain transect: heights along a distance, or along a track on a map."""

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers.columns import Columns, Reading
from primeq_hpc.readers.delimited import read_delimited
from primeq_hpc.readers.headings import TERRAIN, Way
from primeq_hpc.readers.latitude import latitude_in
from primeq_hpc.readers.missing import nines, stands_apart
from primeq_hpc.readers.repeats import Repeats
from primeq_hpc.readers.table import Table
from primeq_hpc.readers.terrain import gpx
from primeq_hpc.readers.terrain.headerless import refusal
from primeq_hpc.readers.terrain.track import recorded_bearing, refuse_segments, track_of

_SPANS_M = (100.0, 1e8)  # those of length_m
_ON_A_MAP: list[Way] = [("longitude", "latitude"), ("easting", "northing")]
_EITHER = {
    label: f"`{label} (UNIT)`, with m or km or ft; or `{angle}` if it is in degrees"
    for label, angle in zip(*_ON_A_MAP[::-1], strict=True)
}
_LEAST_JUMP_M = 100.0
_SAME_HEIGHT_M = 60.0
# Marks that could be heights, with how many times the steepest other step they must be from their
# neighbours, and whether they count at the ends too, where a round number is often the sea.
_DOUBTFUL = (
    ((*nines(4), 8888, -99, -99.9, -99.99, -7777, -6999, -1e4), 1, True),
    ((999, 999.9, 999.99), 3, True),
    ((-1, -100, -500, -777, -888, -1000), 1, False),
    ((0,), 3, False),
)


def table_in(lines: list[str], source: str) -> Table:
    """That of a GPX file, or of text with a header."""
    if table := gpx.read(lines, source):
        return table
    if not (table := read_delimited(lines, source, TERRAIN)):
        raise refusal(lines, source)
    refuse_segments(lines, table)
    return table


def _ways(columns: Columns) -> list[Way]:
    """The ways to tell where a point is. Without a y, x is the distance."""
    is_x = not all(column.meaning.is_later_name for column in columns.named("easting"))
    x_alone = [("easting",)] if is_x and not columns.named("northing") else []
    ways = [("distance",), *x_alone, *_ON_A_MAP]
    columns.advice = {"easting": "`distance (UNIT)`, with m or km or ft"} if x_alone else _EITHER
    return columns.usable(ways)[:1] or ways


def _doubtful_marks(x: Array, height: Reading) -> Mask:
    order = np.argsort(x, kind="stable")
    values, is_mark = height.values[order], np.zeros(len(x), bool)
    for marks, times, at_ends in _DOUBTFUL:
        suspects = height.written_as(marks)[order]
        # Where there is other ground under the sea, so may this be.
        has_sea_floor = not at_ends and (values[~suspects] < 0).any()
        if suspects.any() and not has_sea_floor:
            found = stands_apart(values, suspects, times, _LEAST_JUMP_M, at_ends=at_ends)
            is_mark[order[found]], values[found] = True, np.nan
    return is_mark


def read(table: Table, name: str) -> InputFile:
    """Columns x, from 0, and height, both in m; and the bearing, if the file records it."""
    columns = Columns(table, TERRAIN)
    columns.require("a height with a distance, a longitude and latitude, or map coordinates")
    places = columns.choose(_ways(columns), is_needed=True)
    heights = columns.choose([("height",)], is_needed=True)
    columns.check()
    too_few = f"{table.source}: a transect needs at least two points with a distance and height"
    if not (places and heights):
        raise InputError(too_few)
    distance, track_bearing = track_of(places[0], columns)
    used = columns.used["height"]
    allowed = _SAME_HEIGHT_M + 0.05 * abs(used.values)
    for other in columns.readable("height"):
        columns.doubt_if_apart("height", [used], [other], other.values - used.values, allowed)
    if (is_mark := _doubtful_marks(distance, used)).any():
        columns.notes.append(
            f"{used.values[is_mark][0] / used.meaning.factor:g} in {table.row_name(is_mark)} is so "
            "far from its neighbours that it is taken as a mark for no value; if it is a height, "
            "change it by a little"
        )
    height = np.where(is_mark, np.nan, used.values)
    points = Repeats(distance)
    points.refuse_clashes(table, "distance", {"height": height})
    known = ~np.isnan(means := points.mean(height))
    if len(x := points.keys[known]) < 2:
        raise InputError(too_few)
    if not _SPANS_M[0] <= (span := x[-1] - x[0]) <= _SPANS_M[1]:
        message = f"the transect is {span:g} m long; check the distance's unit"
        raise InputError(f"{table.source}: {message}")
    if (lacking := np.isnan(distance) | np.isnan(height)).any():
        lost = f"{lacking.sum()} of the rows lack a value"
        columns.notes.append(f"{lost} and are left out, from {table.row_name(lacking)}")
    ground = {"x": x - x[0], "height": means[known]}
    summit = ground["height"].argmax()
    about = {
        "points": f"{len(x):,} kept; dropped: {lacking.sum():,} that lack a value",
        "length": f"{span / 1000:.4g} km",
        "summit": f"{ground['height'][summit]:.0f} m, {ground['x'][summit] / 1000:.4g} km along",
    }
    if (bearing := recorded_bearing(table)) is not None:
        ground["bearing"] = np.array([bearing])
        about["bearing"] = f"{bearing:g}°, as the file records"
    elif track_bearing is not None:
        about["bearing"] = f"{track_bearing:.0f}°, from its first point to its last"
    latitude = latitude_in(table)
    return columns.as_file(
        name, ground, about, track_bearing=track_bearing, start_m=x[0], latitude_deg=latitude
    )
