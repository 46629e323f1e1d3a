"""The manual against the program, and against itself."""

import re

import pytest
import typer

from primeq_hpc.cli.app import app
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = typer.main.get_command(app).commands


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def reference():
    parts = re.split(r"^## `primeq (\w+)(.*)`$", prose(ROOT / "docs/commands.md"), flags=re.M)
    return {name: rest for name, *rest in zip(parts[1::3], parts[2::3], parts[3::3], strict=True)}


def test_the_reference_has_every_command():
    assert set(reference()) == set(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_has_each_commands_arguments_options_and_defaults(name):
    usage, text = reference()[name]
    rows = re.findall(r"^\| (`-.*?) \| (.*) \|$", text, re.MULTILINE)
    listed = {option: said for names, said in rows for option in re.findall(r"`(-[\w-]+)", names)}
    given = [each for each in COMMANDS[name].params if not getattr(each, "hidden", False)]
    options = {each.opts[0]: each for each in given if each.param_type_name == "option"}
    assert set(listed) == set(options)
    assert len(usage.split()) == len(given) - len(options)
    for option, each in options.items():
        assert each.required == ("required" in listed[option])
        if isinstance(each.default, str | int | float) and not each.is_flag:
            assert f"by default `{each.default}`" in listed[option]


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_commands_exist(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for name, rest in re.findall(r"\bprimeq ([a-z]+)([^`#;\n]*)", page.read_text()):
        known = {option for each in COMMANDS[name].params for option in each.opts}
        assert set(re.findall(r" (--?[a-z][\w-]*)", rest)) <= known, name + rest


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\(docs/([\w-]+\.md)", PAGES[0].read_text()))
    assert listed == {page.name for page in PAGES[2:]}


def test_the_example_of_growth_and_oscillation_gives_what_it_says():
    page, names = (ROOT / "docs/growth-and-oscillations.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert (names["fit"].growth, names["fit"].time_s) == pytest.approx((7.7, 63), rel=0.02)
    assert list(names["mssa"](names["series"], 10, 600).period) == pytest.approx([120], rel=0.01)


def test_the_source_points_to_pages_that_exist():
    sources = [*ROOT.glob("primeq_hpc/**/*.py"), *ROOT.glob("analysis/**/*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", path.read_text())}
    assert [name for name in named if not (ROOT / name).exists()] == []
