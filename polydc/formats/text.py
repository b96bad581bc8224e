"""Users' files as text, whatever encoding and line ends they were saved with."""

from __future__ import annotations

import codecs
import os

from .. import _limits
from .._output import PathLike as PathLike
from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: PathLike, most: int | None = None) -> bytes:
    """The whole file, which may also be a pipe."""
    most = most or _limits.FILE_BYTES
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file's path is needed, not {type(path).__name__}")
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most
            data = b"" if too_large else file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if too_large or len(data) > most:
        raise InputError(f"{path}: larger than the limit of {most // 10**6} MB")
    return data


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """The whole file, with every line end as a line feed."""
    return decode(read_bytes(path), str(path), encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text with line feeds. Without `encoding`: Unicode if it fits, or else Windows-1252."""
    codec = encoding or _unicode_form(data)
    try:
        text = data.decode(codec or "utf-8")
    except UnicodeError as error:
        if codec:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, line {line}: the text is not valid {codec}") from None
        text = data.decode("cp1252", errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"unknown encoding {encoding!r}") from None
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}: a zero byte, so this is not a text file")
    # DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _unicode_form(data: bytes) -> str | None:
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    # UTF-16 without a mark shows in the zero byte of each Latin letter.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
