"""One run's parameters: type, default, bounds and meaning; and the run's id."""

import hashlib
import json
import numbers
import re
from collections.abc import Mapping
from functools import cache, lru_cache
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, InstanceOf, TypeAdapter, ValidationError

from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.inputfile import InputFile


def _parameter(default: Any, meaning: str, **bounds: Any) -> Any:
    return Field(default, description=meaning, **bounds)


class Parameters(BaseModel):
    """Everything that decides a run. Build one with `validation.checked`.

    A run's id leaves out what is at its default, so a released default must never change, and
    a new parameter's default must keep the old behaviour.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    case: Literal["mountain", "manufactured", "manufactured-dynamic"] = _parameter(
        "mountain", "The physical problem, or one with an exact solution"
    )
    scheme: Literal["paper", "conservative"] = _parameter("paper", "The numerical scheme")
    nx: int = _parameter(200, "Cells along x", ge=4, le=100_000)
    nlev: int = _parameter(200, "Levels", ge=4, le=10_000)
    length_m: float = _parameter(75_000.0, "Length of the domain", ge=100, le=1e8)
    top_hpa: float = _parameter(250.0, "Pressure at the rigid lid", ge=0.1, lt=1000)
    t_end_s: float = _parameter(20_000.0, "Length of the run", gt=0, le=1e9)
    dt_s: float | None = _parameter(0.5, "Time step", gt=0)
    courant: float = _parameter(
        0.9, "Share of the longest stable step to take, if `dt_s` is unset", ge=0.001, le=1
    )
    levels: Literal["uniform", "log"] = _parameter("uniform", "Levels even in p, or in ln p")
    sponge_base_hpa: float | None = _parameter(
        None, "Pressure above which waves are damped; unset is no sponge", gt=0
    )
    sponge_time_s: float = _parameter(200.0, "Time scale of the damping at the lid", ge=1)

    mountain_height_hpa: float | None = _parameter(
        250.0, "Fall in ground pressure at the summit; 0 is flat", ge=0
    )
    mountain_height_m: float | None = _parameter(
        None, "Height of the summit, in place of `mountain_height_hpa`", ge=0, le=20_000
    )
    mountain_width_m: float = _parameter(6000.0, "The mountain's half-width a", ge=1)
    mountain_shape: Literal["gaussian", "agnesi"] = _parameter(
        "gaussian", "exp(-x²/a²) or 1/(1 + x²/a²), centred in the domain"
    )
    terrain_file: InstanceOf[InputFile] | None = _parameter(
        None, "A transect, in place of the mountain"
    )
    terrain_scale: float = _parameter(1.0, "Factor on the transect's heights", ge=0, le=100)

    sounding_file: InstanceOf[InputFile] | None = _parameter(
        None, "A sounding, in place of the upstream temperature, humidity and wind"
    )
    bearing_deg: float = _parameter(
        90.0, "Compass direction in which x grows, for a sounding's wind", ge=0, le=360
    )
    surface_temperature_k: float | None = _parameter(
        300.0, "Upstream temperature T0 at 1000 hPa", ge=150, le=350
    )
    temperature_drop_k: float | None = _parameter(
        50.0, "ΔT in T = T0 - (1 - p/1000) ΔT; 0 is isothermal", ge=-100, le=200
    )
    wind_ms: float | None = _parameter(7.5, "Mean wind, positive from the west", ge=-150, le=150)
    wind_wave_ms: float = _parameter(
        2.0, "Amplitude A of the added wind A cos(πp/1000) cos(2πnx/L)", ge=-100, le=100
    )
    wavenumber: int = _parameter(1, "n in the added wind", ge=0, le=100_000)
    moisture: bool = _parameter(True, "Whether the air carries vapour")
    relative_humidity: float | None = _parameter(
        None,
        "q/q_s at the start and at the inflow; unset is q_s - 0.0052 with a saturated inflow",
        ge=0,
        le=1,
    )

    sigma: float = _parameter(0.0, "Strength of the noise on u, in m/s per √s", ge=0, le=1000)
    seed: int = _parameter(0, "Seed of the noise", ge=0, le=2**63 - 1)
    noise_balls: int = _parameter(9, "Balls in each kick of the noise", ge=1, le=10_000)
    noise_radius_m: float = _parameter(1000.0, "Radius of a ball", gt=0)
    noise_west_m: float = _parameter(45_000.0, "West edge of the noisy region", ge=0)
    noise_east_m: float = _parameter(75_000.0, "East edge of the noisy region", gt=0)
    noise_top_m: float = _parameter(2000.0, "Top of the noisy region, above the ground", gt=0)

    average_u_every: int = _parameter(
        1, "Steps between averagings of u; 0 turns it off, and that of ω and φ_x", ge=0, le=10**6
    )
    average_t_every: int = _parameter(
        18, "Steps between averagings of T; 0 turns it off", ge=0, le=10**6
    )

    series_every_s: float = _parameter(9.0, "Time between samples of the series", gt=0)
    fields_every_s: float = _parameter(1000.0, "Time between stored fields", gt=0)
    series_height_m: float = _parameter(
        200.0, "Height over flat ground of the level that the series follow", ge=0
    )

    def chosen(self) -> dict[str, Any]:
        """The parameters that are not at their default; `complete` turns them back into self."""
        values, defaults = self.__dict__, _defaults(self.__dict__).__dict__
        return {n: values[n] for n in sorted(self.model_fields_set) if values[n] != defaults[n]}

    def run_id(self) -> str:
        """A hash of what the run computes."""
        return run_id_of(self.chosen())

    def plain(self) -> dict[str, Any]:
        """The values as text and numbers; a file as its name, and its digest beside that."""
        values = dict(self.__dict__)
        for name in FILES:
            if file := values[name]:
                values |= {name: file.name, name.replace("_file", "_digest"): file.digest}
        return values


_JSON = json.JSONEncoder(sort_keys=True, default=lambda file: file.digest)


def run_id_of(chosen: Mapping[str, Any]) -> str:
    """The id of the run with these parameters away from their defaults."""
    return hashlib.sha256(_JSON.encode(chosen).encode()).hexdigest()[:16]


FILES = ("sounding_file", "terrain_file")
SHORTHANDS = {"resolution": ("nx", "nlev")}
NAMES = (*Parameters.model_fields, *SHORTHANDS)
STEPS_PER_SAMPLE = 18

_PLAIN_DEFAULTS = {name: field.default for name, field in Parameters.model_fields.items()}
_NO_AVERAGING = {"average_u_every": 0, "average_t_every": 0}
_SCHEME_DEFAULTS: dict[str, dict[str, Any]] = {
    "paper": {},
    "conservative": {"dt_s": None, **_NO_AVERAGING},
}
_MANUFACTURED = _NO_AVERAGING | {
    "length_m": 50_000.0,
    "top_hpa": 100.0,
    "mountain_height_hpa": 200.0,
    "mountain_width_m": 3000.0,
    "moisture": False,
}
_CASE_DEFAULTS: dict[str, dict[str, Any]] = {
    "mountain": {},
    "manufactured": _MANUFACTURED | {"t_end_s": 1.0, "dt_s": 0.01},
    "manufactured-dynamic": _MANUFACTURED | {"t_end_s": 1000.0},
}


@lru_cache(1024)
def _defaults_for(
    case: str | None,
    scheme: str | None,
    length: float | None,
    dt: float | None,
    sounding: InputFile | None,
    transect: InputFile | None,
    in_metres: bool,
) -> Parameters:
    defaults = _PLAIN_DEFAULTS | _SCHEME_DEFAULTS[scheme or "paper"]
    defaults |= _CASE_DEFAULTS[case or "mountain"]
    if sounding:
        defaults |= dict.fromkeys(("surface_temperature_k", "temperature_drop_k", "wind_ms"))
        defaults["wind_wave_ms"] = 0.0
    if transect:
        defaults["length_m"] = float(transect.columns["x"][-1])
    if transect or in_metres:
        defaults["mountain_height_hpa"] = None
    length = length or defaults["length_m"]
    defaults["noise_west_m"], defaults["noise_east_m"] = 0.6 * length, length
    if scheme != "conservative":
        defaults["series_every_s"] = STEPS_PER_SAMPLE * (dt or defaults["dt_s"])
    return Parameters.model_construct(set(), **defaults)


def _defaults(given: Mapping[str, Any]) -> Parameters:
    """Every default, some of which follow from values in `given`. Cached, for large sweeps."""
    deciding = map(given.get, ("case", "scheme", "length_m", "dt_s", *FILES))
    return _defaults_for(*deciding, given.get("mountain_height_m") is not None)


@cache
def targets(name: str) -> tuple[str, ...]:
    """The parameters that `name` sets."""
    if name not in NAMES:
        raise InputError(f"unknown parameter {name!r}; {suggestion(name, NAMES)}", name)
    return SHORTHANDS.get(name, (name,))


@cache
def kind_of(name: str) -> type:
    """bool, int, float or str."""
    annotation: Any = Parameters.model_fields[targets(name)[0]].annotation
    if get_origin(annotation) is Literal or name in FILES:
        return str
    kind: type = (get_args(annotation) or (annotation,))[0]
    return kind


@cache
def _adapter(name: str) -> TypeAdapter[Any]:
    field = Parameters.model_fields[name]
    finite = [Field(allow_inf_nan=False)] if kind_of(name) is float else []
    bounded: Any = Annotated[field.annotation, field, *finite]
    return TypeAdapter(bounded)


def _as_number(name: str, value: object) -> int | float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value) + 0.0
    if isinstance(value, str):
        if name.endswith("_s") and (clock := re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)", value)):
            return 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
        for parse in (int, float):
            try:
                return parse(value) + 0  # adding zero turns -0.0 into 0.0
            except ValueError:
                pass
    hint = "; write it bare, without a unit"
    if isinstance(value, str) and "," in value:
        hint = "; the decimal mark is a point, thousands have no separator, and a list is [1, 2]"
    raise InputError(f"{name} must be a number, not {value!r}{hint}", name)


def convert(name: str, value: object) -> Any:
    """`value`, which may be text, as the type of parameter `name`. None stands for the default."""
    target = targets(name)[0]
    if value is None:
        return None
    if kind_of(name) in (int, float):
        value = _as_number(name, value)
    elif isinstance(value, str):
        value = value.strip().lower()
    try:
        return _adapter(target).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]
    if problem["type"] == "literal_error":
        choices = get_args(Parameters.model_fields[target].annotation)
        message = f"unknown {name} {value!r}; {suggestion(str(value), choices)}"
    elif kind_of(name) is bool:
        message = f"{name} must be true or false, not {value!r}"
    elif problem["type"] == "int_from_float":
        message = f"{name} must be a whole number, not {value!r}"
    else:
        message = f"{problem['msg'].replace('Input should', name + ' must')}, not {value!r}"
    raise InputError(message, name)


def complete(given: Mapping[str, Any]) -> Parameters:
    """Fill in the defaults around values that have been through `convert`."""
    values = {name: value for name, value in given.items() if value is not None}
    for shorthand, names in SHORTHANDS.items():
        if shorthand in values:
            for name in names:
                if name in values:
                    message = f"{shorthand} already sets {name}; give one or the other"
                    raise InputError(message, name, shorthand)
            values |= dict.fromkeys(names, values.pop(shorthand))
    return _defaults(values).model_copy(update=values)
