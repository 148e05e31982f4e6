"""Ratings as variables. In sizing, a case's rating is the most allowed, and a share of it is built.

Outside sizing there are no shares, and these functions add nothing.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from iceharvest.plant.model import Expression, Plant, Timeline, by_step
from iceharvest.solvers.program import Rank


def _rows(block: Any) -> Any:
    if block.component("capacity") is None:
        block.capacity = pyo.ConstraintList()
    return block.capacity


def cap(plant: Plant, block: Any, values: Timeline, rating: ArrayLike) -> None:
    """Keep values below the share that is built of a rating, which may differ by step."""
    share = plant.shares.get(block.local_name)
    if share is not None:
        ratings = np.broadcast_to(rating, len(values)).tolist()
        for t, value in by_step(values):
            _rows(block).add(value <= ratings[t] * share)


def built_share(plant: Plant, block: Any) -> Expression:
    """The share of a component's rating that is built."""
    return plant.shares.get(block.local_name, 1.0)


def whole_in_sizing(plant: Plant, block: Any) -> Rank:
    """The rank of a minor choice that bears on a unit's size. Sizing relaxes all but the major."""
    return Rank.MAJOR if block.local_name in plant.shares else Rank.MINOR


def share_while(plant: Plant, block: Any, binaries: Timeline) -> Timeline:
    """The built share times each binary, linearised exactly."""
    share = plant.shares.get(block.local_name)
    if share is None:
        return binaries
    if block.component("share_while") is None:
        block.share_while = pyo.VarList(bounds=(0, 1))
    rows, products = _rows(block), []
    for _, binary in by_step(binaries):
        products.append(product := block.share_while.add())
        rows.add(product <= share.ub * binary)
        rows.add(product >= share - share.ub * (1 - binary))
        rows.add(product <= share - share.lb * (1 - binary))
        if share.lb:
            rows.add(product >= share.lb * binary)
    return products
