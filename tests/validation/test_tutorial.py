import re
import shlex

import pytest

from tests.support import ROOT, primeq

pytestmark = pytest.mark.exhaustive


def numbers_in(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def test_the_tutorial_ends_with_the_finding_that_it_quotes(tmp_path, monkeypatch):
    page = (ROOT / "docs/tutorial.md").read_text()

    def blocks(language):
        return re.findall(f"```{language}\n(.*?)```", page, re.DOTALL)

    monkeypatch.chdir(tmp_path)
    primeq("init", ".")
    (tmp_path / "jobs/data/ridge.csv").write_text(blocks("csv")[0])
    (tmp_path / "jobs/ridge.yaml").write_text(blocks("yaml")[0])
    for line in "".join(blocks("sh")[1:]).splitlines():
        said = primeq(*shlex.split(line)[1:]).stdout
    exec(blocks("python")[0], {})
    quoted, printed = (
        re.search(r"rain rate on the ridge rises, from .*?%.*?%", " ".join(text.split()))[0]
        for text in (blocks("text")[-1], said)
    )
    assert numbers_in(printed) == pytest.approx(numbers_in(quoted), rel=0.05)
