"""Lays a meter's channels, each a set of readings by interval, side by side."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from iceharvest.core.limits import check_table_size
from iceharvest.errors import InputError
from iceharvest.readers.table import Column, Stamps, Table

Readings = dict[tuple[int, int], float]
"""By the start and the length of an interval, in seconds."""


class Channel(NamedTuple):
    """One quantity that a meter records."""

    name: str
    unit: str
    readings: Readings
    is_export: bool = False
    is_register: bool = False


def table_of(channels: list[Channel], sheet: str | int | None, offset_s: int = 0) -> Table:
    """A column for each channel, or for the one that `sheet` numbers. `offset_s` is from UTC."""
    if sheet is not None:
        if not (str(sheet).isdecimal() and 0 < int(sheet) <= len(channels)):
            raise InputError(f"sheet must be the number of a meter reading, up to {len(channels)}")
        channels = [channels[int(sheet) - 1]]
    lengths = [min((length for _, length in item.readings), default=0) for item in channels]
    if len(set(lengths) - {0}) > 1:
        listed = ", ".join(f"{n} (every {s} s)" for n, s in enumerate(lengths[:30], start=1))
        raise InputError(f"its meter readings differ in step; set sheet to one of: {listed}")
    intervals = sorted({interval for item in channels for interval in item.readings})
    if len(intervals) < 2:
        raise InputError("needs at least two readings")
    check_table_size(len(intervals), len(channels), len(intervals) * len(channels))
    columns: dict[str, Column] = {}
    for item in channels:
        name = f"{item.name} {len(columns) + 1}" if item.name in columns else item.name
        values = np.array([item.readings.get(interval, np.nan) for interval in intervals])
        columns[name] = Column(
            values, item.unit, is_export=item.is_export, is_register=item.is_register
        )
    starts_s, lengths_s = np.array(intervals, dtype=np.int64).T
    stamps = Stamps(starts_s, offsets_s=np.full_like(starts_s, offset_s), lengths_s=lengths_s)
    return Table(stamps, columns, range(1, len(intervals) + 1))
