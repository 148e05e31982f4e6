"""Reads a data file of any format, which its content shows."""

from __future__ import annotations

import re
from pathlib import Path

from iceharvest.core.limits import MAX_FILE_BYTES
from iceharvest.errors import InputError
from iceharvest.readers.delimited import split_rows
from iceharvest.readers.encoding import decode, read_bytes
from iceharvest.readers.epw import read_epw
from iceharvest.readers.green_button import read_green_button
from iceharvest.readers.intervals import order_rows
from iceharvest.readers.layout import find_table
from iceharvest.readers.modelica import DECLARATION, read_modelica
from iceharvest.readers.options import FileOptions
from iceharvest.readers.parquet import read_parquet
from iceharvest.readers.table import Notes, Recording, Table
from iceharvest.readers.tabular import read_table
from iceharvest.readers.workbook import read_sheets

UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook; save it as xlsx or CSV",
    b"\x1f\x8b": "is compressed; unpack it",
    b"%PDF": "is a PDF; export the data as CSV or xlsx",
    b"\x89HDF": "is an HDF5 file; export the data as CSV or xlsx",
}
HEAD_CHARACTERS = 100_000


def read_file(path: Path, options: FileOptions, site_zone: str | None) -> Recording:
    """A file's rows, placed in time. Errors do not name the file: the caller does."""
    return order_rows(_table(read_bytes(path, MAX_FILE_BYTES), options), options, site_zone)


def _table(content: bytes, options: FileOptions) -> Table:
    for mark, cause in UNREAD_FORMATS.items():
        if content.startswith(mark):
            raise InputError(cause)
    if content.startswith(b"PK\x03\x04"):
        return _workbook_table(content, options)
    notes = Notes()
    if content.startswith(b"PAR1"):
        return read_table(read_parquet(content), options, notes)
    text = decode(content, notes.told, options.encoding)
    head = text[:HEAD_CHARACTERS].lstrip()
    if not head:
        raise InputError("is empty")
    if head.startswith("<"):
        return read_green_button(text, options.sheet)
    if re.match(r'(?i)"?location"?[,;\t]', head) and "DATA PERIODS" in head.upper():
        return read_epw(text)
    if DECLARATION.search(head):
        return read_modelica(text)
    rows, delimiter = split_rows(text)
    return read_table(find_table(rows, notes, delimiter), options, notes)


def _workbook_table(content: bytes, options: FileOptions) -> Table:
    tables, failures = {}, []
    for name, rows in read_sheets(content, options.sheet).items():
        notes = Notes()
        try:
            tables[name] = read_table(find_table(rows, notes), options, notes)
        except InputError as error:
            failures.append((len(rows), f'sheet "{name}": {error}'))
    size, failure = max(failures, default=(0, "has no visible sheet"))
    if not tables:
        raise InputError(failure)
    name, table = next(iter(tables.items()))
    if len(tables) > 1:
        listed = ", ".join(f'"{each}"' for each in tables)
        table.notes.doubts.append(f"several sheets hold a table ({listed}); set sheet")
    elif size > len(table.lines):
        table.notes.told.append(f'sheet "{name}" is read, and not the larger {failure}')
    return table
