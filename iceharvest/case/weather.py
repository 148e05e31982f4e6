"""Finds what a weather file holds, and works out the wet bulb."""

from __future__ import annotations

import re

import numpy as np

from iceharvest.case.conversion import conversion
from iceharvest.core.profile import Floats
from iceharvest.errors import InputError
from iceharvest.readers.table import Column
from iceharvest.readers.unit_names import parse_unit

SEA_LEVEL_PA = 101_325.0
AIR_RANGE_C = (-90.0, 65.0)
NAMES = {
    "wet bulb": r"wet.?bulb|^t?wb\b",
    "air temperature": r"dry.?bulb|^(air|outdoor|outside|ambient)?.?temp|^t(air|amb|2m|db)?\b",
    "humidity": r"rel.*(hum|feuchte)|humidity|^rh(um|2m)?\b",
    "dew point": r"dew",
    "pressure": r"^(?!sea|vap).*press",
    "wind speed": r"wind.?(speed|spd|vel)|^ws(10m)?\b|^wind\b(?!.*(dir|chill|gust))",
    "global irradiance": r"^ghi\b|glob.*(hor|rad|irr)|^g\(h\)",
    "direct irradiance": r"^dni\b|(direct|beam).?normal|^gb\(n\)",
    "diffuse irradiance": r"^dhi\b|diffuse|^gd\(h\)",
}
# The keys of `[weather]` that a file gives, and what their columns hold.
FROM_FILE = {
    "wet_bulb_c": "wet bulb",
    "air_c": "air temperature",
    "wind_m_s": "wind speed",
    "global_w_m2": "global irradiance",
    "direct_w_m2": "direct irradiance",
    "diffuse_w_m2": "diffuse irradiance",
}


def column_for(quantity: str, columns: dict[str, Column]) -> str | None:
    """The first column whose name says that it holds a quantity."""
    pattern = re.compile(NAMES[quantity], re.IGNORECASE)
    names = (name for name in columns if pattern.search(name.replace("_", " ")))
    return next((name for name in names if np.isfinite(columns[name].values).any()), None)


def check_air(values_c: Floats, name: str) -> None:
    """Refuse what cannot be a temperature outdoors, such as -999 for a missing one."""
    wrong = (values_c < AIR_RANGE_C[0]) | (values_c > AIR_RANGE_C[1])
    if wrong.any():
        raise InputError(
            f"{name} reaches {values_c[wrong][0]:g} °C; check its unit, and empty any cell that "
            "marks a missing value"
        )


def wet_bulb_c(
    columns: dict[str, Column], dry_bulb: str | None, humidity: str | None, told: list[str]
) -> Floats:
    """The wet bulb of each row, or NaN where the row lacks what is needed."""

    def read(name: str, key: str = "") -> Floats:
        column = columns[name]
        if column.notes.doubts:
            raise InputError(f'column "{name}": {column.notes.doubts[0]}')
        if not key or not column.unit:
            return column.values
        if (way := conversion(column.unit, key)) is None:
            raise InputError(f'column "{name}": its unit "{column.unit}" does not fit')
        return column.values * way.factor + way.shift

    def celsius(name: str) -> Floats:
        check_air(values := read(name, "air_c"), f'column "{name}"')
        if not columns[name].unit:
            told.append(f'column "{name}" states no unit, and is read as °C')
        return values

    if not (dry_bulb or humidity) and (given := column_for("wet bulb", columns)):
        return celsius(given)
    dry_bulb = dry_bulb or column_for("air temperature", columns)
    humidity = humidity or column_for("humidity", columns)
    dew_point = column_for("dew point", columns)
    if not dry_bulb or not (humidity or dew_point):
        raise InputError(
            "found no air temperature with a humidity or dew point; set dry_bulb_column and "
            f"humidity_column to two of: {', '.join(list(columns)[:30])}"
        )
    dry_c = celsius(dry_bulb)
    pressure_pa = np.full(len(dry_c), SEA_LEVEL_PA)
    pressure = column_for("pressure", columns)
    if pressure and parse_unit(columns[pressure].unit or ""):
        measured_pa = read(pressure, "pressure_pa")
        pressure_pa = np.where(abs(measured_pa - 80_000) < 40_000, measured_pa, pressure_pa)
    if not humidity:
        return _solve(dry_c, np.minimum(celsius(str(dew_point)), dry_c), pressure_pa, True)
    share = read(humidity)
    share = share / 100 if columns[humidity].unit == "%" or np.nanmax(share) > 1.1 else share
    if (wrong := (share < 0) | (share > 1.1)).any():
        raise InputError(f'column "{humidity}": {100 * share[wrong][0]:g}% is not a humidity')
    return _solve(dry_c, np.clip(share, 0.001, 1), pressure_pa, False)


def _solve(dry_c: Floats, moisture: Floats, pressure_pa: Floats, from_dew_point: bool) -> Floats:
    import psychrolib

    # The library's unit system is global, and the caller may be using the other one.
    before = psychrolib.GetUnitSystem()
    psychrolib.SetUnitSystem(psychrolib.SI)
    solve = psychrolib.GetTWetBulbFromRelHum
    if from_dew_point:
        solve = psychrolib.GetTWetBulbFromTDewPoint
    rows = np.column_stack([dry_c, moisture, pressure_pa])
    whole = np.isfinite(rows).all(axis=1)
    wet_c = np.full(len(rows), np.nan)
    try:
        wet_c[whole] = [solve(*row) for row in rows[whole].tolist()]
    except ValueError as error:
        raise InputError(f"no wet bulb can be worked out: {error}") from None
    finally:
        psychrolib.SetUnitSystem(before or psychrolib.SI)
    return wet_c
