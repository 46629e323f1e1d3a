"""`primeq animate`."""

from pathlib import Path
from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder
from primeq_hpc.sweep.messages import say


def animate(
    folder: Folder,
    run_id: Annotated[str, typer.Argument(help="From `primeq plan` or the report.")],
    field: Annotated[
        str, typer.Option(metavar="NAME", help="T, q, u, omega or another stored field.")
    ] = "omega",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .gif or an .mp4.")] = None,
) -> None:
    """Save a run's cross-sections in time as an animation."""
    from primeq_analysis import figures
    from primeq_hpc.cli.opening import opened
    from primeq_hpc.formats.overwriting import outputs_of
    from primeq_hpc.storage.folder import writing_to

    with opened(folder, None) as (sweep, beside, _), sweep.dataset(run_id) as run:
        target = out or beside / f"{run_id}-{field}.gif"
        with writing_to(target.parent), outputs_of(target.parent) as drafts:
            # T is drawn as its change since the start, which its stratification would hide.
            figures.animate(run, drafts / target.name, field, anomaly=field == "T")
        say(str(target))
