"""Where compiled kernels are kept."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite.binding
import numba

PACKAGE = Path(__file__).parents[1]
_PROBE_BYTES = 2**17
_HAD_ROOM = "had-room"  # a mark that spares thousands of ranks a probe each
# The import rules keep kernels from reaching these. Anything else may end up in one.
_ABOVE_KERNELS = (
    "cli",
    "cluster",
    "config",
    "jobfile",
    "model",
    "output",
    "readers",
    "storage",
    "sweep",
)


def cpu_name() -> str:
    """The processor that kernels are compiled for."""
    return str(os.environ.get("NUMBA_CPU_NAME") or llvmlite.binding.get_host_cpu_name())


def cpu_features() -> str:
    """Its instruction sets, as LLVM names them."""
    chosen = os.environ.get("NUMBA_CPU_FEATURES")
    return str(chosen or llvmlite.binding.get_host_cpu_features().flatten())


def kernel_sources() -> list[Path]:
    """Every file from which a kernel may take a function or a constant."""
    sources = sorted(PACKAGE.rglob("*.py"))
    return [path for path in sources if path.relative_to(PACKAGE).parts[0] not in _ABOVE_KERNELS]


def _fingerprint() -> str:
    # numba misses edits to an inlined function in another file, and its index is not safe
    # against two kinds of node saving at once. A folder for each source and CPU avoids both.
    # Some versions of numba also reject code whose file has another time stamp, so that counts.
    digest = hashlib.sha256(f"{numba.__version__} {cpu_name()} {cpu_features()}".encode())
    for source in kernel_sources():
        digest.update(f"{source.relative_to(PACKAGE)} {source.stat().st_mtime}".encode())
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "primeq-hpc"
    # Cached code is executed, so in a folder that all users share it must be ours alone.
    private = Path(tempfile.gettempdir()) / f"primeq-hpc-{os.getuid()}"
    private.mkdir(mode=0o700, exist_ok=True)
    status = private.lstat()
    if status.st_uid == os.getuid() and not status.st_mode & 0o022:
        yield private


def check_room(folder: Path) -> None:
    """Raise OSError unless bytes can be written there. A full quota still allows an empty file."""
    with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        for _ in range(2):  # a write that fits in part reports no error
            probe.write(os.urandom(_PROBE_BYTES // 2))
        os.fsync(probe.fileno())


def preferred_folder() -> Path:
    """Where the cache is, unless that cannot be written."""
    return next(_candidates())


@cache
def cache_folder() -> Path | None:
    """The first writable place for this version of the kernels; None if there is none."""
    name = _fingerprint()
    try:
        for parent in _candidates():
            folder = parent / name
            try:
                folder.mkdir(parents=True, exist_ok=True)
                if not ((folder / _HAD_ROOM).exists() and os.access(folder, os.W_OK)):
                    check_room(folder)
                    (folder / _HAD_ROOM).touch()
            except OSError:
                continue
            return folder
    except OSError:
        pass
    return None


def doubt_room() -> None:
    """Have the next launch test the cache's folder again."""
    if folder := cache_folder():
        with suppress(OSError):
            (folder / _HAD_ROOM).unlink()
