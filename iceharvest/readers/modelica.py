"""Reads a Modelica table, whose first column is the seconds of a year."""

from __future__ import annotations

import re

import numpy as np

from iceharvest.core.limits import check_table_size
from iceharvest.errors import InputError
from iceharvest.readers.numbers import read_columns
from iceharvest.readers.table import DAY_S, Stamps, Table, typical_start_s
from iceharvest.readers.unit_names import parse_unit, unit_in
from iceharvest.readers.zones import fixed_zone

DECLARATION = re.compile(r"(?im)^[ \t]*(?:double|float) +\w+ *\( *(\d{1,9}) *, *(\d{1,9}) *\)")
ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
DESCRIPTION = re.compile(
    rf"(?im)^#\s?(?:({'|'.join(ORDINALS)}) column|(?:column |C)(\d{{1,4}}))\b[: ]*(.{{1,200}})"
)
LOCATION = re.compile(r"(?m)^#LOCATION(?:,[^,\n]*){7},(-?1?\d(?:\.\d+)?),")


def read_modelica(text: str) -> Table:
    """The file's one table. Its comments give the columns their names and units."""
    declaration, *others = DECLARATION.finditer(text)
    if others:
        raise InputError("holds several tables; keep one in a file")
    count, width = int(declaration[1]), int(declaration[2])
    check_table_size(max(count, text.count("\n")), width, count * width)
    first_line = text.count("\n", 0, declaration.end()) + 2
    lines, rows = [], []
    for line, content in enumerate(text[declaration.end() :].split("\n")[1:], start=first_line):
        if cells := re.findall(r"[^\s,;]+", content.partition("#")[0]):
            if len(cells) != width:
                raise InputError(f"line {line} has {len(cells)} numbers; the table has {width}")
            lines.append(line)
            rows.append(cells)
    if len(rows) != count or count < 2:
        raise InputError(f"declares {count} rows and holds {len(rows)}; it needs at least two")
    read = read_columns(dict(enumerate(zip(*rows, strict=True))), lines, ",", ".")
    seconds = read.pop(0).values
    if not (np.abs(seconds) <= 366 * DAY_S).all():
        raise InputError("the first column must be the seconds of one year")
    described = {
        ORDINALS.index(ordinal.lower()) if ordinal else int(number) - 1: description
        for ordinal, number, description in DESCRIPTION.findall(text)
    }
    columns = {}
    for place, column in read.items():
        name, column.unit = _name_and_unit(described.get(place, ""))
        columns[name if name and name not in columns else f"column {place + 1}"] = column
    step_s = np.median(np.diff(seconds))
    # A whole year that runs from one step to the year's end is stamped at the ends of its steps.
    ending = seconds[0] == step_s and seconds[-1] in (365 * DAY_S, 366 * DAY_S)
    wall_s = np.round(seconds).astype(np.int64) + typical_start_s(seconds.max() > 365 * DAY_S)
    location = LOCATION.search(text)
    zone = fixed_zone(3600 * float(location[1])) if location else None
    return Table(Stamps(wall_s, ending=bool(ending), typical=True, zone=zone), columns, lines)


def _name_and_unit(description: str) -> tuple[str, str | None]:
    name, _, rest = description.partition(" in ")
    word = re.split(r"[ (,]", rest.strip())[0].rstrip(".")
    if parse_unit(word):
        return name.strip(), "W" if word.lower().startswith("watt") and len(word) < 6 else word
    return description.strip(" ."), unit_in(description)
