"""Splits CSV, TSV and other delimited text into rows."""

from __future__ import annotations

import csv
import io
import re

from iceharvest.case.limits import check_table_size
from iceharvest.case.readers.layout import NUMBER, STAMP, TEXT, kinds
from iceharvest.case.readers.table import Row
from iceharvest.errors import InputError

DELIMITERS = ("\t", ";", ",", "|", " ")
SAMPLE_CHARACTERS = 200_000
# A space before a time, AM, PM or a unit in brackets is inside a cell.
SPACES = re.compile(r"(?<!\s)(?:\s{2,}|\s(?!\d\d?:\d\d|[AP]M\b|[\[(]))")


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows with their line numbers, and the delimiter."""
    check_table_size(text.count("\n"), 0, 0)
    lines = [line for line in text[:SAMPLE_CHARACTERS].split("\n")[:200] if line.strip()]
    sample = "\n".join(lines[len(lines) // 2 :][-30:])
    delimiter = max(DELIMITERS, key=lambda candidate: _score(sample, candidate))
    check_table_size(0, 0, text.count(delimiter) if delimiter != " " else 0)
    rows = _split(text, delimiter)
    # A spreadsheet that took each line for one cell saves it in quotes.
    if all(len(cells) <= 1 for _, cells in rows) and sample.startswith('"'):
        inner = "\n".join(str(cells[0]) if cells else "" for _, cells in rows)
        if re.search(r":\d\d\S*[,;\t]", inner[:SAMPLE_CHARACTERS]) and len(inner) < len(text):
            return split_rows(inner)
    return rows, delimiter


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


def _split(text: str, delimiter: str) -> list[Row]:
    if delimiter == " ":
        lines = enumerate(text.split("\n"), start=1)
        return [(at, [c.strip('"') for c in SPACES.split(line.strip())]) for at, line in lines]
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
