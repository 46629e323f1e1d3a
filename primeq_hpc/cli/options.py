"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="A YAML job file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A sweep's folder.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The sweep's folder [default: results/NAME].")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter; a [list] sweeps it."),
]
