"""One tick of the dry cooler."""

from __future__ import annotations

from iceharvest.emulator.bases import HeatRejector
from iceharvest.emulator.device import Flows


class DryCooler(HeatRejector):
    """Its fan follows the heat."""

    def uses(self, heat_kw: float) -> Flows:
        return {"power_kw": self.unit.fan_kw_per_kw * heat_kw}


DEVICE = DryCooler
