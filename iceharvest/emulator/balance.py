"""The local control of power, and of heat without a loop: in each hub, and over the links."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from iceharvest.case.hubs import Link
from iceharvest.case.kind import Carrier
from iceharvest.emulator.levers import NEGLIGIBLE_KW, Down, Lever, pull_in_turn
from iceharvest.emulator.meter import HubMeter

Hub = str | None
ByHub = dict[Hub, float]
Levers = Mapping[Hub, list[Lever]]


@dataclass(slots=True)
class _Tie:
    link: Link
    limit_kw: float
    flow_kw: float
    """From the link's first hub to its second."""


class Network:
    """One carrier in one tick. `lacking_kw` is what each hub is short of; negative if it has more.

    The links begin at their set-points.
    """

    def __init__(
        self, links: tuple[Link, ...], name: str, orders: Mapping[str, float], lacking_kw: ByHub
    ) -> None:
        self.lacking_kw, self._name = lacking_kw, name
        self._ties: list[_Tie] = []
        self._at: dict[Hub, list[tuple[_Tie, int, Hub]]] = {hub: [] for hub in lacking_kw}
        for link in links:
            out_kw, back_kw = (orders.get(path, 0.0) for path in self._paths(link))
            limit_kw, (first, second) = getattr(link, f"{name}_kw"), link.between
            tie = _Tie(link, limit_kw, min(max(out_kw - back_kw, -limit_kw), limit_kw))
            self._ties.append(tie)
            self._at[second].append((tie, 1, first))
            self._at[first].append((tie, -1, second))
            lacking_kw[first] += tie.flow_kw
            lacking_kw[second] -= tie.flow_kw

    def _paths(self, link: Link) -> tuple[str, str]:
        return f"{link.key}/{self._name}_out_kw", f"{link.key}/{self._name}_back_kw"

    def flows(self) -> dict[str, float]:
        """What each link carries."""
        return {
            path: max(sign * tie.flow_kw, 0.0)
            for tie in self._ties
            for sign, path in zip((1, -1), self._paths(tie.link), strict=True)
        }

    def balance(self, levers: Levers) -> None:
        """Close each hub's balance with its own levers, and then with the nearest hubs'."""
        for hub in self.lacking_kw:
            self.lacking_kw[hub] -= pull_in_turn(levers[hub], self.lacking_kw[hub])
        for hub in self.lacking_kw if self._ties else ():
            while abs(self.lacking_kw[hub]) > NEGLIGIBLE_KW and self._fetch(hub, levers):
                pass

    def share(self, sold_kw: float) -> None:
        """Send what some hubs have over, beyond `sold_kw` in all, to those that lack it."""
        for hub in self.lacking_kw if self._ties else ():
            if self.lacking_kw[hub] < -NEGLIGIBLE_KW:
                kept_kw = min(-self.lacking_kw[hub], sold_kw)
                sold_kw -= kept_kw
                self.lacking_kw[hub] += kept_kw
                takers = {
                    other: Lever(Carrier.POWER, kw, 0.0, kw, down=((Down.GRID, None),))
                    for other, kw in self.lacking_kw.items()
                    if kw > 0
                }
                levers = {k: [takers[k]] if k in takers else [] for k in self.lacking_kw}
                while self.lacking_kw[hub] < -NEGLIGIBLE_KW and self._fetch(hub, levers):
                    pass
                self.lacking_kw.update({other: item.value for other, item in takers.items()})
                self.lacking_kw[hub] -= kept_kw

    def _fetch(self, hub: Hub, levers: Levers) -> bool:
        sign = 1 if self.lacking_kw[hub] > 0 else -1
        for source, route, room_kw in self._routes(hub, sign):
            wanted_kw = sign * min(abs(self.lacking_kw[hub]), room_kw)
            if abs(moved_kw := pull_in_turn(levers[source], wanted_kw)) > NEGLIGIBLE_KW / 2:
                for tie, way in route:
                    tie.flow_kw += way * moved_kw
                self.lacking_kw[hub] -= moved_kw
                return True
        return False

    def _routes(self, hub: Hub, sign: int) -> Iterator[tuple[Hub, list[tuple[_Tie, int]], float]]:
        """The hubs that can send to this one, or take from it, nearest first, with the room."""
        queue: list[tuple[Hub, list[tuple[_Tie, int]], float]] = [(hub, [], math.inf)]
        seen = {hub}
        for here, route, room_kw in queue:
            for tie, way, there in self._at[here]:
                free_kw = tie.limit_kw - sign * way * tie.flow_kw
                if there not in seen and free_kw > NEGLIGIBLE_KW:
                    seen.add(there)
                    queue.append((there, [*route, (tie, way)], min(room_kw, free_kw)))
                    yield queue[-1]


def balance_power(
    network: Network, meters: Mapping[Hub, HubMeter], levers: Levers, sold_kw: float
) -> None:
    """The grid takes what it may. Only then do the units leave their set-points.

    Up to `sold_kw` of a surplus goes to the meters even if a linked hub is buying.
    """
    network.share(sold_kw)
    for meter in meters.values():
        meter.value = 0.0
    network.balance({hub: [meter] for hub, meter in meters.items()})
    if all(abs(kw) < NEGLIGIBLE_KW for kw in network.lacking_kw.values()):
        return
    # No hub sheds its electric heat while another can still give more.
    kept = {hub: [k for k in own if not k.is_shed] for hub, own in levers.items()}
    _leave_set_points(network, meters, kept)
    _leave_set_points(network, meters, levers)


def _leave_set_points(network: Network, meters: Mapping[Hub, HubMeter], levers: Levers) -> None:
    network.balance(levers)
    # Where the site's limit binds, a hub with no link can still make room at the connection.
    for hub, meter in meters.items():
        for other, theirs in meters.items():
            lacking_kw = min(network.lacking_kw[hub], meter.most_kw - meter.value)
            if other != hub and lacking_kw * theirs.value > 0:
                freed_kw = pull_in_turn(levers[other], min(lacking_kw, theirs.value, key=abs))
                theirs.value -= freed_kw
                network.lacking_kw[hub] -= meter.pull(freed_kw)


def hold_import(
    meters: Mapping[Hub, HubMeter], levers: Levers, target_kw: float | None, limit_kw: float
) -> None:
    """Let the stores bring the site's import to a target, and every unit keep it under a limit.

    No store discharges for the target. Unlike the connection's limit, this one sheds no load.
    """

    def above_kw(level_kw: float) -> float:
        return sum([max(item.value, 0.0) for item in meters.values()]) - level_kw

    for hub, meter in meters.items():
        for store in (lever for lever in levers[hub] if (Down.STORE, None) in lever.down):
            if target_kw is not None and above_kw(target_kw) < 0:
                more_kw = meter.pull(-above_kw(target_kw))
                meter.value -= more_kw + store.pull(-more_kw)
            elif target_kw is not None and store.value < 0 < meter.value:
                meter.value -= store.pull(min(above_kw(target_kw), meter.value), stop_at=0.0)
        if min(above_kw(limit_kw), meter.value) > 0:
            own = [lever for lever in levers[hub] if not lever.is_shed]
            meter.value -= pull_in_turn(own, min(above_kw(limit_kw), meter.value))
