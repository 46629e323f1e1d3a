"""Reading the text files that users write, however their editor saved them."""

import codecs
from pathlib import Path

from primeq_hpc.errors import InputError

MAX_FILE_BYTES = 10_000_000
UNDECODED = "\ufffd"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# How other kinds of file begin, and what to do with them.
_NOT_READ = {
    (b"PK\x03\x04",): "a zip archive or a spreadsheet; unpack it, or save the sheet as CSV",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed; unpack it",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet; save the sheet as CSV",
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "a TIFF; cut a line from it with `primeq transect`",
    (b"GRIB\0", b"GRIB\xff"): "GRIB; download it as netCDF, or pass an xarray Dataset of it",
    (b"BUFR\0",): "BUFR; download the same sounding as text or CSV",
    (b"CDF\x05",): "netCDF in the CDF-5 form; convert it with `nccopy -k nc4`",
}
_RAW_MAPS = (".hgt", ".bil", ".flt", ".dt0", ".dt1", ".dt2")  # which have no mark of their own


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES, if_too_large: str = "split it up") -> bytes:
    """A file's content, or an InputError."""
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(content) > limit:
        raise InputError(f"{path} is over the limit of {limit // 10**6} MB; {if_too_large}")
    return content


def netcdf_engine(content: bytes) -> str | None:
    """The one of xarray's that reads a file which begins so; None if it is not netCDF."""
    if content.startswith((b"CDF\x01", b"CDF\x02")):
        return "scipy"
    return "h5netcdf" if content.startswith(b"\x89HDF\r\n") else None


def refuse_known_binary(content: bytes, path: Path) -> None:
    """Name what it is, where "not plain text" would not help."""
    for beginnings, what in _NOT_READ.items():
        if content.startswith(beginnings):
            raise InputError(f"{path} is {what}")
    if path.suffix.lower() in _RAW_MAPS:
        raise InputError(f"{path} is an elevation model; cut a line from it with `primeq transect`")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:4000]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4:
        width = 32 if min(even, odd) > len(sample) / 8 else 16
        return f"utf-{width}-{'le' if sample[0] else 'be'}"
    return "utf-8"


def decode(content: bytes, path: Path) -> str:
    """Text with plain line ends. Bytes of a legacy code page become UNDECODED, never a guess."""
    text = content.decode(_encoding(content), errors="replace").replace("\ufeff", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}:{line}: this is not plain text; save the file as text")
    return text.replace("\xa0", " ")
