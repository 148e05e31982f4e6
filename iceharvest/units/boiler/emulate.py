"""One tick of the gas boiler."""

from __future__ import annotations

from iceharvest.case.kind import Carrier
from iceharvest.emulator.bases import Engine
from iceharvest.emulator.device import Flows, Tick
from iceharvest.emulator.levers import Down, Lever, Up

DEAD_BAND_KW = 1e-3


class Boiler(Engine):
    """It fires whenever heat is wanted, whatever its on/off request."""

    def heat_levers(self, tick: Tick) -> list[Lever]:
        wanted_kw = self.order(tick, "heat_kw")
        turns = ((Up.FUEL if wanted_kw >= DEAD_BAND_KW else Up.START, None),), ((Down.FUEL, None),)
        self.lever = Lever(Carrier.HEAT, wanted_kw, *self.reach_kw(tick.hours), *turns)
        return [self.lever]

    def flows(self, tick: Tick) -> Flows:
        """Below its minimum load it cycles within the minute, unless it has to stay on."""
        keys, heat_kw = self.unit, self.lever.value * (self.lever.value >= DEAD_BAND_KW)
        if heat_kw and (keys.min_up_h or keys.min_down_h or keys.start_cost or keys.stop_cost):
            heat_kw = max(heat_kw, self.least_kw)
        on = heat_kw > 0 or self.idles(tick)
        firing = min(heat_kw / self.least_kw, 1.0) if self.least_kw else on
        rated_fuel_kw = keys.heat_kw / (keys.efficiency - keys.standing_loss)
        fuel_kw = (heat_kw + firing * keys.standing_loss * rated_fuel_kw) / keys.efficiency
        return {"on": float(on), "heat_kw": heat_kw, "fuel_kw": fuel_kw}


DEVICE = Boiler
