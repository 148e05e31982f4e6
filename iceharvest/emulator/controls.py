"""The local control of heat: it follows the set-points, and trims them when the loop strays."""

from __future__ import annotations

from dataclasses import dataclass

from iceharvest.emulator.units import Lever


@dataclass
class HeatLevers:
    """Every heat flow of the plant. The last two are on the loop, and the rest on the header."""

    chp: Lever
    boiler: Lever
    tank: Lever
    from_ground: Lever
    header_to_ground: Lever
    loop_to_ground: Lever
    tower: Lever

    @property
    def supplied_kw(self) -> float:
        """What the header gives."""
        header = (self.chp, self.boiler, self.tank, self.from_ground, self.header_to_ground)
        return sum(lever.heat_kw for lever in header)

    @property
    def net_kw(self) -> float:
        """What the plant adds to the loop."""
        return self.supplied_kw + self.loop_to_ground.heat_kw + self.tower.heat_kw

    def supply_between(self, lowest_kw: float, highest_kw: float) -> None:
        """Bring the header's heat into a range, as far as the units can."""
        self._move_header(min(max(self.supplied_kw, lowest_kw), highest_kw) - self.supplied_kw)

    def trim(self, heat_kw: float, most_supplied_kw: float) -> None:
        """Add heat to the loop, or remove it. The boiler and the tower start last."""
        if heat_kw > 0:
            heat_kw -= self.tower.pull(heat_kw)
            heat_kw -= self.loop_to_ground.pull(heat_kw)
            self._move_header(max(min(heat_kw, most_supplied_kw - self.supplied_kw), 0))
        elif heat_kw < 0:
            heat_kw -= self._move_header(max(heat_kw, -max(self.supplied_kw, 0)))
            heat_kw -= self.tower.pull(heat_kw)
            self.loop_to_ground.pull(heat_kw)

    def _move_header(self, heat_kw: float) -> float:
        order: list[tuple[Lever, float | None]]
        if heat_kw > 0:
            order = [(self.chp, None), (self.header_to_ground, None), (self.tank, 0.0)]
            order += [(self.boiler, None), (self.tank, None), (self.from_ground, None)]
        else:
            order = [(self.boiler, None), (self.from_ground, None)]
            order += [(self.tank, None), (self.chp, None)]
        moved_kw = 0.0
        for lever, stop_at in order:
            moved_kw += lever.pull(heat_kw - moved_kw, stop_at)
        return moved_kw
