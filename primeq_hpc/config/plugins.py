"""A job's plugins as the value of `plugins`: loaded, checked for taken names, and described."""

from dataclasses import replace

from primeq_hpc.config.parameters import FILES, NAMES, Parameters, complete, digest_column
from primeq_hpc.config.probes import NAME, NAME_RULE
from primeq_hpc.errors import InputError
from primeq_hpc.output.probes import AT_A_PROBE
from primeq_hpc.output.scalars import SCALARS
from primeq_hpc.output.variables import SERIES_SUFFIX, VARIABLES
from primeq_hpc.physics.inputfile import PluginFiles
from primeq_hpc.physics.probes import probes_in
from primeq_hpc.plugin.declaring import (
    Declaration,
    FieldDeclaration,
    ParameterDeclaration,
    SeriesDeclaration,
)
from primeq_hpc.plugin.loading import load, with_its_files
from primeq_hpc.plugin.mistakes import mistake
from primeq_hpc.readers import plugin_files

# The keys of a job, and what a run's file says of itself.
_OF_JOBS_AND_FILES = """
    name parameters sweep exclude analysis slurm zip sobol table count even_shares run_id status
    message cautions in_job revision chosen plugin_noise title source history record catalogue cpu
    mpi catalogue_crc32 format_version primeq_version primeq_commit python_version numpy_version
    numba_version last_state start_from_set_up uses_seed
"""
# The columns that the analysis puts beside the swept parameters.
_OF_TABLES = """
    against background band_share by_seed change change_margin correlation correlation_time_s
    density difference direction domain duration eastward_share eastward_share_margin
    effective_samples eofs eofs_margin error error_from excess_kurtosis excess_kurtosis_high
    excess_kurtosis_low extrapolated fitted_order flat frequency_hz gci grid_error growth
    growth_high growth_low high is_lower_bound is_unmatched kind lag_change largest level lid low
    margin max mean mean_high mean_low measure median_frequency_hz mode mountain note number order
    order_margin outcome p_value pairs period period_s phase_speed_ms phase_speed_ms_margin
    power_ratio quantity reason reference return_period_s runs saving seeds seeds_needed sequence
    series significant skewness skewness_high skewness_low spacing spinup_s standard_score statistic
    std std_high std_low step time_s total value variance variance_share wanted width_hz window_s
    period_high_s period_low_s phase_s compared_until_s
"""
# What `Air`, a stored state and the analysis's derived fields have besides a run's variables.
_OF_THE_AIR = """
    dt height mass noise random q_upstream u_upstream theta theta_e w z condensed water state clock
    wall_s wind_forcing flow_speeds adjustment_rates plugin_wind_rate file allow_pickle
    acceleration nonhydrostatic_pressure deferred_wind rain_at_last_sample water_gained
    water_passed theta_gained theta_passed
"""
_OF_CHECKPOINTS = ("history_", "recorded_", "spool_")
_TAKEN = frozenset(
    [
        *NAMES,
        *map(digest_column, FILES),
        *SCALARS,
        *VARIABLES,
        *(name.removesuffix(SERIES_SUFFIX) for name in VARIABLES),
        *(_OF_JOBS_AND_FILES + _OF_TABLES + _OF_THE_AIR).split(),
    ]
)
_KINDS = {ParameterDeclaration: "parameter", FieldDeclaration: "field", SeriesDeclaration: "series"}


def _names_used_by(name: str, declared: Declaration) -> tuple[str, ...]:
    if isinstance(declared, FieldDeclaration):
        endings = ("", "_norm", "_residual", "_gained", "_passed")
        return *(name + ending for ending in endings), f"rms_{name}"
    return (name,)


def _flaw_of(name: str, declared: Declaration, used: dict[str, Declaration]) -> str:
    """`used` has the names of the declarations so far, and gains those of this one."""
    is_parameter = isinstance(declared, ParameterDeclaration)
    if not NAME.fullmatch(name):
        return NAME_RULE
    if is_parameter and not name.islower():
        return "must be in lower case"
    is_taken = hasattr(complete({}), name) if is_parameter else name.startswith(_OF_CHECKPOINTS)
    if is_taken or name.endswith(SERIES_SUFFIX):
        return "is taken; choose another"
    for each in _names_used_by(name, declared):
        # Plugins with a common base share its parameters.
        is_repeated = each in used and not (is_parameter and used[each] is declared)
        if each in _TAKEN or is_repeated:
            flaw = "is declared twice" if is_repeated else "is taken"
            return f"{flaw if each == name else f'needs {each}, which {flaw}'}; choose another"
        used[each] = declared
    return ""


def plugins_in(value: object) -> PluginFiles | None:
    """Runs the files. Raises InputError."""
    if not (sources := plugin_files.read(value)):
        return None
    files = PluginFiles.of_sources(map(with_its_files, sources))
    used: dict[str, Declaration] = {}
    description = {}
    for plugin in load(files):
        parts = ["tendencies"] if plugin.defines("tendencies") else []
        for name, declared in plugin.declarations.items():
            parts.append(part := f"{_KINDS[type(declared)]} {name}")
            if flaw := _flaw_of(name, declared, used):
                raise mistake(plugin.source, declared.line, f"the name of the {part} {flaw}")
        description[plugin.kind.__name__] = ", ".join(parts)
    if read := [file.name for source in files.sources for file in source.files]:
        description["files read"] = ", ".join(read)
    return replace(files, description=description)


def check_against_probes(parameters: Parameters, files: PluginFiles) -> None:
    """Refuse a probe whose series would have a name that a plugin uses."""
    declarations = (each for plugin in load(files) for each in plugin.declarations.items())
    used = {name for each in declarations for name in _names_used_by(*each)}
    for probe in probes_in(parameters.probes):
        if shared := used & {f"{field}_{probe.name}" for field in AT_A_PROBE}:
            message = f"probe {probe.name} would record {min(shared)}, which a plugin declares"
            raise InputError(f"{message}; rename one", "probes")
