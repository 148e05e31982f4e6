"""The rules' use of links: a hub gets from the nearest others what it cannot supply itself."""

from __future__ import annotations

from iceharvest.case.hubs import Link
from iceharvest.control.decision import Hub


def send(
    links: tuple[Link, ...], name: str, spare_kw: dict[Hub, float], orders: dict[str, float]
) -> dict[Hub, float]:
    """Order "power" or "heat" to the hubs whose spare is negative. Returns what each one sends."""
    sent_kw = dict.fromkeys(spare_kw, 0.0)
    paths = {link: [f"{link.key}/{name}_{way}_kw" for way in ("out", "back")] for link in links}
    flows_kw = {k: orders.get(out, 0.0) - orders.get(back, 0.0) for k, (out, back) in paths.items()}
    for hub in (hub for hub, kw in spare_kw.items() if kw < 0):
        routes: list[tuple[Hub, list[tuple[Link, int]]]] = [(hub, [])]
        for source, route in routes:
            seen = [item for item, _ in routes]
            for link in links:
                for way, (far, near) in ((1, link.between), (-1, link.between[::-1])):
                    if near == source and far not in seen and getattr(link, f"{name}_kw"):
                        routes.append((far, [*route, (link, way)]))
            rooms_kw = [getattr(link, f"{name}_kw") - way * flows_kw[link] for link, way in route]
            moved_kw = min(
                sent_kw[hub] - spare_kw[hub], spare_kw[source] - sent_kw[source], *rooms_kw
            )
            if moved_kw > 0:
                sent_kw[source] += moved_kw
                sent_kw[hub] -= moved_kw
                for link, way in route:
                    flows_kw[link] += way * moved_kw
    for link, (out, back) in paths.items():
        orders[out], orders[back] = max(flows_kw[link], 0.0), max(-flows_kw[link], 0.0)
    return sent_kw
