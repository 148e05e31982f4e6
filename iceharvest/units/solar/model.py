"""The solar array's equations."""

from __future__ import annotations

from iceharvest.electrical.renewable import add_renewable
from iceharvest.plant.model import Plant
from iceharvest.units.solar.keys import Solar


def add(plant: Plant, key: str, unit: Solar) -> None:
    """Its keys have already become the power that is available."""
    add_renewable(plant, key)
