"""What is beyond a stated limit is refused before it is read."""

import io
import zipfile

import pandas as pd
import pytest

from iceharvest.case.inspection import inspect_file
from iceharvest.case.load import load_case
from iceharvest.core import limits
from iceharvest.errors import InputError
from tests.case.files import flat, stamps
from tests.case.formats import workbook

ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(3))
EXPANDING = f'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e0 "ha">{ENTITIES}]><a>&e3;</a>'
SHEET = "xl/worksheets/sheet1.xml"
DAYS = "[tariff]\n[timing]\nstart = 2023-01-01\n"


def workbook_with_sheet(*pieces):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(Data=[["x"]]))) as plain,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as changed,
    ):
        for name in set(plain.namelist()) - {SHEET}:
            changed.writestr(name, plain.read(name))
        with changed.open(SHEET, "w") as sheet:
            sheet.writelines(pieces)
    return content.getvalue()


@pytest.mark.parametrize(
    ("read", "size_bytes", "limit"),
    [(inspect_file, limits.MAX_FILE_BYTES, 256), (load_case, limits.MAX_CASE_BYTES, 2)],
)
def test_a_file_that_is_too_large(tmp_path, read, size_bytes, limit):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(size_bytes + 1)
    with pytest.raises(InputError, match=f"the limit is {limit} MB"):
        read(tmp_path / "large")


@pytest.mark.parametrize(
    ("make", "what"),
    [
        (lambda: "1\n" * (limits.MAX_ROWS + 1), "rows"),
        (lambda: flat("x," * limits.MAX_COLUMNS, "1," * limits.MAX_COLUMNS, stamps(rows=3)), "col"),
        (lambda: ("2023-01-13" + ",1" * 4000 + "\n") * 5001, "cells"),
        (lambda: ("2023-01-13" + " 1" * 4000 + "\n") * 5001, "cells"),
        (lambda: "#1\ndouble tab1(900000000,4)\n0;0;0;0\n", "rows"),
        (lambda: pd.DataFrame({"x": [True] * (limits.MAX_ROWS + 1)}).to_parquet(), "rows"),
    ],
    ids=["rows", "columns", "cells", "spaced cells", "modelica", "parquet"],
)
def test_a_table_that_is_too_large(folder, make, what):
    with pytest.raises(InputError, match=f"more {what}.* than the limit"):
        folder.inspect(make())


def test_a_zip_bomb(folder):
    content = workbook_with_sheet(*[b" " * 2**20] * 257)
    assert len(content) < 2**21
    with pytest.raises(InputError, match="unpacks to 257 MB"):
        folder.inspect(content)


def test_a_workbook_with_one_cell_very_far_away(folder):
    sheet = (
        b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
        b'<row r="9000"><c r="FAA9000"><v>1</v></c></row></sheetData></worksheet>'
    )
    with pytest.raises(InputError, match="more cells than the limit"):
        folder.inspect(workbook_with_sheet(sheet))


@pytest.mark.parametrize(
    "content",
    [
        EXPANDING,
        EXPANDING.encode("utf-16"),
        '<!DOCTYPE a [<!ENTITY e SYSTEM "case.toml">]><a>&e;</a>',
        workbook_with_sheet(EXPANDING.encode()),
    ],
    ids=["expanding", "utf-16", "external", "in a workbook"],
)
def test_xml_entities(folder, content):
    with pytest.raises(InputError, match="declares XML entities"):
        folder.inspect(content)


def test_too_many_buildings_are_refused_before_their_files_are_read(folder):
    building = '[[building]]\nname = "b{}"\nplug_kw = {{ file = "absent.csv" }}\n'
    with pytest.raises(InputError, match="there are 501; the limit is 500"):
        folder.load("[tariff]\n" + "".join(map(building.format, range(501))))


def test_too_many_days_or_steps(folder):
    with pytest.raises(InputError, match="limit of 3660"):
        folder.load(DAYS + "days = 1000000000")
    with pytest.raises(InputError, match="limit of 600,000 steps"):
        folder.load(DAYS + "days = 417\ndispatch_step_min = 1")
    assert len(folder.load(DAYS + "days = 416\ndispatch_step_min = 1").days) == 416


def test_a_case_nested_without_end(folder):
    with pytest.raises(InputError, match="nested too deeply"):
        folder.load("name = " + "[" * 5000)
