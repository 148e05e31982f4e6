"""The four invented buildings. Every figure is an assumption."""

from __future__ import annotations

from dataclasses import dataclass

from iceharvest.examples.occupancy import Occupancy


@dataclass(frozen=True)
class Archetype:
    """What sets a building's loads. A pair is the load when idle and when busiest."""

    name: str
    occupancy: Occupancy
    heating_kw_per_k: float
    heating_below_c: float
    hot_water_kw: tuple[float, float]
    cooling_kw_per_k: float
    cooling_above_c: float
    plug_kw: tuple[float, float]
    interior_cooling_kw: tuple[float, float] = (0, 0)
    refrigeration_kw: tuple[float, float] = (0, 0)


# Well insulated, with a server room and an interior that need cooling all year.
LIBRARY = Archetype(
    name="library",
    occupancy=Occupancy(
        weekday={7: 0, 9: 0.6, 11: 0.9, 14: 1, 17: 0.9, 19: 0.5, 21: 0},
        weekend={8: 0, 11: 0.8, 15: 0.9, 18: 0},
    ),
    heating_kw_per_k=3.0,
    heating_below_c=14,
    hot_water_kw=(1, 8),
    cooling_kw_per_k=12,
    cooling_above_c=16,
    plug_kw=(60, 150),
    interior_cooling_kw=(50, 95),
)

# A large, older care campus that is kept warm, with a kitchen and a laundry.
SENIORS_CENTRE = Archetype(
    name="seniors_centre",
    occupancy=Occupancy(
        weekday={5: 0, 8: 0.75, 12: 1, 15: 0.9, 18: 0.7, 20: 0.2, 22: 0},
        weekend={5: 0, 8: 0.6, 12: 0.85, 15: 0.7, 18: 0.65, 20: 0.2, 22: 0},
    ),
    heating_kw_per_k=32,
    heating_below_c=17,
    hot_water_kw=(40, 150),
    cooling_kw_per_k=36,
    cooling_above_c=17,
    plug_kw=(45, 210),
    refrigeration_kw=(11, 17),
)

# Its hot water includes the pool, which needs heat all year.
YMCA = Archetype(
    name="ymca",
    occupancy=Occupancy(
        weekday={5: 0, 7: 0.55, 10: 0.65, 13: 0.85, 17: 1, 19: 0.8, 22: 0},
        weekend={6: 0, 9: 0.8, 13: 1, 17: 0.6, 20: 0},
    ),
    heating_kw_per_k=8,
    heating_below_c=15,
    hot_water_kw=(60, 140),
    cooling_kw_per_k=24,
    cooling_above_c=16,
    plug_kw=(25, 140),
)

# Apartments above a grocery shop.
RESIDENTIAL = Archetype(
    name="residential",
    occupancy=Occupancy(
        weekday={1: 0.05, 5: 0, 7: 0.75, 10: 0.35, 15: 0.35, 19: 1, 22: 0.6},
        weekend={1: 0.15, 6: 0, 9: 0.7, 14: 0.6, 19: 0.95, 22: 0.65},
    ),
    heating_kw_per_k=15,
    heating_below_c=16,
    hot_water_kw=(20, 110),
    cooling_kw_per_k=26,
    cooling_above_c=18,
    plug_kw=(70, 190),
    refrigeration_kw=(30, 40),
)
