"""What publishers of data leave unsaid in their files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from iceharvest.readers.clock import usual_step_s
from iceharvest.readers.table import Table
from iceharvest.readers.zones import Clock, zone_named


@dataclass(frozen=True)
class Publisher:
    """`sign` is a pattern in a file's title, header or first row, with its cells between spaces."""

    name: str
    sign: str
    zone: str | None = None
    clock: Clock | None = None
    stamp: Literal["end", "middle"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    """By a pattern in the column's name."""


PUBLISHERS = (
    Publisher(
        "IESO",
        r"^\\+ ?created at",
        zone="UTC-5",
        stamp="end",
        units={r"hoep|predispatch|^or \d|price": "CAD/MWh"},
    ),
    Publisher(
        "AEMO",
        r"\bsettlementdate\b.*\b(rrp|totaldemand)\b",
        zone="UTC+10",
        stamp="end",
        units={"^rrp$": "AUD/MWh", "^totaldemand$": "MW"},
    ),
    Publisher(
        "Energinet",
        r"\bpricearea (spot|dayahead)price",
        units={"eur$": "EUR/MWh", "dkk$": "DKK/MWh"},
    ),
    Publisher("OMIE", r"^omie\b", zone="Europe/Madrid", clock="local", date_order="dmy"),
    Publisher("Environment Canada", r"\bclimate id\b", clock="standard"),
    Publisher("NOAA LCD", r"\breport_type\b.*\bhourlydrybulb", clock="standard"),
    # Version 1 numbers its stations. Version 2, which is metric, begins them with letters.
    Publisher(
        "NOAA LCD, version 1",
        r"\breport_type\b.*\bhourlydrybulb.*\n\d{11}\b",
        units={"temperature$": "°F", "pressure$": "inHg", "windspeed$": "mph"},
    ),
    Publisher("NSRDB", r"^nsrdb\b", stamp="middle"),
    Publisher(
        "PVGIS",
        r"irradiance time offset|^latitude \(decimal degrees\)|^location unknown - unknown ecmwf",
        zone="UTC",
        units={r"^g[bdr]?\([hni]\)$": "W/m2", "^t2m$": "°C", "^ws10m$": "m/s", "^sp$": "Pa"},
    ),
)


def publishers_of(head: str) -> list[Publisher]:
    """Those whose sign the first lines of a file show."""
    return [item for item in PUBLISHERS if re.search(item.sign, head, re.I | re.M)]


def apply_habits(publishers: Iterable[Publisher], table: Table) -> None:
    """Add their clock, their stamps' meaning and their units."""
    stamps = table.stamps
    for item in publishers:
        stamps.zone = zone_named(item.zone) if item.zone else stamps.zone
        stamps.clock = item.clock or stamps.clock
        stamps.ending |= item.stamp == "end"
        if item.stamp == "middle" and (step_s := usual_step_s(stamps.wall_s)):
            stamps.middle = bool((stamps.wall_s % step_s == step_s // 2).all())
        for pattern, unit in item.units.items():
            for name, column in table.columns.items():
                if not column.unit and re.search(pattern, name, re.I):
                    column.unit = unit
