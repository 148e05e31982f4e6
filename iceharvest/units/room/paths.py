"""The sequences of HVAC levels that can keep a room in its band, as paths through a network.

The room's own equations already say this. But a relaxation of them holds the band's edge with a
mix of levels, which leaves a gap of some percent that branching closes very slowly.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from iceharvest.core.profile import Floats
from iceharvest.plant.model import weighted_sum

# Temperatures in one cell share a node. More cells give a closer bound and a larger model.
CELLS = 24
Range = tuple[float, float]
Arc = tuple[int, int, int]
"""The node before a step, the level in it, and the node after it."""


def find_paths(
    start_c: float, keep: list[float], added_k: Floats, band_c: list[Range]
) -> list[list[Arc]]:
    """For each step, arcs that include every comfortable sequence. Empty if there is none.

    A step takes the air from `T` to `keep[step]·T + added_k[step, level]`.
    """
    nodes, layers = {0: (start_c, start_c)}, []
    for share, rises_k, (low_c, high_c) in zip(keep, added_k.tolist(), band_c, strict=True):
        reached: dict[int, Range] = {}
        arcs = []
        for node, (coldest_c, warmest_c) in nodes.items():
            for level, rise_k in enumerate(rises_k):
                first_c, last_c = share * coldest_c + rise_k, share * warmest_c + rise_k
                if last_c >= low_c - 1e-9 and first_c <= high_c + 1e-9:
                    first_c, last_c = max(first_c, low_c), min(last_c, high_c)
                    place = ((first_c + last_c) / 2 - low_c) / max(high_c - low_c, 1e-9)
                    cell = int(CELLS * place)
                    held = reached.get(cell, (first_c, last_c))
                    reached[cell] = min(held[0], first_c), max(held[1], last_c)
                    arcs.append((node, level, cell))
        if not arcs:
            return []
        nodes = reached
        layers.append(arcs)
    return layers


def follow_paths(block: Any, layers: list[list[Arc]], picks: list[list[Any]]) -> None:
    """Make the picked levels a path."""
    block.arc = pyo.VarList(bounds=(0, 1))
    block.paths = rows = pyo.ConstraintList()
    arriving: dict[int, list[Any]] = {}
    for arcs, pick in zip(layers, picks, strict=True):
        leaving, at_level, reaching = (defaultdict[int, list[Any]](list) for _ in range(3))
        for node, level, cell in arcs:
            flow = block.arc.add()
            for group in (leaving[node], at_level[level], reaching[cell]):
                group.append(flow)
        for node, flows in arriving.items():
            signs = [1.0] * len(flows) + [-1.0] * len(leaving[node])
            rows.add(weighted_sum(signs, flows + leaving[node]) == 0)
        for level, picked in enumerate(pick):
            rows.add(picked == sum(at_level[level]))
        arriving = reaching
