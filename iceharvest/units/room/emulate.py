"""One tick of a room, whose air relaxes toward the temperature that its heat would hold."""

from __future__ import annotations

import math

from iceharvest.case.members import Member
from iceharvest.core.state import State, held
from iceharvest.emulator.device import Device, Flows, Tick
from iceharvest.emulator.surroundings import Surroundings
from iceharvest.units.room.keys import SIGNS

ROUNDING_K = 1e-6


class Room(Device):
    """Its HVAC follows the set-point, until its own thermostat finds the air leaving the band."""

    def __init__(self, member: Member, site: Surroundings, state: State) -> None:
        super().__init__(member, site, state)
        room, air_c = self.unit, held(state, member.key)
        self.air_c: float = self.inputs["min_c"][0] if air_c is None else air_c
        powers_kw = room.levels_kw or (room.power_kw,)
        # Heating is positive.
        self._levels_kw = sorted([0.0, *(s * kw for s in SIGNS[room.mode] for kw in powers_kw)])

    def _response(self, tick: Tick) -> tuple[float, float]:
        """The air after the tick with the HVAC off, and what each kW adds to it."""
        room = self.unit
        share = -math.expm1(-room.loss_kw_k * tick.hours / room.capacity_kwh_k)
        steady_c = self.inputs["gain_kw"][tick.minute] / room.loss_kw_k
        return self.air_c + share * (
            steady_c - self.air_c
        ), share * room.efficiency / room.loss_kw_k

    def flows(self, tick: Tick) -> Flows:
        wanted_kw = self.order(tick, "heating_power_kw") - self.order(tick, "cooling_power_kw")
        free_c, k_per_kw = self._response(tick)
        low_kw, high_kw = (
            (self.inputs[name][tick.minute] - free_c) / k_per_kw for name in ("min_c", "max_c")
        )
        levels_kw = self._levels_kw
        if self.unit.levels_kw:
            power_kw = min(
                levels_kw, key=lambda kw: (max(low_kw - kw, kw - high_kw, 0), abs(kw - wanted_kw))
            )
        else:
            power_kw = min(max(min(max(wanted_kw, low_kw), high_kw), levels_kw[0]), levels_kw[-1])
        return {"heating_power_kw": max(power_kw, 0.0), "cooling_power_kw": max(-power_kw, 0.0)}

    def advance(self, tick: Tick, flows: Flows) -> None:
        free_c, k_per_kw = self._response(tick)
        self.air_c = free_c + k_per_kw * (flows["heating_power_kw"] - flows["cooling_power_kw"])
        low_c, high_c = (self.inputs[name][tick.minute] for name in ("min_c", "max_c"))
        beyond_k = max(low_c - self.air_c, self.air_c - high_c)
        flows |= {"air_c": self.air_c, "discomfort_k": beyond_k if beyond_k > ROUNDING_K else 0.0}

    def measure(self) -> float:
        return self.air_c

    @property
    def stored_kwh(self) -> float:
        return float(self.unit.capacity_kwh_k * self.air_c)


DEVICE = Room
