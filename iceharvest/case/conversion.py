"""Converts a column from the unit of its file to the unit of its key."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

from iceharvest.core.profile import Floats, Seconds
from iceharvest.errors import InputError
from iceharvest.readers.options import SeriesOptions
from iceharvest.readers.unit_names import parse_unit

GAS_KWH_M3 = 10.55  # Higher heating value, 38 MJ/m³.
# The first match wins.
TARGETS = {
    "_kg_per_kwh": "kg/kWh",
    "_per_kwh": "$/kWh",
    "_per_m3": "$/m3",
    "_kw": "kW",
    "_c": "°C",
    "_pa": "Pa",
    "_w_m2": "W/m2",
    "_m_s": "m/s",
}
TEMPERATURES = {"(degC)": (1.0, 0.0), "(degF)": (5 / 9, -160 / 9), "(K)": (1.0, -273.15)}
LARGE_FACTOR = 50


class Conversion(NamedTuple):
    """value·factor + shift, divided by each interval's hours if the file counts energy."""

    factor: float = 1.0
    shift: float = 0.0
    per_interval: bool = False
    from_gas_volume: bool = False


def conversion(unit: str, key: str) -> Conversion | None:
    """How a unit becomes the one that a key's name ends in, if it can."""
    source, target = parse_unit(unit), parse_unit(_target(key))
    if source is None or target is None:
        return None
    if source.expression == target.expression:
        return Conversion()
    if key.endswith("_c") or source.expression in TEMPERATURES:
        line = TEMPERATURES.get(source.expression) if key.endswith("_c") else None
        return Conversion(*line) if line else None
    if "deg" in source.expression:
        return None
    units = _registry()
    ratio = units.Quantity(1) * units(source.expression) / units(target.expression)
    gas = units(f"{GAS_KWH_M3}*kW*h/m**3")
    routes = [(ratio, False, False)]
    if key.endswith("_kw"):
        hourly = ratio / units("h")
        routes += [(hourly, True, False), (ratio * gas, False, True), (hourly * gas, True, True)]
    elif key.endswith("_w_m2"):
        routes.append((ratio / units("h"), True, False))
    elif "gas" in key or "carbon" in key:
        routes.append((ratio / gas, False, True))
    for factor, per_interval, from_gas_volume in routes:
        # Litres and gallons are water.
        liquid = from_gas_volume and any(word in source.expression for word in ("(L)", "gallon"))
        if factor.dimensionless and not liquid:
            return Conversion(float(factor.m_as("")), 0.0, per_interval, from_gas_volume)
    return None


def convert(
    values: Floats,
    lengths_s: Seconds,
    stated: str | None,
    options: SeriesOptions,
    key: str,
    told: list[str],
) -> Floats:
    """The values in the key's unit, scaled. `stated` is the file's own unit."""
    unit = options.unit or stated
    way = conversion(unit, key) if unit else Conversion()
    if way is None:
        origin = "unit" if options.unit else "the file's unit"
        cause = f"does not convert to {_target(key)}" if parse_unit(unit or "") else "is not known"
        mend = "" if options.unit else "; pick another column, or set unit if the file is wrong"
        raise InputError(f'{origin} "{unit}" {cause}{mend}')
    if options.unit and stated:
        _check_agreement(options.unit, stated, way, key, told)
    if way.from_gas_volume:
        told.append(f"{unit} is read as natural gas, at {GAS_KWH_M3} kWh/m³")
    factor = way.factor * 3600 / lengths_s if way.per_interval else way.factor
    typical_factor = float(factor if isinstance(factor, float) else factor[0])
    if not options.unit and _scale_converts(options, typical_factor, way, unit, key, told):
        factor, way = 1.0, Conversion()
    return (values * factor + way.shift) * options.scale


def currency_of(unit: str | None) -> str | None:
    """The currency that a unit names."""
    parsed = parse_unit(unit) if unit else None
    return parsed.currency if parsed else None


def _target(key: str) -> str:
    return next((unit for end, unit in TARGETS.items() if key.endswith(end)), "a plain number")


def _check_agreement(unit: str, stated: str, way: Conversion, key: str, told: list[str]) -> None:
    own = conversion(stated, key)
    if own and math.isclose(own.factor, way.factor) and own[1:] == way[1:]:
        return
    # A lone letter may be part of a name, as in wing_w.
    if own and len(stated) > 1:
        raise InputError(
            f'unit = "{unit}" contradicts the file\'s unit "{stated}"; if the file is wrong, set '
            f'unit = "{stated}" and correct it with scale'
        )
    told.append(f'the file\'s unit is "{stated}", but unit = "{unit}" is used')


def _scale_converts(
    options: SeriesOptions,
    factor: float,
    way: Conversion,
    unit: str | None,
    key: str,
    told: list[str],
) -> bool:
    """Whether `scale` is the user's own conversion, which must not be made twice."""
    size = abs(options.scale)
    if way.shift and math.isclose(options.offset, way.shift, rel_tol=0.01):
        same, large = math.isclose(size, factor, rel_tol=0.02), True
    elif size in (0, 1) or math.isclose(factor, 1):
        return False
    else:
        same = math.isclose(size, factor, rel_tol=0.02)
        large = abs(math.log(factor)) > math.log(LARGE_FACTOR)
        if not same and not (large and abs(math.log(size / factor)) < abs(math.log(size))):
            return False
    step = f'the conversion from the file\'s "{unit}" to {_target(key)}'
    if not (same and large):
        raise InputError(
            f"scale = {options.scale:g} seems to include {step}, which is made anyway; take it "
            f'out of scale, or set unit = "{unit}" to apply both'
        )
    told.append(f'scale is taken as {step}, made once; set unit = "{unit}" to apply both')
    return True


@functools.cache
def _registry() -> Any:
    import pint

    units: Any = pint.UnitRegistry()
    units.define("money = [currency]")
    return units
