"""One tick of the electric boiler."""

from __future__ import annotations

from iceharvest.emulator.bases import ElectricHeater
from iceharvest.emulator.device import Tick


class ElectricBoiler(ElectricHeater):
    """Its efficiency is the same at any load."""

    def cop(self, tick: Tick) -> float:
        return float(self.unit.efficiency)


DEVICE = ElectricBoiler
