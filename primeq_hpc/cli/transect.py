"""`primeq transect`."""

import math
import os
from pathlib import Path
from typing import Annotated

import typer

from primeq_hpc.errors import InputError
from primeq_hpc.sweep.messages import say, warn


def _write(out: Path, text: str) -> None:
    draft = out.with_name(f".{out.name}.{os.getpid()}")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(text, encoding="utf-8", errors="replace")  # it names the map's file
            draft.replace(out)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None


def transect(
    dem: Annotated[Path, typer.Argument(metavar="DEM", help="A GeoTIFF or netCDF file.")],
    start: Annotated[str, typer.Option("--from", metavar="LAT,LON", help="The upwind end.")],
    end: Annotated[str, typer.Option("--to", metavar="LAT,LON", help="The downwind end.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    width_km: Annotated[
        float, typer.Option(metavar="W", help="Average across a strip this wide.")
    ] = 0.0,
) -> None:
    """Cut a terrain_file from an elevation model."""
    from primeq_hpc.readers.places import Place

    ends = Place.of(start, "--from"), Place.of(end, "--to")
    if not 0 <= width_km < math.inf:
        raise InputError(f"--width-km must be 0 or more, not {width_km:g}")
    try:
        from primeq_hpc.readers.terrain.cutting import FIRST_WORDS, cut
    except ImportError as error:
        raise InputError(
            f"`primeq transect` needs rasterio and pyproj ({error}); install the extra [terrain], "
            "or run `pip install rasterio pyproj`"
        ) from None
    import numpy as np

    if out.exists():
        with out.open("rb") as file:
            if file.read(len(FIRST_WORDS)) not in (b"", FIRST_WORDS.encode()):
                raise InputError(f"{out} exists and is no transect of ours; choose another --out")
    found = cut(dem, *ends, 1000 * width_km)
    _write(out, found.text())
    for note in found.notes:
        warn(note)
    say(
        f"{out}: {len(found.height):,} points over {found.distance[-1] / 1000:.4g} km on a bearing "
        f"of {found.bearing:.0f} degrees, from {np.nanmin(found.height):.0f} to "
        f"{np.nanmax(found.height):.0f} m high"
    )
