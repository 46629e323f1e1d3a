"""`make test-examples`: follows the README and the tutorial as they are written.

It does so in a fresh clone of the last commit, and again with a wheel in an empty folder.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ACTIVATE = "source .venv/bin/activate"
FROM_A_WHEEL = f"""
{sys.executable} -m venv .venv
{ACTIVATE}
pip wheel --quiet --no-deps ../clone
pip install --quiet "$(echo primeq_hpc-*.whl)[mpich]"
"""


def steps(page):
    """Each block as shell lines. A file is saved under the name that the prose last gave."""
    name = ""
    for prose, kind, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", page.read_text(), re.DOTALL):
        name = [name, *re.findall(r"\bas\s`([\w/]+\.(?:yaml|csv))`", prose)][-1]
        if kind == "sh":
            yield block
        elif kind == "python":
            yield f"python - <<'END'\n{block}END"
        elif kind != "text":
            yield f"cat > {name} <<'END'\n{block}END"


def follow(folder, *lines):
    subprocess.run(["bash", "-exc", "\n".join(lines)], cwd=folder, check=True)
    for report in ("results/quickstart", "results/job", "ridge/results/ridge"):
        assert "Findings" in (folder / report / "report.html").read_text()


def main(scratch):
    subprocess.run(["git", "clone", "--quiet", ROOT, clone := scratch / "clone"], check=True)
    install, *readme, without_a_clone = steps(clone / "README.md")
    tutorial = list(steps(clone / "docs/tutorial.md"))
    follow(clone, install.replace("make test", ""), ACTIVATE, *readme, *tutorial)
    (scratch / "wheel").mkdir()
    follow(scratch / "wheel", FROM_A_WHEEL, without_a_clone, *readme, *tutorial)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
