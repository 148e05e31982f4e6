"""The tank with no solver."""

from __future__ import annotations

from iceharvest.control.decision import Decision
from iceharvest.control.store_rule import StoreRule


class TankRule(StoreRule):
    """It gives heat before any is bought. Only the engines' spare heat fills it."""

    def merit(self, decision: Decision) -> tuple[int, float]:
        return 0, 0.0

    def share_heat(self, decision: Decision) -> None:
        floor_kwh = self.unit.min_soc * self.unit.capacity_kwh
        discharge_kw = self.most_discharge_kw(decision, decision.short_kw, floor_kwh)
        charge_kw = self.most_charge_kw(decision, decision.spare_kw)
        decision.short_kw -= discharge_kw
        decision.spare_kw -= charge_kw
        self.order(decision, charge_kw=charge_kw, discharge_kw=discharge_kw)


RULE = TankRule
