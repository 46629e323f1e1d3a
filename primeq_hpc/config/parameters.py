"""All of a run's parameters, joined from where they are declared; their defaults; the run's id."""

import inspect
import json
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from typing import Any

import numpy as np
from pydantic import create_model

from primeq_hpc.config.cases import BASELINES, CASES, RIVALS, Case, displaced_defaults
from primeq_hpc.config.refinement import COUNTS, refined, unrefined
from primeq_hpc.declarations import Multiple, ParameterGroup, parameter
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.physics.inputfile import PluginFiles, digest_of
from primeq_hpc.physics.parameters import Air, Experiment, Problem, Sampling, Terrain
from primeq_hpc.physics.probes import NO_PROBES
from primeq_hpc.physics.storm import peak_values
from primeq_hpc.plugin.declaring import ParameterDeclaration
from primeq_hpc.plugin.loading import load
from primeq_hpc.processes import PROCESSES
from primeq_hpc.processes.plugins import PluginParameters, Plugins
from primeq_hpc.processes.rotation import coriolis_at
from primeq_hpc.readers import FILES as FILES
from primeq_hpc.schemes import SCHEMES, scheme_of

Cases = Mapping[str, Case]

SHORTHANDS = {"resolution": ("nx", "nlev")}

_OWN_GROUPS = dict.fromkeys(
    [scheme.parameter_group for scheme in SCHEMES.values()]
    + [process.parameter_group for process in PROCESSES if process.parameter_group is not Problem]
)


def _declared_in(groups: Iterable[type[ParameterGroup]]) -> dict[str, Any]:
    declared = {}
    for group in dict.fromkeys(groups):
        for name in inspect.get_annotations(group):
            if name in declared:
                raise TypeError(f"{group.__name__} declares {name!r}, which is already taken")
            declared[name] = group.model_fields[name]
    return declared


_OWN_BASES = (b for group in _OWN_GROUPS for b in group.__mro__[::-1] if issubclass(b, Problem))
# pydantic's FieldInfo of each parameter.
DECLARED = _declared_in([Experiment, Terrain, Air, Sampling, *_OWN_BASES])
NAMES = (*DECLARED, *SHORTHANDS)


def digest_column(file_parameter: str) -> str:
    """The column of the run table that identifies an input file's content."""
    return file_parameter.removesuffix("_file") + "_digest"


class Parameters(PluginParameters):
    """Everything that decides a run. Build one with `checks.checked`.

    An instance belongs to the parameter group of every scheme and process too.
    """

    @property
    def is_noisy(self) -> bool:
        """Whether the seed has any effect."""
        return any(process.uses_seed(self) for process in scheme_of(self).processes_of(self))

    def chosen(self) -> dict[str, Any]:
        """The parameters that are not at their default; `complete` turns them back into self."""
        chosen = self._apart_from(CASES, self.model_fields_set)
        is_overruled = "stepping" in chosen and not self.__dict__["hydrostatic"]
        return chosen | {"hydrostatic": False} if is_overruled else chosen

    def _before_refinement(self, cases: Cases) -> dict[str, Any]:
        """A factor under 1 takes several counts to the same one, and the default stands for all."""
        if self.refinement == 1:
            return self.__dict__
        values = self.__dict__ | unrefined(self.__dict__, self.refinement)
        defaults = _defaults(values, cases).__dict__
        usual = refined(defaults, self.refinement)
        return values | {
            name: defaults[name] for name in COUNTS if usual[name] == getattr(self, name)
        }

    def _apart_from(self, cases: Cases, names: Iterable[str]) -> dict[str, Any]:
        values = self._before_refinement(cases)
        defaults = _defaults(values, cases).__dict__
        return {name: values[name] for name in sorted(names) if values[name] != defaults[name]}

    def identity(self) -> dict[str, Any]:
        """What a job would have chosen for this set-up under the baseline defaults."""
        if self.probes == NO_PROBES:
            return self.model_copy(update={"probes": None}).identity()
        if self.sounding_at:  # the air that it chose is in the file's digest
            return self.model_copy(update={"sounding_at": None}).identity()
        values, given = self._before_refinement(BASELINES), set(self.model_fields_set)
        while True:  # setting one parameter may move the default of another
            baseline = _defaults({name: values[name] for name in given}, BASELINES).__dict__
            if not (lacking := {name for name in values if values[name] != baseline[name]} - given):
                return self._apart_from(BASELINES, given)
            given |= lacking

    def run_id(self) -> str:
        """A hash of what the run computes, whichever defaults led to that."""
        return run_id_of(self.identity())

    def plain(self) -> dict[str, Any]:
        """The values as text and numbers; a file as its name, and its digest beside that."""
        values = {name: getattr(self, name) for name in declared_with(self.plugins)}
        values["probes"] = None if self.probes == NO_PROBES else self.probes
        for name in FILES:
            if file := values[name]:
                values |= {name: file.name, digest_column(name): file.digest}
        values["uses_seed"] = self.is_noisy
        if self.start_from:
            values["start_from_set_up"] = self.start_from.set_up
        if self.plugins:
            values["plugin_noise"] = Plugins.uses_seed(self)
        return values


# Python wants a class before those that it extends.
_BASES: tuple[Any, ...] = (Parameters, *sorted(_OWN_GROUPS, key=lambda group: -len(group.__mro__)))
_Joined: type[Parameters] = create_model("Parameters", __base__=_BASES)
_JSON = json.JSONEncoder(sort_keys=True, default=lambda file: file.digest)


@cache
def _joined_with(plugins: PluginFiles | None) -> type[Parameters]:
    """The class that also has the parameters which these plugins declare."""
    own: dict[str, Any] = {
        name: (type(each.default), parameter(each.default, each.units, each.meaning, **each.bounds))
        for plugin in (load(plugins) if plugins else ())
        for name, each in plugin.declared(ParameterDeclaration).items()
    }
    return create_model("Parameters", __base__=_Joined, **own) if own else _Joined


