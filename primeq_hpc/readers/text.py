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


def read_bytes(path: Path) -> bytes:
    """A file's content, or an InputError."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB for an input")
    return content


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
