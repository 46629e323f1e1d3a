"""Advice for terrain with no header: the one that its numbers suggest."""

from itertools import islice

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError
from primeq_hpc.readers.delimited import DELIMITERS, SPACE, numeric_rows
from primeq_hpc.readers.table import Rows, Table
from primeq_hpc.readers.terrain.track import advice_on_a_grid, grid_shape

_LONGEST_KM = 2000  # a longer distance is more likely in m
_MARKUP = {"{": "JSON or GeoJSON", "<": "KML or other XML"}  # by the first character
_MOST_DEGREES = 20  # that a transect spans


def _is_in_degrees(first: Array, second: Array) -> bool:
    largest = sorted(np.nanmax(abs(each)) for each in (first, second))
    north_south = min(np.nanmax(each) - np.nanmin(each) for each in (first, second))
    return bool(largest[0] <= 90 and largest[1] <= 360 and north_south < _MOST_DEGREES)


def _headings(columns: list[Array]) -> list[str]:
    """The last column is the height. Before it stand a distance, two coordinates, or both."""
    places, headings = columns[:-1], ["other"] * (len(columns) - 1)
    rising = [i for i, each in enumerate(places) if each[0] == 0 and (np.diff(each) > 0).all()]
    distance = 0 if len(places) == 1 else next(iter(rising), None) if len(places) > 2 else None
    pair = [index for index in range(len(places)) if index != distance][-2:]
    if len(pair) == 2 and _is_in_degrees(*(places[index] for index in pair)):
        if np.nanmax(abs(places[pair[1]])) > 90:
            pair.reverse()
        headings[pair[0]], headings[pair[1]] = "longitude", "latitude"
    elif distance is not None:
        span = np.nanmax(places[distance]) - np.nanmin(places[distance])
        headings[distance] = "distance_m" if span > _LONGEST_KM else "distance_km"
    else:
        headings[pair[0]], headings[pair[1]] = "easting_m", "northing_m"
    return [*headings, "height_m"]


def _columns(rows: Rows, source: str) -> list[Array]:
    width = len(rows[0][1])
    table = Table.of_rows(source, "", [""] * width, [row for row in rows if len(row[1]) == width])
    mark = table.decimal_mark(range(width))
    columns = [table.numbers(position, mark) for position in range(width)]
    return [np.nan_to_num(each) if np.isnan(each).all() else each for each in columns]


def refusal(lines: list[str], source: str) -> InputError:
    """It is only a suggestion, since no number shows its unit."""
    problem = (
        f"{source}: no header names the distance and height columns, so their units are unclear"
    )
    if kind := _MARKUP.get(next(filter(None, map(str.strip, lines)))[0]):
        return InputError(
            f"{source} is {kind}, which is not read; save its points as a table with the header "
            "`longitude,latitude,height_m`"
        )
    for delimiter in DELIMITERS:
        if not any(islice(numeric_rows(lines[:500], delimiter), 1, 2)):
            continue
        sample = lines if len(lines) < 2000 else lines[:1000] + lines[-1000:]
        rows = list(numeric_rows(sample, delimiter))
        if len(rows[-1][1]) > 10 or lines[0].lower().startswith("ncols"):
            return InputError(f"{source} looks like a grid; {advice_on_a_grid(source)}")
        try:
            headings = _headings(columns := _columns(rows, source))
            if len(columns) == 3:  # a sample of its rows would not fill a grid
                columns = _columns(list(numeric_rows(lines, delimiter)), source)
        except InputError:
            continue
        if len(columns) == 3 and grid_shape(np.array(columns[:2])):
            advice = advice_on_a_grid(source, is_in_degrees="longitude" in headings)
            return InputError(f"{source} holds a grid of points, not a line; {advice}")
        header = (SPACE if delimiter == "\t" else delimiter).join(headings)
        return InputError(f"{problem}; if this is what they hold, begin the file with `{header}`")
    return InputError(f"{problem}; begin the file with a line like `distance_km,height_m`")
