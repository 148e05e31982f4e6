"""Reads the interval data of a Green Button (ESPI) XML file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from iceharvest.core.limits import check_table_size
from iceharvest.errors import InputError
from iceharvest.readers.channels import Channel, Readings, table_of
from iceharvest.readers.table import Table

UNITS = {
    "31": "J",
    "38": "W",
    "42": "m3",
    "61": "VA",
    "63": "kvar",
    "72": "Wh",
    "73": "kvarh",
    "119": "ft3",
    "120": "ft3",
    "125": "m3/h",
    "126": "m3/h",
    "127": "m3/h",
    "128": "gal",
    "132": "Btu",
    "133": "Btu/h",
    "134": "L",
    "166": "m3",
    "167": "m3",
    "169": "therm",
}
DIRECTIONS = {"4": "net", "19": "received"}
REGISTER_READINGS = ("1", "2", "3", "9")
LATEST_S = 7_000_000_000


class Entry(NamedTuple):
    """A resource of the feed, with its links."""

    content: Element
    own: str
    related: list[str]


def read_green_button(text: str, sheet: str | int | None) -> Table:
    """One column for each meter reading, in the unit of its reading type."""
    from defusedxml import DefusedXmlException, ElementTree

    check_table_size(text.count("IntervalReading>") // 2, 0, text.count("<"))
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise InputError("declares XML entities, which are refused") from None
    except ParseError as error:
        raise InputError(f"is not well-formed XML: {error}") from None
    kinds = {entry.own: entry.content for entry in _entries(root, "ReadingType")}
    meters = {
        entry.own: kinds[link]
        for entry in _entries(root, "MeterReading")
        for link in entry.related
        if link in kinds
    }
    series: dict[str, tuple[Element, Readings]] = {}
    for block in _entries(root, "IntervalBlock"):
        meter = block.own.partition("/IntervalBlock")[0]
        if meter not in meters and len(kinds) != 1:
            raise InputError("an IntervalBlock is linked to no ReadingType, so it has no unit")
        kind = meters[meter] if meter in meters else next(iter(kinds.values()))
        _add_readings(block.content, kind, series.setdefault(meter, (kind, {}))[1])
    if sum(len(readings) for _, readings in series.values()) < 2:
        raise InputError("is XML, but not Green Button data with at least two IntervalReadings")
    return table_of([_channel(*item) for item in series.values()], sheet)


def _channel(kind: Element, readings: Readings) -> Channel:
    name, code = DIRECTIONS.get(_text(kind, "flowDirection"), "value"), _text(kind, "uom")
    is_register = _text(kind, "accumulationBehaviour") in REGISTER_READINGS
    return Channel(name, UNITS.get(code, f"uom {code}"), readings, name == "received", is_register)


def _text(element: Element, path: str) -> str:
    return element.findtext("/".join(f"{{*}}{tag}" for tag in path.split("/")), "").strip()


def _entries(root: Element, tag: str) -> Iterator[Entry]:
    for entry in root.findall("{*}entry") or [root]:
        links = [(link.get("rel"), link.get("href", "")) for link in entry.iterfind("{*}link")]
        own = next((address for relation, address in links if relation == "self"), "")
        related = [address for relation, address in links if relation == "related"]
        for content in entry.iterfind(f".//{{*}}{tag}"):
            yield Entry(content, own, related)


def _add_readings(block: Element, kind: Element, readings: Readings) -> None:
    for reading in block.iterfind("{*}IntervalReading"):
        start = _text(reading, "timePeriod/start")
        try:
            length = _text(reading, "timePeriod/duration") or _text(kind, "intervalLength")
            interval = (int(start), int(length))
            factor = 10.0 ** int(_text(kind, "powerOfTenMultiplier") or 0)
            value = factor * float(_text(reading, "value") or "nan")
            if not (0 < interval[1] < LATEST_S and 0 <= interval[0] < LATEST_S) or np.isinf(value):
                raise ValueError
        except (ValueError, OverflowError):
            raise InputError(f'the IntervalReading that starts at "{start}" is broken') from None
        if readings.setdefault(interval, value) != value and not np.isnan(value):
            raise InputError(f"two IntervalReadings start at {start}, with different values")
