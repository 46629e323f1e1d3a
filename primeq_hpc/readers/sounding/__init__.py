"""A sounding in any of its formats, which are told apart by their content."""

from dataclasses import replace

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers.columns import Columns
from primeq_hpc.readers.delimited import read_delimited
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.latitude import latitude_in
from primeq_hpc.readers.repeats import gaps_filled
from primeq_hpc.readers.sounding import bufkit, cm1, eol, era5, gsd, igra2, spc, wyoming
from primeq_hpc.readers.sounding.agreement import cross_check
from primeq_hpc.readers.sounding.elevation import heights_in, station_elevation
from primeq_hpc.readers.sounding.ground import SAME_LEVEL_HPA, down_to
from primeq_hpc.readers.sounding.levels import levels_of, second_profile
from primeq_hpc.readers.sounding.measures import Measures
from primeq_hpc.readers.table import Table

# Each gives None for a file of another format.
_FORMATS = (wyoming.read, spc.read, igra2.read, gsd.read, bufkit.read, eol.read, cm1.read)
_LEAST_SURFACE_HPA = 400.0


class UnknownFormatError(InputError):
    """The text is no sounding at all."""


class NoTemperatureError(InputError):
    """The sounding has only winds, or nothing at all."""


def table_in(lines: list[str], source: str) -> Table:
    """That of the first format that knows these lines, or else of any text with a header."""
    for read_format in _FORMATS:
        if table := read_format(lines, source):
            return table
    if table := read_delimited(lines, source, SOUNDING):
        return table
    raise UnknownFormatError(
        f"{source} is not a Wyoming, SPC, IGRA2, EOL, GSD or BUFKIT sounding or an input_sounding, "
        "and has no header that names its pressure and temperature, like "
        "`pressure (hPa), temperature (C)`"
    )


def _of_its_portal(table: Table) -> Table:
    """The headings of two portals' CSV carry their units, so those need only their names."""
    if {"pressure_hPa", "geopotential height_m"} <= set(table.headings):
        return replace(table, format="Wyoming CSV")
    if {"validutc", "pressure_mb", "tmpc"} <= set(map(str.lower, table.headings)):
        return replace(table, format="Iowa Mesonet CSV")
    return table


def read(table: Table, name: str) -> InputFile:
    """Columns p, T, q, u and v from the top down, and the station's elevation."""
    table = _of_its_portal(era5.recognised(table))
    columns = Columns(table, SOUNDING)
    columns.require("a pressure and a temperature")
    chosen = columns.choose([("pressure",)], is_needed=True)
    pressure = chosen[0]["pressure"] if chosen else np.full(len(table.lines), np.nan)
    measures, heights = Measures(columns), heights_in(columns)
    columns.hints += second_profile(columns)
    columns.check()
    levels, surface, dropped = levels_of(columns, pressure, measures.as_written())
    columns.are_compared = ~(pressure > surface + SAME_LEVEL_HPA)
    cross_check(columns, pressure, heights)
    profiles = measures.profiles(levels)
    if len(measured := np.flatnonzero(~np.isnan(profiles["T"]))) < 2:
        message = "a sounding needs a temperature at two pressures or more"
        raise NoTemperatureError(f"{table.source}: {message}")
    kept = slice(measured[0], measured[-1] + 1)
    if (p := levels.keys[kept])[-1] < _LEAST_SURFACE_HPA:
        message = f"the lowest level is at {p[-1]:g} hPa; check the pressure's unit"
        raise InputError(f"{table.source}: {message}")
    has_no_row_at_the_ground = (abs(levels.keys - surface) > SAME_LEVEL_HPA).all()
    is_off_its_levels = surface < np.inf and abs(p[-1] - surface) > SAME_LEVEL_HPA
    has_more_below = not np.isnan([values[kept.stop :] for values in profiles.values()]).all()
    # A sonde whose surface row lacks only its temperature begins at the next row.
    is_moved = is_off_its_levels and (has_no_row_at_the_ground or not has_more_below)
    if has_more_below and not is_moved:
        columns.notes.append(
            f"the lowest levels have no temperature, so the ground is at {p[-1]:g} hPa"
        )
    air = {"p": p}
    for key, values in profiles.items():  # above its highest value a profile stays unknown
        air[key] = gaps_filled(np.log(p), values[kept], before_first=np.nan)
    at_levels = [each._replace(values=levels.mean(each.values)[kept]) for each in heights]
    elevation, origin = station_elevation(columns, at_levels, air)
    dropped["with no temperature at either end"] = len(levels.keys) - len(p)
    air["elevation"] = np.array([elevation])
    if is_moved:
        air = down_to(air, surface, table.source)
        p, elevation, origin = air["p"], air["elevation"][0], "at its surface pressure"
    reasons = ", ".join(f"{count:,} {why}" for why, count in dropped.items() if count)
    about = {
        "station": f"{elevation:.0f} m at {p[-1]:g} hPa, {origin}",
        "levels": f"{len(p):,} kept, up to {p[0]:g} hPa; dropped: {reasons or 'none'}",
    }
    return columns.as_file(name, air, about, latitude_deg=latitude_in(table, pressure))
