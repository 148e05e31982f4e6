"""Turns a file into text, however it was saved."""

from __future__ import annotations

import codecs
import difflib
from pathlib import Path

from iceharvest.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS_BYTES = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(128, 256)}


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """The content of a file that is no larger than the limit."""
    try:
        if not path.exists():
            beside = [item.name for item in path.parent.iterdir()] if path.parent.is_dir() else []
            near = difflib.get_close_matches(path.name, beside, n=1, cutoff=0.75)
            raise InputError("no such file" + (f'; did you mean "{near[0]}"?' if near else ""))
        if not path.is_file():
            raise InputError("is not a file")
        size_bytes = path.stat().st_size
        if size_bytes > limit_bytes:
            raise InputError(f"is {size_bytes / 2**20:.0f} MB; the limit is {limit_bytes >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def decode(content: bytes) -> str:
    """Text with plain line ends. Bytes that are not UTF-8 are taken as Windows-1252."""
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), "utf-8")
    head = content[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"is not valid {encoding.upper()} text") from None
        text = content.decode("utf-8", errors="surrogateescape").translate(WINDOWS_BYTES)
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