@cache
def declared_with(plugins: PluginFiles | None) -> dict[str, Any]:
    """DECLARED, and then the parameters of these plugins."""
    return DECLARED | _joined_with(plugins).model_fields


def names_with(plugins: PluginFiles | None) -> tuple[str, ...]:
    """NAMES, and then the parameters of these plugins."""
    return (*NAMES, *(name for name in declared_with(plugins) if name not in DECLARED))


def run_id_of(identity: Mapping[str, Any]) -> str:
    """The id of the run that has this `Parameters.identity`."""
    # No digest has these two. One moves the probes and a plugin's x, and the other its time.
    transect, start = identity.get("terrain_file"), identity.get("start_from")
    if transect and transect.start_m and ("probes" in identity or "plugins" in identity):
        identity = {**identity, "terrain_start_m": transect.start_m}
    if start and "plugins" in identity and start.age_s != start.parameters["t_end_s"]:
        identity = {**identity, "start_age_s": start.age_s}
    return digest_of(_JSON.encode(identity))


PLAIN_DEFAULTS = {name: field.default for name, field in DECLARED.items()}
# The parameters of which some default is a multiple.
_LEADING = {
    default.of
    for defaults in (PLAIN_DEFAULTS, *(scheme.defaults for scheme in SCHEMES.values()))
    for default in defaults.values()
    if isinstance(default, Multiple)
}
# Those from whose values the defaults of any case may follow.
_DECIDING = (
    *("case", "scheme", "plugins", "terrain_file", "storm_file"),
    *("moisture", "bearing_deg", "latitude_deg", *_LEADING),
)


def _fixed_value(name: str, given: Mapping[str, Any]) -> Any:
    """That of a parameter whose default follows from the case alone."""
    case = CASES[given.get("case") or PLAIN_DEFAULTS["case"]]
    value = given.get(name)
    return case.defaults.get(name, PLAIN_DEFAULTS[name]) if value is None else value


def builds_named_by(given: Mapping[str, Any]) -> tuple[str, ...]:
    """The kernels that the run with these parameters needs, without working out the rest."""
    builds = SCHEMES[_fixed_value("scheme", given)].builds
    of_the_stepper = next(
        build.name
        for build in builds
        if all(_fixed_value(name, given) == value for name, value in build.parameters.items())
    )
    switched = [build for build in builds if build.switch and _fixed_value(build.switch, given)]
    return of_the_stepper, *[build.name for build in switched]


@lru_cache(1024)
def _defaults_for(
    case: Case, deciding_values: tuple[Any, ...], rivals_set: tuple[str, ...], has_sigma: bool
) -> Parameters:
    pairs = zip(_DECIDING + case.deciding, deciding_values, strict=True)
    given = {name: value for name, value in pairs if value is not None}
    scheme = (PLAIN_DEFAULTS | case.defaults | given)["scheme"]
    defaults = PLAIN_DEFAULTS | SCHEMES[scheme].defaults | case.defaults
    defaults |= displaced_defaults(given, rivals_set)
    if storm := given.get("storm_file"):  # the rest of the set-up is built on the air of its peak
        defaults |= peak_values(storm, (defaults | given)["bearing_deg"])
        defaults |= {"t_end_s": storm.duration_s} if storm.duration_s > 0 else {}
    if case.following:
        problem = _Joined.model_construct(set(), **defaults | given)
        with np.errstate(all="ignore"):  # impossible air is refused once the run is complete
            defaults |= case.following(problem, given | {"has_sigma": has_sigma})
    if "latitude_deg" in given:
        defaults["coriolis_per_s"] = coriolis_at(given["latitude_deg"])
    for name, default in defaults.items():
        if isinstance(default, Multiple):
            defaults[name] = default.factor * given.get(default.of, defaults[default.of])
    return _joined_with(given.get("plugins")).model_construct(set(), **defaults)


def _defaults(given: Mapping[str, Any], cases: Cases) -> Parameters:
    """Every default, some of which follow from values in `given`. Cached, for large sweeps."""
    case = cases[given.get("case") or PLAIN_DEFAULTS["case"]]
    rivals_set = tuple([name for name in RIVALS if given.get(name) is not None])
    has_sigma = bool(given.get("sigma") or given.get("sigma_temperature"))
    values = tuple(map(given.get, _DECIDING + case.deciding))
    return _defaults_for(case, values, rivals_set, has_sigma)


@cache
def targets(name: str, plugins: PluginFiles | None = None) -> tuple[str, ...]:
    """The parameters that `name` sets."""
    if name not in (names := names_with(plugins)):
        raise InputError(f"unknown parameter {name!r}; {suggestion(name, names)}", name)
    return SHORTHANDS.get(name, (name,))


def complete(given: Mapping[str, Any], cases: Cases = CASES) -> Parameters:
    """Fill in the defaults around values that have been through `convert`."""
    values = {name: value for name, value in given.items() if value is not None}
    for shorthand, names in SHORTHANDS.items():
        if shorthand in values:
            for name in names:
                if name in values:
                    message = f"{shorthand} already sets {name}; give one or the other"
                    raise InputError(message, name, shorthand)
            values |= dict.fromkeys(names, values.pop(shorthand))
    if "stepping" in values:  # only the hydrostatic equations have a choice of steps
        values.setdefault("hydrostatic", True)
    defaults = _defaults(values, cases)
    if (factor := values.get("refinement", 1)) != 1:
        values |= refined(defaults.__dict__ | values, factor)
    return defaults.model_copy(update=values)
