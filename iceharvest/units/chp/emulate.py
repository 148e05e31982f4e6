"""One tick of the combined heat and power unit."""

from __future__ import annotations

import functools
from itertools import product

import numpy as np

from iceharvest.case.kind import Carrier
from iceharvest.case.members import Member
from iceharvest.core.state import State
from iceharvest.emulator.bases import Engine
from iceharvest.emulator.device import Flows, Tick
from iceharvest.emulator.levers import Down, Lever, Up
from iceharvest.emulator.surroundings import Surroundings

Corners = tuple[tuple[float, float, float], ...]
# The heats that it can make at one power, rising, and the least fuel for each.
Curve = tuple[list[float], list[float]]


class Chp(Engine):
    """Only a request starts it. It backs off before a forbidden export, and no ramp delays that."""

    def __init__(self, member: Member, site: Surroundings, state: State) -> None:
        super().__init__(member, site, state)
        self._corners = tuple((c.power_kw, c.heat_kw, c.fuel_kw) for c in self.unit.corners)
        self._most_kw = max(self._corners)[0] if self._corners else self.rated_kw
        self.least_kw = max(self.least_kw, min(self._corners, default=(0.0,))[0])

    def power_levers(self, tick: Tick) -> list[Lever]:
        lowest_kw, highest_kw = (min(kw, self._most_kw) for kw in self.reach_kw(tick.hours))
        is_requested, power_kw = self.order(tick, "on") > 0.5, self.order(tick, "power_kw")
        if is_requested:
            lowest_kw = max(lowest_kw, min(self.least_kw, highest_kw))
        wanted_kw = max(power_kw, self.order(tick, "ceiling_kw")) * is_requested
        wanted_kw = min(max(wanted_kw, lowest_kw), highest_kw)
        self._idles = self.idles(tick)
        runs = wanted_kw > 0 or self._idles
        self._power = Lever(
            Carrier.POWER,
            wanted_kw,
            self.least_kw * runs,
            highest_kw * runs,
            up=((Up.FUEL, None),),
            down=((Down.BACK_TO_SET_POINT, power_kw), (Down.FUEL, None)),
        )
        return [self._power]

    def shut_down(self) -> bool:
        if not self._power.value:
            return False
        self._power.value = self._power.lowest = self._power.highest = 0.0
        self._idles = False
        return True

    def _curve(self) -> Curve:
        chp, power_kw = self.unit, self._power.value
        if self._corners and (power_kw or self._idles):
            return _cut(self._corners, power_kw)
        if not power_kw:
            return [0.0], [0.0]
        part, (constant, slope, bend) = power_kw / chp.power_kw, chp.part_load_curve
        fuel_kw = power_kw / (chp.efficiency * (constant + slope * part + bend * part**2))
        return [fuel_kw - power_kw], [fuel_kw]

    def heat_levers(self, tick: Tick) -> list[Lever]:
        chp, self._running = self.unit, self._curve()
        made_kw = self._running[0]
        self._heat = Lever(
            Carrier.HEAT,
            self.order(tick, "heat_kw"),
            chp.jacket_share * chp.heat_recovery * made_kw[0],
            chp.heat_recovery * made_kw[-1],
            up=((Up.FREE, None),),
            down=((Down.FREE, None),),
        )
        tick.recoverable_kw += self._heat.highest
        return [self._heat]

    def flows(self, tick: Tick) -> Flows:
        chp, heat_kw, (made_kw, fuels_kw) = self.unit, self._heat.value, self._running
        fuel_kw = min(fuels_kw)
        if len(made_kw) > 1 and chp.heat_recovery:
            # It makes the heat that burns least, of those that the bypass can bring to the order.
            least_kw = heat_kw / chp.heat_recovery
            most_kw = least_kw / chp.jacket_share if chp.jacket_share else np.inf
            best_kw = min(max(made_kw[fuels_kw.index(fuel_kw)], least_kw), most_kw)
            fuel_kw = float(np.interp(best_kw, made_kw, fuels_kw))
        on = float(self._power.value > 0 or self._idles)
        return {"on": on, "power_kw": self._power.value, "heat_kw": heat_kw, "fuel_kw": fuel_kw}


@functools.lru_cache(maxsize=256)
def _cut(corners: Corners, power_kw: float) -> Curve:
    """The lower hull of the region's cross-section at this power."""
    points: dict[float, float] = {}
    for low, high in product(corners, repeat=2):
        if low[0] <= power_kw <= high[0]:
            share = (power_kw - low[0]) / (high[0] - low[0]) if high[0] > low[0] else 0.0
            heat_kw, fuel_kw = (low[k] + share * (high[k] - low[k]) for k in (1, 2))
            points[heat_kw] = min(fuel_kw, points.get(heat_kw, fuel_kw))
    heats_kw: list[float] = []
    fuels_kw: list[float] = []
    for heat_kw, fuel_kw in sorted(points.items()):
        while len(heats_kw) > 1 and (fuels_kw[-1] - fuels_kw[-2]) * (heat_kw - heats_kw[-2]) >= (
            fuel_kw - fuels_kw[-2]
        ) * (heats_kw[-1] - heats_kw[-2]):
            del heats_kw[-1], fuels_kw[-1]
        heats_kw.append(heat_kw)
        fuels_kw.append(fuel_kw)
    return heats_kw, fuels_kw


DEVICE = Chp
