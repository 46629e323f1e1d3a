"""The manual against the program, and against itself."""

import re
import runpy

import pytest
import typer

from primeq_hpc.cli.app import app
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = typer.main.get_command(app).commands


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def test_the_reference_is_what_the_code_declares():
    for page, text in runpy.run_path(ROOT / "docs/reference.py")["pages"]():
        assert page.read_text() == text, "run make reference"


def test_the_manual_stays_short():
    assert len(PAGES[2:]) <= 20
    assert sum(len(page.read_text().split()) for page in PAGES[2:]) <= 24_000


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
    page, names = (ROOT / "docs/python.md").read_text(), {}
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[-1], names)
    assert (names["fit"].growth, names["fit"].time_s) == pytest.approx((7.7, 63), rel=0.02)
    assert list(names["pairs"].period) == pytest.approx([120], rel=0.01)


def test_the_source_points_to_pages_that_exist():
    sources = [*ROOT.glob("primeq_hpc/**/*.py"), *ROOT.glob("analysis/**/*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w-]+\.md", path.read_text())}
    assert [name for name in named if not (ROOT / name).exists()] == []
