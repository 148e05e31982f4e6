"""One tick of the central heat pump."""

from __future__ import annotations

from iceharvest.case.ground import cop_line
from iceharvest.emulator.bases import ElectricHeater
from iceharvest.emulator.device import Flows, Tick


class HeatPump(ElectricHeater):
    """On the ground, its COP follows the wall, which it never cools below `ground.min_c`."""

    def cop(self, tick: Tick) -> float:
        if not (self.unit.draws_on_ground and self.site.wall):
            return float(self.inputs["cop"][tick.minute])
        slope, intercept = cop_line(self.unit.supply_c)
        return intercept + slope * self.site.wall.wall_c

    def most_kw(self, tick: Tick) -> float:
        most_kw = super().most_kw(tick)
        if self.unit.draws_on_ground and self.site.wall:
            return min(most_kw, self.site.wall.most_drawn_kw() / (1 - 1 / self.cop(tick)))
        return most_kw

    def advance(self, tick: Tick, flows: Flows) -> None:
        self.ground_kw = self.unit.draws_on_ground * (flows["heat_kw"] - flows["power_kw"])


DEVICE = HeatPump
