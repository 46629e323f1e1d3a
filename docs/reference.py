"""`make reference`: writes the lists of parameters and commands from their declarations."""

import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

from primeq_hpc.cli.app import app
from primeq_hpc.config.parameters import DECLARED
from primeq_hpc.declarations import Multiple
from primeq_hpc.schemes import SCHEMES

MARK = "<!-- `make reference` writes the rest of this page. -->\n"
BOUNDS = {"ge": "{:g} or more", "gt": "above {:g}", "le": "up to {:g}", "lt": "below {:g}"}


def _default(value: Any) -> str:
    if isinstance(value, Multiple):
        return f"{value.factor:g} × `{value.of}`"
    if isinstance(value, str | bool):
        return f"`{str(value).lower()}`"
    return "unset" if value is None else f"{value:g}"


def _range(field: Any) -> str:
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(f"`{choice}`" for choice in typing.get_args(field.annotation))
    bounds = {k: getattr(each, k) for k in BOUNDS for each in field.metadata if hasattr(each, k)}
    if bounds.keys() == {"ge", "le"}:
        return "{ge:g} to {le:g}".format(**bounds)
    return ", ".join(BOUNDS[kind].format(bound) for kind, bound in bounds.items())


def parameters() -> Iterator[str]:
    yield "| name | default | range | meaning |"
    yield "| --- | --- | --- | --- |"
    for name, field in DECLARED.items():
        dagger = "" if name in SCHEMES["paper"].accepted_parameters() else "†"
        default = _default(field.default)
        yield f"| `{name}`{dagger} | {default} | {_range(field)} | {field.description} |"


def commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        shown = [each for each in command.params if not each.hidden]
        options = [each for each in shown if each.param_type_name == "option"]
        arguments = [each.metavar or each.name.upper() for each in shown if each not in options]
        yield f"## `{' '.join(['primeq', name, *arguments])}`\n"
        yield " ".join(command.help.split()) + "\n"
        for each in options:
            usage = each.opts[0] if each.is_flag else f"{each.opts[0]} {each.metavar}"
            default = f" By default {each.default}." if each.default and not each.is_flag else ""
            yield f"- `{usage}`: {each.help}{default}{' Required.' * each.required}"
        if options:
            yield ""


def pages() -> Iterator[tuple[Path, str]]:
    """Each page, and the text that it should have."""
    for lines in (parameters, commands):
        page = Path(__file__).with_name(f"{lines.__name__}.md")
        opening = page.read_text().partition(MARK)[0]
        yield page, "\n".join([opening + MARK, *lines()]).rstrip() + "\n"


if __name__ == "__main__":
    for page, text in pages():
        page.write_text(text)
