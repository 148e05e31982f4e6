"""What may be built: each component's costs and bounds, and the case that a choice makes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from iceharvest.case.change import changed
from iceharvest.case.design import Purchase
from iceharvest.case.site import ONE_DAY, Case
from iceharvest.errors import InputError, ScheduleError
from iceharvest.plant.inputs import Inputs, resample
from iceharvest.plant.model import Expression
from iceharvest.sizing.days import DAYS_PER_YEAR, TYPICAL_COP
from iceharvest.thermal.water import CP_KJ_KG_K

EXCHANGER_KW_M2 = 3.942 * 27
# Table 5.1 in CA$: fixed, for each unit, upkeep, index. The borefield's figures are assumed.
TABLE = {
    "chp": (125.0, 500.0, 0.015, 1.091),
    "boiler": (23307.0, 20.0, 0.020, 1.091),
    "tank": (125.0, 156.3, 0.015, 1.091),
    "battery": (40.72, 170.7, 0.015, 1.091),
    "borefield": (0.0, 0.6, 0.0, 1.0),
    "exchanger": (-207.0, 267.7 / EXCHANGER_KW_M2, 0.015, 1.542),
    # For each kg/h of circulating water.
    "tower": (3402.0, 0.104, 0.015, 1.0),
    "heat_pumps": (12195.0, 327.1, 0.008, 1.055),
    "pipe": (0.003, 1130.5, 0.0, 1.166),
}
# The case's key for each rating, and then the keys that keep their ratio to it.
KEYS = {
    "chp": ("chp.power_kw", "chp.apparent_kva"),
    "boiler": ("boiler.heat_kw",),
    "tank": ("tank.volume_m3", "tank.heat_kw"),
    "battery": ("battery.energy_kwh", "battery.power_kw", "battery.apparent_kva"),
    "borefield": ("borefield.energy_kwh", "borefield.charge_kw", "borefield.discharge_kw"),
    "exchanger": ("loop.exchanger_kw",),
    "tower": ("tower.heat_kw",),
}
SCALABLE = ("chp.corners", "boiler.standing_loss")
UNITS = dict.fromkeys(TABLE, "kw") | {"tank": "m3", "battery": "kwh", "borefield": "kwh"}
# Nothing smaller than this share of the default bound is worth building.
SMALLEST_SHARE = 1e-3


@dataclass(frozen=True)
class Candidate:
    """One component. Money has the index in it, and sizes are in the component's unit."""

    name: str
    fixed_cost: float
    unit_cost: float
    upkeep_share: float
    annuity: float
    least: float
    most: float
    existing: bool
    needed: bool = False
    """The site cannot be without it."""

    @property
    def key(self) -> str:
        """The name of its capacity in a result."""
        return f"{self.name}_{UNITS[self.name]}"

    @property
    def bound_key(self) -> str:
        """The key of the case that sets its largest size."""
        return f"design.{self.name}.{'existing' if self.existing else f'max_{UNITS[self.name]}'}"

    def price(self, built: Expression, size: Expression) -> Expression:
        """What it would cost to buy."""
        return self.fixed_cost * built + self.unit_cost * size


def annuity(interest: float, years: float) -> float:
    """The yearly payment that repays one unit of capital."""
    return interest / (1 - (1 + interest) ** -years) if interest else 1 / years


def list_candidates(case: Case) -> list[Candidate]:
    """Every component that the case has a section for, with the heat pumps and pipe of a loop."""
    days = case.days
    edges_s = np.arange(
        case.midnight_s(days[0]),
        case.midnight_s(days[-1] + ONE_DAY) + 1,
        60 * min(case.dispatch_step_min, 30),
    )
    inputs = resample(case, edges_s)
    default_most = _default_bounds(case, inputs)
    found = [
        _candidate(case, name, default_most[name])
        for name in KEYS
        if rating(case, name) and (case.loop or name != "tower")
    ]
    if case.loop:
        stations_kw = np.append(inputs.heating_kw.max(axis=0), inputs.cooling_kw.max(axis=0))
        found += [
            _for_load(case, "heat_pumps", stations_kw[stations_kw > 0]),
            _for_load(case, "pipe", inputs.heating_kw.sum(axis=1).max(keepdims=True)),
        ]
    for name in TABLE:
        if getattr(case.design, name).existing and name not in [item.name for item in found]:
            raise InputError(f"design.{name}.existing is set, but the case has no such component")
    return found


def rating(case: Case, name: str) -> float | None:
    """A component's size in the case, if it has one."""
    return _value(case, KEYS[name][0])


