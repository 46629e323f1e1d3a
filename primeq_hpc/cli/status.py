"""`primeq status`."""

import json
from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder
from primeq_hpc.sweep.messages import say
from primeq_hpc.sweep.standing import lines_of
from primeq_hpc.wording import counted


def status(
    folder: Folder, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Count the runs that are done, failed, partial and pending."""
    from primeq_hpc.storage.folder import SweepFolder
    from primeq_hpc.sweep.status import status_of

    state = status_of(SweepFolder.existing(folder))
    if as_json:
        say(json.dumps(state, indent=2))
        return
    running = f" ({state['running']:,} running now)" if state["running"] else ""
    say(
        f"{state['done']:,} done, {state['failed']:,} failed, {state['partial']:,} partial"
        f"{running}, {state['pending']:,} pending"
    )
    if state["other_runs"]:
        say(f"the folder also holds {counted(state['other_runs'], 'run')} of earlier jobs")
    if "target" in state:
        say("\n".join(lines_of(state["target"])))
    for failure in state["failures"]:
        chosen = ", ".join(f"{name}={value}" for name, value in failure["parameters"].items())
        say(f"{failure['message']}\n    {chosen}")
