"""The defaults of each case, and those that an input file brings."""

from typing import Any

from primeq_hpc.physics.inputfile import InputFile

_MANUFACTURED = {
    "average_u_every": 0,
    "average_t_every": 0,
    "length_m": 50_000.0,
    "top_hpa": 100.0,
    "mountain_height_hpa": 200.0,
    "mountain_width_m": 3000.0,
    "moisture": False,
}
CASE_DEFAULTS: dict[str, dict[str, Any]] = {
    "mountain": {},
    "manufactured": _MANUFACTURED | {"t_end_s": 1.0, "dt_s": 0.01},
    "manufactured-dynamic": _MANUFACTURED | {"t_end_s": 1000.0},
}


def defaults_from_inputs(
    sounding: InputFile | None, transect: InputFile | None, *, height_in_metres: bool
) -> dict[str, Any]:
    """The defaults that give way to a sounding, a transect or `mountain_height_m`."""
    defaults: dict[str, Any] = {}
    if sounding:
        defaults |= dict.fromkeys(("surface_temperature_k", "temperature_drop_k", "wind_ms"))
        defaults["wind_wave_ms"] = 0.0
    if transect:
        defaults["length_m"] = float(transect.columns["x"][-1])
    if transect or height_in_metres:
        defaults["mountain_height_hpa"] = None
    return defaults
