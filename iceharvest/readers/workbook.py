"""Reads the sheets of a workbook: xlsx, xls or ods."""

from __future__ import annotations

import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

from iceharvest.core.limits import check_table_size, check_unpacked_size
from iceharvest.errors import InputError, suggestion
from iceharvest.readers.table import Cell, Row

OLD_WORKBOOK, ARCHIVE = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


class Sheet(NamedTuple):
    """A sheet whose rows have not been read yet."""

    title: str
    is_visible: bool
    rows: Callable[[], Iterable[Sequence[Any]]]


def read_sheets(content: bytes, sheet: str | int | None) -> dict[str, list[Row]]:
    """The rows of the sheet asked for, or else of every visible sheet."""
    is_xlsx = content.startswith(ARCHIVE)
    try:
        is_xlsx = is_xlsx and _is_xlsx(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles.
            return _read(_chosen((_xlsx_sheets if is_xlsx else _other_sheets)(content), sheet))
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # The libraries let through whatever their parsers raise.
        cause = f"is not a readable {'xlsx' if is_xlsx else 'xls or ods'} workbook ({error!s:.100})"
        raise InputError(f"{cause}; take off any password, and save it as xlsx or CSV") from None


def _is_xlsx(content: bytes) -> bool:
    """Whether an archive is xlsx, and not ods. One that is neither, or not safe, is refused."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than the size that a member declares.
        check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise InputError("is an archive but not a workbook; unpack it, or save as xlsx")
        for member in archive.infolist():
            with archive.open(member) as part:
                if b"<!ENTITY" in part.read(65_536):
                    raise InputError("declares XML entities, which are refused")
        return "content.xml" not in archive.namelist()


def _xlsx_sheets(content: bytes) -> list[Sheet]:
    """openpyxl reads row by row, so a sheet that is too large is refused before it fills memory."""
    import openpyxl

    def rows(sheet: Any) -> Any:
        sheet.reset_dimensions()  # Some programs state them wrongly.
        return sheet.iter_rows(values_only=True)

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return [
        Sheet(each.title, each.sheet_state == "visible", partial(rows, each))
        for each in book.worksheets
    ]


def _other_sheets(content: bytes) -> list[Sheet]:
    import python_calamine as calamine

    def rows(name: str) -> Any:
        sheet = book.get_sheet_by_name(name)
        height, width = (last + 1 for last in sheet.end or (0, 0))
        check_table_size(height, width, height * width)
        return sheet.to_python(skip_empty_area=False)

    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    return [
        Sheet(it.name, it.visible == calamine.SheetVisibleEnum.Visible, partial(rows, it.name))
        for it in book.sheets_metadata
        if it.typ == calamine.SheetTypeEnum.WorkSheet
    ]


def _chosen(sheets: list[Sheet], sheet: str | int | None) -> list[Sheet]:
    if sheet is None:
        return [each for each in sheets if each.is_visible]
    for each in sheets:
        if each.title.strip().casefold() == str(sheet).strip().casefold():
            return [each]
    if str(sheet).isdecimal() and 0 < int(sheet) <= len(sheets):
        return [sheets[int(sheet) - 1]]
    hint = suggestion(str(sheet), [each.title for each in sheets])
    raise InputError(f'has no sheet "{sheet}"; {hint}')


def _read(sheets: list[Sheet]) -> dict[str, list[Row]]:
    read: dict[str, list[Row]] = {}
    cell_count = 0
    for sheet in sheets:
        rows = read[sheet.title] = []
        for line, values in enumerate(sheet.rows(), start=1):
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
