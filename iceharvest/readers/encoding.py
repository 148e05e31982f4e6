"""Turns a file into text, however it was saved."""

from __future__ import annotations

import codecs
import difflib
import re
from pathlib import Path

from iceharvest.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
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


def decode(content: bytes, told: list[str], stated: str | None = None) -> str:
    """Text with plain line ends. Unless stated, bytes that are not UTF-8 are Windows-1252."""
    encoding = next((name for mark, name in MARKS if content.startswith(mark)), stated or "utf-8")
    head = content[:200]
    if encoding == "utf-8" and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if stated or encoding != "utf-8":
            raise InputError(f"is not valid {encoding.upper()} text") from None
        text = content.decode("utf-8", errors="surrogateescape").translate(WINDOWS_BYTES)
        if OTHER_SCRIPT.search(content[:100_000]):
            told.append(
                "is not UTF-8 and is read as Windows-1252, which may garble its names; save it "
                "as UTF-8, or set a data file's encoding"
            )
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if text.count("\x00", 0, 2000) > 3:
        raise InputError("is not a text file")
    text = text.replace("\x00", "\ufffd")  # A logger's stray zero spoils only its own cell.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
