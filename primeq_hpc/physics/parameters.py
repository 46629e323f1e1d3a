"""The parameters of the problem itself, which every scheme and process may read."""

from functools import partial
from typing import Literal

from pydantic import InstanceOf

from primeq_hpc.declarations import ParameterGroup, parameter
from primeq_hpc.physics.inputfile import InputFile, LastState, StormFile

# The two ways to give the height of a mountain from a formula.
HEIGHTS = ("mountain_height_m", "mountain_height_hpa")

# The parameters of a formula are refused where a file takes the formula's place.
_mountain_parameter = partial(parameter, replaced_by="terrain_file")
_air_parameter = partial(parameter, replaced_by="sounding_file")


class Experiment(ParameterGroup):
    """What is solved, on which grid, and for how long."""

    case: Literal["mountain", "ridge", "manufactured", "manufactured-dynamic"] = parameter(
        "mountain", "", "The paper's mountain, a ridge of your own, or an exact solution"
    )
    scheme: Literal["paper", "conservative"] = parameter("paper", "", "The numerical scheme")
    nx: int = parameter(200, "cells", "Cells along x", ge=4, le=100_000)
    nlev: int = parameter(200, "levels", "Levels", ge=4, le=10_000)
    refinement: float = parameter(
        1.0,
        "",
        "Factor on the numbers of cells and levels, by which the step is divided too",
        gt=0,
        le=1e5,
    )
    length_m: float = parameter(75_000.0, "m", "Length of the domain", ge=100, le=1e8)
    top_hpa: float = parameter(250.0, "hPa", "Pressure at the rigid lid", ge=0.1, lt=1000)
    t_end_s: float = parameter(20_000.0, "s", "Length of the run", gt=0, le=1e9)
    dt_s: float | None = parameter(0.5, "s", "Time step", gt=0)
    start_from: InstanceOf[LastState] | None = parameter(
        None, "", "A finished run's file, whose last state is this run's first"
    )

    @property
    def age_s(self) -> float:
        """How long the flow will have had by the end, with that of any run that it starts from."""
        return self.t_end_s + (self.start_from.age_s if self.start_from else 0.0)

    @property
    def is_manufactured(self) -> bool:
        """Whether the flow is one that is chosen first, and then forced to solve the equations."""
        return self.case in ("manufactured", "manufactured-dynamic")

    @property
    def continues_sounding(self) -> bool:
        """Whether a sounding may end below the lid, which this case puts very high."""
        return self.case == "ridge"


class Terrain(ParameterGroup):
    """A mountain from a formula, or a measured transect."""

    mountain_height_hpa: float | None = _mountain_parameter(
        250.0, "hPa", "Fall in ground pressure at the summit; 0 is flat", ge=0
    )
    mountain_height_m: float | None = _mountain_parameter(
        None, "m", "Height of the summit, in place of `mountain_height_hpa`", ge=0, le=20_000
    )
    mountain_width_m: float = _mountain_parameter(6000.0, "m", "The mountain's half-width a", ge=1)
    mountain_shape: Literal["gaussian", "agnesi"] = _mountain_parameter(
        "gaussian", "", "exp(-x²/a²) or 1/(1 + x²/a²), centred in the domain"
    )
    terrain_file: InstanceOf[InputFile] | None = parameter(
        None, "", "A transect, in place of the mountain"
    )
    terrain_scale: float = parameter(
        1.0, "", "Factor on the transect's heights", ge=0, le=100, needs="terrain_file"
    )


class Air(ParameterGroup):
    """The upstream air, from formulae or from a sounding."""

    sounding_file: InstanceOf[InputFile] | None = parameter(
        None, "", "A sounding, in place of the upstream temperature, humidity and wind"
    )
    storm_file: InstanceOf[StormFile] | None = parameter(
        None, "", "Upstream air that changes in time: several soundings, or a table"
    )
    sounding_at: str | None = parameter(
        None, "", "LAT,LON: the place whose nearest grid point gives the sounding or the storm"
    )
    bearing_deg: float = parameter(
        90.0,
        "°",
        "Compass direction in which x grows, for a sounding's wind",
        ge=0,
        le=360,
        needs="sounding_file",
        replaced_by="wind_ms",
    )
    extend_sounding_down: bool = parameter(
        False,
        "",
        "Whether a sounding is continued below its station, down to a transect's lowest land",
        needs="sounding_file",
    )
    surface_temperature_k: float | None = _air_parameter(
        300.0, "K", "Upstream temperature T0 at 1000 hPa", ge=150, le=350
    )
    temperature_drop_k: float | None = parameter(
        50.0,
        "K",
        "ΔT in T = T0 - (1 - p/1000) ΔT; 0 is isothermal",
        ge=-100,
        le=200,
        replaced_by=("sounding_file", "lapse_rate_k_per_km", "buoyancy_frequency_per_s"),
    )
    lapse_rate_k_per_km: float | None = parameter(
        None,
        "K/km",
        "Fall of temperature with height, in place of `temperature_drop_k`",
        ge=-20,
        le=15,
        replaced_by=("sounding_file", "buoyancy_frequency_per_s"),
    )
    buoyancy_frequency_per_s: float | None = _air_parameter(
        None, "1/s", "A constant dry N, in place of `temperature_drop_k`", ge=0.001, le=0.05
    )
    tropopause_m: float | None = _air_parameter(
        None,
        "m",
        "Height above which the air is isothermal and dry, and the wind is constant; 0 is none",
        ge=0,
        le=50_000,
    )
    warming_k: float = parameter(
        0.0, "K", "Added to the upstream air, at the same relative humidity", ge=-50, le=50
    )
    wind_ms: float | None = parameter(
        7.5, "m/s", "Mean wind, positive from the west", ge=-150, le=150
    )
    wind_shear_per_s: float = _air_parameter(
        0.0,
        "1/s",
        "Growth of the wind with height, from `wind_ms` at the ground",
        ge=-0.05,
        le=0.05,
    )
    wind_wave_ms: float = parameter(
        2.0, "m/s", "Amplitude A of the added wind A cos(πp/1000) cos(2πnx/L)", ge=-100, le=100
    )
    wavenumber: int = parameter(1, "", "n in the added wind", ge=0, le=100_000)
    moisture: bool = parameter(True, "", "Whether the air carries vapour")
    relative_humidity: float | None = parameter(
        None,
        "",
        "q/q_s at the start and at the inflow; unset is q_s - 0.0052 with a saturated inflow",
        ge=0,
        le=1,
    )

    @property
    def keeps_own_humidity(self) -> bool:
        """Whether a sounding's humidity is used, and not replaced or left out."""
        return self.moisture and self.relative_humidity is None


class Sampling(ParameterGroup):
    """When and where a run is recorded."""

    series_every_s: float = parameter(9.0, "s", "Time between samples of the series", gt=0)
    fields_every_s: float = parameter(1000.0, "s", "Time between stored fields", gt=0)
    series_height_m: float = parameter(
        200.0, "m", "Height over flat ground of the level that the series follow", ge=0
    )
    probes: str | None = parameter(
        None, "", "Named points at which series are recorded, each with `x_m` and `height_m`"
    )
    store: Literal["all", "last", "series"] = parameter(
        "all", "", "Whether a run keeps all its fields, only the last ones, or only its series"
    )


class Problem(Experiment, Terrain, Air, Sampling):
    """All of the above. A scheme or a process declares its own parameters in a subclass."""
