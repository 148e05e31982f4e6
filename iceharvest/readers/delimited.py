"""Splits CSV, TSV and other delimited text into rows."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter

import numpy as np

from iceharvest.core.limits import check_table_size
from iceharvest.errors import InputError
from iceharvest.readers.layout import NUMBER, STAMP, TEXT, kinds
from iceharvest.readers.table import Row

DELIMITERS = ("\t", ";", ",", "|", " ")
SAMPLE_CHARACTERS = 200_000
# A space before a time, AM, PM or a unit in brackets is inside a cell.
SPACES = re.compile(r"(?<!\s)(?:\s{2,}|\s(?!\d\d?:\d\d|[AP]M\b|[\[(]))")
HEADER_SPACES = (re.compile(r"\s\s+"), re.compile(r"(?i)(?<!\s)(?<!date)\s+(?![\s\[(])"))


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows with their line numbers, and the delimiter."""
    check_table_size(text.count("\n"), 0, 0)
    lines = [line for line in text[:SAMPLE_CHARACTERS].split("\n")[:200] if line.strip()]
    sample = "\n".join([*lines[len(lines) // 2 :][-30:], *_later_lines(text)])
    delimiter = max(DELIMITERS, key=lambda mark: (_score(sample, mark), _heads(lines, mark)))
    check_table_size(0, 0, text.count(delimiter) if delimiter != " " else _count_words(text))
    rows = _split(text, delimiter)
    # A spreadsheet that took each line for one cell saves it in quotes.
    if all(len(cells) <= 1 for _, cells in rows) and sample.startswith('"'):
        inner = "\n".join(str(cells[0]) if cells else "" for _, cells in rows)
        if re.search(r":\d\d\S*[,;\t]", inner[:SAMPLE_CHARACTERS]) and len(inner) < len(text):
            return split_rows(inner)
    return rows, delimiter


def _later_lines(text: str) -> list[str]:
    """A few whole lines from all over a long file, whose first rows may be blank."""
    starts = range(len(text) // 10, len(text), len(text) // 10) if len(text) > 5000 else ()
    pieces = (text[start : start + 2000].split("\n")[1:-1][:1] for start in starts)
    return [line for piece in pieces for line in piece if line.count('"') % 2 == 0]


def _count_words(text: str) -> int:
    space = np.frombuffer(text.encode(), dtype=np.uint8) <= ord(" ")
    return int(np.count_nonzero(space[:-1] > space[1:]))


def _score(sample: str, delimiter: str) -> float:
    """The share of cells that read as stamps or numbers. A wrong delimiter leaves neither."""
    try:
        shapes = [kinds(cells) for _, cells in _split(sample, delimiter)]
    except InputError:
        return -1.0
    letters = "".join(shapes)
    read = letters.count(NUMBER) + letters.count(STAMP)
    whole = sum(NUMBER in shape and STAMP in shape for shape in shapes) / (len(shapes) or 1)
    share = read / (read + letters.count(TEXT) or 1)
    return (share + whole) / (4 if delimiter == " " else 1)


def _heads(lines: list[str], delimiter: str) -> bool:
    """Whether a header splits as the rows do. That tells 1,5 under "hour,kW" from one number."""
    count = lines[len(lines) // 2].count(delimiter)
    return count > 0 and any(
        line.count(delimiter) == count and re.search(r"[^\W\d]", line) for line in lines
    )


def _split_at_spaces(text: str) -> list[Row]:
    """A header's names may hold spaces too, so it is split to fit the rows."""
    lines = [line.strip() for line in text.split("\n")]
    rows = [SPACES.split(line) for line in lines]
    width = Counter(len(cells) for cells in rows if cells != [""]).most_common(1)
    for at, line in enumerate(lines[:200] if width else []):
        ways = (rows[at], *(way.split(line) for way in HEADER_SPACES))
        rows[at] = next((cells for cells in ways if len(cells) == width[0][0]), rows[at])
    return [(at, [cell.strip('"') for cell in cells]) for at, cells in enumerate(rows, start=1)]


def _split(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        return _split_at_spaces(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    try:
        for cells in reader:
            rows.append((reader.line_num, list(map(str.strip, cells))))
            if len(rows) > 1 and reader.line_num - rows[-2][0] > 10:
                raise csv.Error
    except csv.Error:
        line = rows[-2][0] + 1 if len(rows) > 1 else 1
        raise InputError(f"near line {line}: a quote is left open, or a cell is huge") from None
    if '="' in text:
        return [(at, [re.sub(r'^="(.*)"$', r"\1", str(c)) for c in cells]) for at, cells in rows]
    return rows
