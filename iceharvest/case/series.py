"""Takes one series out of a data file that has been read."""

from __future__ import annotations

import re
import unicodedata

import numpy as np

from iceharvest.case.conversion import convert, currency_of
from iceharvest.case.weather import FROM_FILE, check_air, column_for, wet_bulb_c
from iceharvest.core.profile import Floats
from iceharvest.errors import InputError, suggestion
from iceharvest.readers.options import SeriesOptions, WeatherOptions
from iceharvest.readers.table import Column, Recording
from iceharvest.readers.unit_names import parse_unit, unit_in, without_unit

MISSING_MARKS = (-9999, -99999, -999.9, -9999.9)


def find_column(columns: dict[str, Column], wanted: str | None) -> str:
    """The header that a name means, whatever its letter case and spaces, and without its unit."""
    if wanted is None:
        if len(columns) > 1:
            raise InputError(f"column is needed; the file has: {', '.join(list(columns)[:30])}")
        return next(iter(columns))
    if wanted in columns:
        return wanted
    for spelling in (_plain, _letters, lambda name: _letters(without_unit(name))):
        found = [name for name in columns if spelling(name) in (_plain(wanted), _letters(wanted))]
        if len(found) > 1:
            raise InputError(f'column "{wanted}" could be any of: {", ".join(found)}')
        if found:
            return found[0]
    raise InputError(f'has no column of numbers named "{wanted}"; {suggestion(wanted, columns)}')


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", _plain(name)) or name


def read_values(
    recording: Recording,
    options: SeriesOptions | WeatherOptions,
    key: str,
    currency: str,
    told: list[str],
) -> Floats:
    """Each row's value in the key's unit, or NaN."""
    columns = recording.columns
    if isinstance(options, WeatherOptions) and key != "wet_bulb_c":
        found = (key == "air_c" and options.dry_bulb_column) or column_for(FROM_FILE[key], columns)
        if not found:
            raise InputError(f"has no column of {FROM_FILE[key]}; set weather.{key} itself")
        options = SeriesOptions(file=options.file, column=found)
    if isinstance(options, WeatherOptions):
        named = (options.dry_bulb_column, options.humidity_column)
        dry_bulb, humidity = (name and find_column(columns, name) for name in named)
        return wet_bulb_c(columns, dry_bulb, humidity, told)
    if key == "wet_bulb_c" and _wants_derived(columns, options.column):
        name, column = "wet bulb", Column(wet_bulb_c(columns, None, None, told), "°C")
    else:
        name = find_column(columns, options.column)
        column = columns[name]
    if column.notes.doubts:
        raise InputError(f'column "{name}": {column.notes.doubts[0]}')
    told += column.notes.told
    if (marked := np.isin(column.values, MISSING_MARKS)).any():
        told.append(f"{column.values[marked][0]:g} is read as a missing value")
    # The case may spell the unit that a header has lost.
    stated = column.unit or (unit_in(options.column or "") if name != options.column else None)
    for text in [] if stated or options.unit else re.findall(r"\(([^()]{1,8})\)", name):
        if not parse_unit(text) and re.search(r"(?i)[/°]|^[kmg]?[a-z]{1,2}$", text):
            told.append(
                f'"{text}" in the header is not a known unit; set unit to confirm the key\'s'
            )
    named_currency = currency_of(options.unit or stated)
    if named_currency not in (None, currency.upper()) and options.scale == 1:
        told.append(
            f"prices are in {named_currency} and the case is in {currency}; they are used one for "
            "one unless scale gives the rate"
        )
    with np.errstate(over="ignore"):
        values = convert(
            np.where(marked, np.nan, column.values),
            recording.ends_s - recording.starts_s,
            stated,
            options,
            key,
            told,
        )
    if np.isinf(values).any():
        raise InputError(f'column "{name}" holds a number too large to use')
    if key.endswith("_c"):
        check_air(values, f'column "{name}"')
    return values + 0.0  # A negated zero would print as -0.


def _wants_derived(columns: dict[str, Column], wanted: str | None) -> bool:
    if wanted is None:
        return len(columns) > 1
    return _letters(wanted) == "wetbulb" and not any("wetbulb" in _letters(n) for n in columns)
