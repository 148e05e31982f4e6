"""The Pareto front of cost against emissions, by the epsilon-constraint method."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from iceharvest.sizing.point import Goal, Point

# Ends whose emissions differ by less than this share leave nothing to trade.
SAME_SHARE = 1e-3
# Dominated points are dropped, and the widest holes filled, this many times at most.
MOST_REFILLS = 2


def trace_front(
    solve: Callable[[list[Goal]], list[Point]], count: int, max_abatement_per_t: float
) -> list[Point]:
    """Up to `count` points, cheapest first. `solve` takes goals that may run side by side."""
    ends = solve([Goal(), Goal(price_per_t=max_abatement_per_t)][:count])
    high_t, low_t = ends[0].traded_t, ends[-1].traded_t
    if high_t - low_t <= SAME_SHARE * abs(high_t):
        return [min(ends, key=lambda point: point.annual_cost)]
    points, caps_t = undominated(ends), np.linspace(high_t, low_t, count)[1:-1].tolist()
    tried_t = [high_t, low_t]
    for _ in range(1 + MOST_REFILLS):
        tried_t += caps_t
        points = undominated([*points, *solve([Goal(cap_t=cap_t) for cap_t in caps_t])])
        edges_t = np.unique([cap_t for cap_t in tried_t if cap_t <= points[0].traded_t] + [low_t])
        widest = np.diff(edges_t).argsort()[::-1][: count - len(points)]
        caps_t = ((edges_t[widest] + edges_t[widest + 1]) / 2).tolist()
        if not caps_t:
            break
    return points


def undominated(points: Sequence[Point]) -> list[Point]:
    """Those that no other matches or beats in both cost and emissions, cheapest first."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (point.annual_cost, point.traded_t)):
        if not kept or point.traded_t < kept[-1].traded_t - 1e-6 * abs(point.traded_t):
            kept.append(point)
    return kept


def compromise(costs: Sequence[float], emissions_t: Sequence[float]) -> int:
    """The point whose worse score is best, each objective scaled from 1 (best) to 0 (worst)."""
    values = np.array([costs, emissions_t])
    spans = np.ptp(values, axis=1, keepdims=True)
    scores = (values.max(axis=1, keepdims=True) - values) / np.where(spans > 0, spans, 1)
    return int(scores.min(axis=0).argmax())
