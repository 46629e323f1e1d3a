"""Reading the text files that users write, however their editor saved them."""

import os
import re
from pathlib import Path

from primeq_hpc.errors import InputError, check_storable

MAX_FILE_BYTES, MAX_INPUT_BYTES = 10_000_000, 50_000_000
ZIP, _GRIB = b"PK\x03\x04", b"GRIB"
_ENCODINGS = ["utf_8", "cp1252", *(f"utf_{n}{end}" for n in (16, 32) for end in ("", "_le", "_be"))]

# How other kinds of file begin, and what to do with them.
_NOT_READ = {
    (ZIP,): "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed; unpack it",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet; save the sheet as CSV",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "a TIFF; cut a line from it with `primeq transect`",
    (b"GRIB\0", b"GRIB\xff"): "GRIB, which is read only as a sounding or a storm",
    (b"BUFR\0",): "BUFR; download the same sounding as text or CSV",
    (b"CDF\x05",): "netCDF in the CDF-5 form; convert it with `nccopy -k nc4`",
}
_RAW_MAPS = (".hgt", ".bil", ".flt", ".dt0", ".dt1", ".dt2")  # which have no mark of their own


def path_of(value: object, rule: str) -> Path:
    """The path that a user gave. `rule` says what it must be, if it is none."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{rule}, not {repr(value)[:80]}")
    check_storable(Path(value).name, "the file name")
    return Path(os.path.expanduser(value))


def beginning_of(path: Path, length: int) -> bytes:
    """A file's first bytes, or an InputError."""
    try:
        with path.open("rb") as file:
            return file.read(length)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES, if_too_large: str = "split it up") -> bytes:
    """A file's content, or an InputError."""
    if len(content := beginning_of(path, limit + 1)) > limit:
        raise InputError(f"{path} is over the limit of {limit // 10**6} MB; {if_too_large}")
    return content


def netcdf_engine(content: bytes) -> str | None:
    """The one of xarray's that reads a file which begins so; None if it is not netCDF."""
    if content.startswith((b"CDF\x01", b"CDF\x02")):
        return "scipy"
    return "h5netcdf" if content.startswith(b"\x89HDF\r\n") else None


def is_gridded(beginning: bytes) -> bool:
    """Whether a file that begins so is netCDF or GRIB, whose eighth byte is its edition."""
    is_grib = beginning.startswith(_GRIB) and beginning[7:8] in (b"\1", b"\2")
    return is_grib or bool(netcdf_engine(beginning))


def refuse_known_binary(content: bytes, path: Path) -> None:
    """Name what it is, where "not plain text" would not help."""
    for beginnings, what in _NOT_READ.items():
        if content.startswith(beginnings):
            raise InputError(f"{path} is {what}")
    if path.suffix.lower() in _RAW_MAPS:
        raise InputError(f"{path} is an elevation model; cut a line from it with `primeq transect`")


def _unusual_characters(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore")) + text.count("\0")


def decode(content: bytes, path: Path) -> str:
    """Text with plain line ends and plain spaces."""
    from charset_normalizer import from_bytes  # a rank that reads no file is spared the import

    # The library's own favourite is often Windows-1252 for a short table in UTF-8 that has a θ.
    readings = map(str, from_bytes(content, cp_isolation=_ENCODINGS, threshold=10))
    if "\0" in (text := min(readings, key=_unusual_characters, default="\0")):
        raise InputError(f"{path} is not plain text; save it as text, in UTF-8")
    text = text.replace("\ufeff", "").replace("\xa0", " ").rstrip("\x1a")
    return re.sub("\r(?:\r*\n)?", "\n", text)
