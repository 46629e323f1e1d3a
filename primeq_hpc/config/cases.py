"""The defaults of each case, and those that give way to what a user has set."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from primeq_hpc.config import ridge, ridge_baseline
from primeq_hpc.physics.parameters import Problem


@dataclass(frozen=True, eq=False)
class Case:
    """`following` gives the defaults that follow from the parameters named in `deciding`."""

    defaults: dict[str, Any]
    deciding: tuple[str, ...] = ()
    following: Callable[[Problem, Mapping[str, Any]], dict[str, Any]] | None = None


_MANUFACTURED = {
    "average_u_every": 0,
    "average_t_every": 0,
    "length_m": 50_000.0,
    "top_hpa": 100.0,
    "mountain_height_hpa": 200.0,
    "mountain_width_m": 3000.0,
    "moisture": False,
}
# The defaults of commit 94c9c76. A run's id is a hash of how it differs from these, so they never
# change, and nor do those that a parameter or a scheme declares.
BASELINES = {
    "mountain": Case({}),
    "ridge": Case(
        ridge_baseline.FIXED_DEFAULTS, ridge_baseline.DECIDING, ridge_baseline.following_defaults
    ),
    "manufactured": Case(_MANUFACTURED | {"t_end_s": 1.0, "dt_s": 0.01}),
    "manufactured-dynamic": Case(_MANUFACTURED | {"t_end_s": 1000.0}),
}
# The defaults that a job gets. To change one, replace its case here.
CASES = BASELINES | {"ridge": Case(ridge.FIXED_DEFAULTS, ridge.DECIDING, ridge.following_defaults)}

# Of each set, one says it all. Setting it unsets the others' defaults.
_ALTERNATIVES = (
    ("mountain_height_hpa", "mountain_height_m", "terrain_file"),
    ("temperature_drop_k", "lapse_rate_k_per_km", "buoyancy_frequency_per_s", "sounding_file"),
)
RIVALS = tuple(name for names in _ALTERNATIVES for name in names)


def displaced_defaults(given: Mapping[str, Any], rivals_set: Collection[str]) -> dict[str, Any]:
    """The defaults that give way to those of RIVALS that are set, to files, and to dry air."""
    storm, transect = given.get("storm_file"), given.get("terrain_file")
    are_set = {*rivals_set, "sounding_file"} if storm and storm.soundings else set(rivals_set)
    defaults: dict[str, Any] = {
        name: None for names in _ALTERNATIVES for name in names if are_set & (set(names) - {name})
    }
    if "sounding_file" in are_set:
        own = ("surface_temperature_k", "wind_ms", "tropopause_m", "relative_humidity")
        defaults |= dict.fromkeys(own) | {"wind_wave_ms": 0.0}
    if transect:
        defaults["length_m"] = float(transect.columns["x"][-1])
        if "bearing" in transect.columns:
            defaults["bearing_deg"] = float(transect.columns["bearing"][0])
    if given.get("moisture") is False:
        defaults |= {"relative_humidity": None, "microphysics": "instant"}
    return defaults


def had_earlier_defaults(row: Mapping[str, Any]) -> bool:
    """Whether a stored run's job chose what is now a default, or got another one unasked."""
    now, then = (cases.get(row["case"], Case({})).defaults for cases in (CASES, BASELINES))
    changed = [name for name, _ in now.items() - then.items()]
    return any((name in row["chosen"]) == (row.get(name) == now[name]) for name in changed)
