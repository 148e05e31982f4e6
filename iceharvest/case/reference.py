"""Writes the table of every key of a case: `python -m iceharvest.case.reference`."""

from __future__ import annotations

import inspect
import json
from collections.abc import Iterator

from pydantic.fields import FieldInfo

from iceharvest.case.fields import Section
from iceharvest.case.keys import section_under
from iceharvest.case.network import Building, Stations
from iceharvest.case.readers.options import SeriesOptions, WeatherOptions
from iceharvest.case.settings import Weather
from iceharvest.case.site import Case

UNITS = {
    "per_kwh": "money/kWh",
    "per_m3": "money/m³",
    "kw_per_kw": "kW/kW",
    "per_kw": "money/kW",
    "per_h": "1/h",
    "cost": "money",
    "kg_s_h": "kg/s per h",
    "kg_s": "kg/s",
    "w_m_k": "W/(m·K)",
    "m_k_w": "m·K/W",
    "ohm_km": "Ω/km",
    "m3_h": "m³/h",
    "m3": "m³",
    "kwh": "kWh",
    "kw": "kW",
    "kva": "kVA",
    "kv": "kV",
    "kpa": "kPa",
    "pu": "per unit",
    "mm": "mm",
    "min": "min",
    "m": "m",
    "c": "°C",
    "k": "K",
    "h": "h",
    "s": "s",
    "a": "A",
}
INTRODUCTION = """\
# Parameters

Every key of `case.toml`. Money is in the case's `currency`. A key marked ~ can vary in time: it
takes a number or a [series](#series). [The case](case.md) explains the file.

This page is the output of `python -m iceharvest.case.reference`; edit the docstrings in
`iceharvest/case/` to change it.
"""


def reference() -> str:
    """The page, in Markdown."""
    parts = [INTRODUCTION, *_section("Top level", Case, ""), _table("Series", SeriesOptions)]
    return "\n".join(parts)


def _section(title: str, section: type[Section], prefix: str) -> Iterator[str]:
    yield _table(title, section)
    for key, field in section.model_fields.items():
        if below := section_under(section, key):
            name = f"[{prefix}{key}]" if field.default == () else f"{prefix}{key}"
            yield from _section(f"`[{name}]`", below, f"{prefix}{key}.")


def _table(title: str, section: type[Section]) -> str:
    fields = {k: f for k, f in section.model_fields.items() if not section_under(section, k)}
    if section is Building:
        fields = {key: field for key, field in fields.items() if key not in Stations.model_fields}
    rows = [_row(key, field) for key, field in fields.items()]
    if section is Weather:
        rows.append(
            "| `file` | | | A weather file, from which the wet bulb is worked out. The keys of a "
            "series from `sheet` to `max_gap_h` go beside it. |"
        )
        own = WeatherOptions.model_fields.items()
        rows += [_row(key, field) for key, field in own if key not in SeriesOptions.model_fields]
    head = ["| Key | Unit | Default | Meaning |", "|---|---|---|---|"]
    return "\n".join([f"## {title}", "", inspect.getdoc(section) or "", "", *head, *rows, ""])


def _row(key: str, field: FieldInfo) -> str:
    unit = next((unit for end, unit in UNITS.items() if f"_{key}".endswith(f"_{end}")), "")
    default = "" if field.default is None else "needed"
    if not field.is_required() and field.default is not None:
        default = f"`{json.dumps(field.default)}`"
    varies = " ~" if "Profile" in str(field.annotation) else ""
    meaning = " ".join((field.description or "").split()).replace("|", "\\|")
    return f"| `{key}`{varies} | {unit} | {default} | {meaning} |"


if __name__ == "__main__":
    print(reference(), end="")
