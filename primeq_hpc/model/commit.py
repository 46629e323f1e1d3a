"""The commit that this copy of primeq-hpc was made from. The build reads this file too."""

import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

STAMP = "commit.txt"  # in a wheel's package
UNKNOWN = "unknown"
_PACKAGE = Path(__file__).resolve().parents[1]
_PATIENCE_S = 10


def commit_of_checkout(root: Path) -> str:
    """With `-dirty` if the source has been edited since; empty if git cannot tell."""

    def git(*arguments: str) -> str:
        return subprocess.run(
            ["git", "--no-optional-locks", "-C", str(root), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_PATIENCE_S,
            check=True,
        ).stdout.strip()

    # Without this test, git would name the commit of any repository that the copy lies in.
    with suppress(OSError, subprocess.SubprocessError):
        if (root / ".git").exists():
            edits = git("status", "--porcelain", "--", "primeq_hpc", "analysis/primeq_analysis")
            return git("rev-parse", "HEAD") + "-dirty" * bool(edits)
    return ""


@cache
def commit() -> str:
    """From the stamp of a wheel, or else from the checkout."""
    with suppress(OSError):
        return (_PACKAGE / STAMP).read_text().strip()
    return commit_of_checkout(_PACKAGE.parent) or UNKNOWN
