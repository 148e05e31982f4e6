"""Reads the sheets of an xlsx workbook."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from typing import Any

from iceharvest.core.limits import check_table_size, check_unpacked_size
from iceharvest.errors import InputError, suggestion
from iceharvest.readers.table import Cell, Row


def read_sheets(content: bytes, sheet: str | int | None) -> dict[str, list[Row]]:
    """The rows of the sheet asked for, or else of every visible sheet."""
    import openpyxl

    try:
        _check_archive(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _read(_chosen(book.worksheets, sheet))
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise InputError(f"is not a readable xlsx workbook ({error!s:.100})") from None


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than the size that a member declares.
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError("is an archive but not an xlsx workbook; unpack it, or save as xlsx")
        for member in archive.infolist():
            with archive.open(member) as part:
                if b"<!ENTITY" in part.read(65_536):
                    raise InputError("declares XML entities, which are refused")


def _chosen(sheets: list[Any], sheet: str | int | None) -> list[Any]:
    if sheet is None:
        return [each for each in sheets if each.sheet_state == "visible"]
    for each in sheets:
        if each.title.strip().casefold() == str(sheet).strip().casefold():
            return [each]
    if str(sheet).isdecimal() and 0 < int(sheet) <= len(sheets):
        return [sheets[int(sheet) - 1]]
    hint = suggestion(str(sheet), [each.title for each in sheets])
    raise InputError(f'has no sheet "{sheet}"; {hint}')


def _read(sheets: list[Any]) -> dict[str, list[Row]]:
    read: dict[str, list[Row]] = {}
    cell_count = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
        rows = read[sheet.title] = []
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            cell_count += len(values)
            check_table_size(line, len(values), cell_count)
            rows.append((line, [as_cell(value) for value in values]))
        # A sheet has no ragged rows: a cell beyond the header is a note, not a split number.
        width = max((len(cells) for _, cells in rows), default=0)
        check_table_size(0, 0, width * len(rows))
        rows[:] = [(line, [*cells, *[""] * (width - len(cells))]) for line, cells in rows]
    return read


def as_cell(value: Any) -> Cell:
    """A typed value as a number or as text, with dates and times in ISO form."""
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime.datetime) and value.year <= 1900:
        value = datetime.timedelta(days=1, hours=value.hour, minutes=value.minute)  # 24:00
    if isinstance(value, datetime.timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value).strip()
