"""One column of air out of a model's files: netCDF, GRIB, or a zip of those."""

import io
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial, reduce
from pathlib import Path

import xarray as xr

from primeq_hpc.errors import InputError
from primeq_hpc.readers import labelled
from primeq_hpc.readers.flags import valid_range
from primeq_hpc.readers.labelled import ORIGINAL_FORMAT, grid_of, level_dimensions, time_dimensions
from primeq_hpc.readers.places import SPACING, Place
from primeq_hpc.readers.text import MAX_INPUT_BYTES, ZIP, beginning_of, is_gridded, netcdf_engine

MAX_GRIDDED_BYTES = 20 * 10**9
_MOST_VALUES_IN_A_COLUMN = 10**7
_MOST_MEMBERS = 500
_MOST_PACKING, _SURELY_FINE_BYTES = 100, 2 * 10**9  # no weather packs to a hundredth

Opener = Callable[[], xr.Dataset]


def _unpacked(path: Path, folder: Path) -> Iterator[Path]:
    """The netCDF and GRIB files in a zip. Their own names are never used as paths."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        limit = min(max(_MOST_PACKING * path.stat().st_size, _SURELY_FINE_BYTES), MAX_GRIDDED_BYTES)
        if size > limit or len(members) > _MOST_MEMBERS:
            raise InputError(
                f"{path} would unpack to {size / 1e9:,.1f} GB in {len(members):,} files, over the "
                f"limit of {limit / 1e9:.3g} GB or {_MOST_MEMBERS} files; download a smaller box"
            )
        for number, member in enumerate(members):
            with archive.open(member) as packed:
                if is_gridded(beginning := packed.read(8)):
                    with (copy := folder / str(number)).open("wb") as file:
                        file.write(beginning)
                        shutil.copyfileobj(packed, file)
                    yield copy


def _openers(path: Path, source: Path) -> list[Opener]:
    """One for each dataset in a file. GRIB has one for each kind of level."""
    if open_it := labelled.netcdf_opener(path):
        return [open_it]
    try:
        import cfgrib
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{source} is GRIB, which needs cfgrib ({error}); install the extra [grib], or run "
            "`pip install cfgrib eccodes`"
        ) from None
    options = {"indexpath": "", "errors": "raise"}  # an index would be left beside the user's file
    return [each.copy for each in cfgrib.open_datasets(str(path), backend_kwargs=options)]


def _column(open_it: Opener, at: Place | None, source: Path, most_times: float) -> xr.Dataset:
    """The values at the nearest grid point, in memory and no longer packed."""
    with open_it() as whole:
        grid, attributes = grid_of(whole), dict(whole.attrs)
        indices = dict.fromkeys(grid.dims if grid else (), 0)
        if grid and grid.size > 1:
            point, indices = grid.nearest(at, str(source))
            attributes[SPACING] = point.reach_km
        column = whole.isel(indices)
        times = max((column.sizes[name] for name in time_dimensions(column)), default=1)
        values = sum(variable.size for variable in column.variables.values())
        if values > _MOST_VALUES_IN_A_COLUMN or (times > most_times and len(column.sizes) > 1):
            raise InputError(
                f"{source} has {times:,} times and {values:,} values at a point, over the limit of "
                f"{most_times:,} times or {_MOST_VALUES_IN_A_COLUMN:,} values; keep only the storm"
            )
    variables = {}
    for name in column.variables:
        with open_it() as whole:  # a classic file is mapped, and holds every page that is read
            variable = whole.variables[name].isel(indices, missing_dims="ignore").compute()
        if "scale_factor" in variable.encoding:
            variable.attrs["valid_range"] = valid_range(variable)
        variables[name] = xr.Variable(variable.dims, variable.values.copy(), variable.attrs)
    return xr.Dataset(variables, attrs=attributes).set_coords(list(column.coords))


def _joined(columns: list[xr.Dataset], source: Path) -> xr.Dataset:
    """All that is on levels, with the surface pressure from the rest."""
    aloft, surfaces = [], []
    for column in map(with_one_version, map(xr.decode_cf, columns)):
        if level_dimensions(column).difference(time_dimensions(column)):
            aloft.append(column.drop_vars("expver", errors="ignore"))
        elif names := labelled.holders_of("surface pressure", column):
            surfaces.append(column[names].reset_coords(drop=True))
    if not aloft:
        raise InputError(f"{source} has no air on pressure levels; download those too")
    air = xr.merge(aloft, "no_conflicts", "outer", combine_attrs="override")
    for number, surface in enumerate(surfaces):  # ERA5's times have had two names
        pairs = zip(time_dimensions(surface), time_dimensions(air), strict=False)
        surfaces[number] = surface.rename({old: new for old, new in pairs if old != new})
    ground = xr.merge(surfaces, "no_conflicts", "outer", combine_attrs="override")
    return air.merge(ground, compat="override", join="left").drop_encoding()


def with_one_version(dataset: xr.Dataset) -> xr.Dataset:
    """ERA5 has its final data under one `expver`, and the latest months under another."""
    if "expver" not in dataset.dims:
        return dataset
    versions = (dataset.isel(expver=i, drop=True) for i in range(dataset.sizes["expver"]))
    return reduce(xr.Dataset.fillna, versions)


def _as_netcdf(dataset: xr.Dataset) -> bytes:
    dataset.to_netcdf(content := io.BytesIO(), engine="h5netcdf")
    return content.getvalue()


@lru_cache(256)
def _cut(path: Path, _stamp: object, at: Place | None, most_times: float) -> bytes | None:
    is_zip = beginning_of(path, len(ZIP)) == ZIP
    with tempfile.TemporaryDirectory() as folder:
        files = list(_unpacked(path, Path(folder))) if is_zip else [path]
        if not (openers := [opener for each in files for opener in _openers(each, path)]):
            return None
        kind = "netCDF" if isinstance(openers[0], partial) else "GRIB"
        if kind == "netCDF" and not is_zip and path.stat().st_size <= MAX_INPUT_BYTES:
            with openers[0]() as whole:
                if not ((grid := grid_of(whole)) and grid.size > 1):
                    return None
        columns = [_column(opener, at, path, most_times) for opener in openers]
    column = _joined(columns, path) if len(columns) > 1 or is_zip else columns[0]
    return _as_netcdf(column.assign_attrs({ORIGINAL_FORMAT: kind + " in a zip" * is_zip}))


def column_in(path: Path, beginning: bytes, at: Place | None, most_times: float) -> bytes | None:
    """The column as a netCDF file of its own. None if the file is one already, or has no grid."""
    if (status := path.stat()).st_size > MAX_GRIDDED_BYTES:
        limit = f"{MAX_GRIDDED_BYTES / 1e9:g} GB"
        raise InputError(f"{path} is over the limit of {limit}; download a smaller box")
    kind = "netCDF" if netcdf_engine(beginning) else "GRIB"
    is_zip = beginning.startswith(ZIP)
    fault = "is a zip archive that cannot be read" if is_zip else f"cannot be read as {kind}"
    with labelled.refusing_damage(f"{path} {fault}"):
        return _cut(path, (status.st_size, status.st_mtime_ns, hash(beginning)), at, most_times)


def side_by_side(columns: Sequence[bytes]) -> bytes:
    """Several columns of one grid as one netCDF file."""
    opened = [xr.load_dataset(io.BytesIO(each), decode_times=False) for each in columns]
    return _as_netcdf(
        xr.concat(opened, "point", data_vars="all", coords="different", compat="equals")
    )
