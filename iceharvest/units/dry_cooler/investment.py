"""What sizing assumes of a dry cooler, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.dry_cooler.keys import DryCooler


def costs(unit: DryCooler) -> Costs:
    """Assumed, in CAD."""
    return Costs(fixed=0.0, per_size=100.0, upkeep_share=0.015)


def default_bound(unit: DryCooler, loads: SiteLoads) -> float:
    """Twice the peak cooling, and the heat of the largest CHP."""
    return 2 * (loads.peak_cooling_kw + loads.peak_power_kw)
