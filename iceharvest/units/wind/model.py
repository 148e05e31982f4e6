"""The wind turbine's equations."""

from __future__ import annotations

from iceharvest.electrical.renewable import add_renewable
from iceharvest.plant.model import Plant
from iceharvest.units.wind.keys import Wind


def add(plant: Plant, key: str, unit: Wind) -> None:
    """Its keys have already become the power that is available."""
    add_renewable(plant, key)