def _value(case: Case, key: str) -> float | None:
    section, field = key.split(".")
    return getattr(getattr(case, section), field, None)


def _default_bounds(case: Case, inputs: Inputs) -> dict[str, float]:
    """Sizes beyond which more is of no use, or, for a store, of very little."""
    heating_kw, cooling_kw = inputs.heating_kw.sum(axis=1), inputs.cooling_kw.sum(axis=1)
    power_kw = inputs.plug_kw.sum(axis=1) + (heating_kw + cooling_kw) / TYPICAL_COP
    peak = 1 + case.design.reserve_share
    chp_kw = peak * power_kw.max() + (case.grid.export_kw if case.grid else 0)
    heat_kw = max(1.5 * peak * heating_kw.max(), 2 * chp_kw)
    kwh_per_m3 = case.tank.capacity_kwh / case.tank.volume_m3 if case.tank else 1.0
    bounds = {
        "chp": chp_kw,
        "boiler": heat_kw,
        "tank": 24 * max(heating_kw.max(), power_kw.mean()) / kwh_per_m3,
        "battery": 24 * power_kw.mean(),
        "borefield": 24 * DAYS_PER_YEAR * max(heating_kw.mean(), cooling_kw.mean()),
        "exchanger": heat_kw,
        "tower": 2 * peak * cooling_kw.max() + 2 * chp_kw,
    }
    return {name: max(float(most), 1.0) for name, most in bounds.items()}


def _costs(case: Case, name: str) -> tuple[float, float, float, float]:
    given: Purchase = getattr(case.design, name)
    fixed, unit, upkeep, index = TABLE[name]
    if name == "tower" and case.tower:
        unit *= 3600 / (CP_KJ_KG_K * case.tower.range_k)
    own = (given.fixed_cost, given.per_unit("cost_per"), given.upkeep_share, given.index)
    fixed, unit, upkeep, index = (
        default if value is None else value
        for value, default in zip(own, (fixed, unit, upkeep, index), strict=True)
    )
    years = given.life_years or case.design.life_years
    return index * fixed, index * unit, upkeep, annuity(case.design.interest, years)


def _candidate(case: Case, name: str, default_most: float) -> Candidate:
    given, costs = getattr(case.design, name), _costs(case, name)
    if given.existing:
        size = rating(case, name)
        assert size is not None
        return Candidate(name, *costs, size, size, existing=True, needed=True)
    fixed, unit = costs[:2]
    # A fitted line can cross zero, and nothing is built at a profit.
    least = max(given.per_unit("min") or SMALLEST_SHARE * default_most, -fixed / (unit or np.inf))
    most = given.per_unit("max")
    most = max(default_most, least) if most is None else most
    if name == "exchanger" and not most:
        raise InputError("design.exchanger.max_kw: a loop cannot be without its exchanger")
    return Candidate(name, *costs, min(least, most), most, False, needed=name == "exchanger")


def _for_load(case: Case, name: str, peaks_kw: Any) -> Candidate:
    """Units that must each cover a peak, as one candidate. No optimum builds them larger."""
    given = getattr(case.design, name)
    fixed, *others = _costs(case, name)
    if given.max_kw is not None and peaks_kw.max(initial=0) > given.max_kw:
        raise ScheduleError(
            f"no allowed design serves the site: design.{name}.max_kw is {given.max_kw:,.0f}, "
            f"and the peak load is {peaks_kw.max():,.0f} kW"
        )
    size = float(np.maximum(peaks_kw, given.min_kw or 0).sum())
    unit, upkeep, repayment = others
    return Candidate(
        name, fixed * len(peaks_kw), unit, upkeep, repayment, size, size, given.existing, True
    )


def with_sizes(case: Case, sizes: Mapping[str, float]) -> Case:
    """The case with these ratings, by component. One of size zero is left out."""
    changes: dict[str, Any] = {}
    for name, size in sizes.items():
        if name in KEYS and size:
            factor = size / (rating(case, name) or size)
            values = {key: _value(case, key) for key in KEYS[name]}
            changes |= {key: float(f"{v * factor:.6g}") for key, v in values.items() if v}
            if name == "chp" and case.chp and case.chp.corners:
                factor = changes["chp.power_kw"] / case.chp.power_kw
                changes["chp.corners"] = [
                    {k: factor * v for k, v in item} for item in case.chp.corners
                ]
        elif name in KEYS:
            changes[name] = None
    return changed(case, changes)
