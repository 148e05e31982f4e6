"""What sizing assumes of a wind turbine, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.wind.keys import Wind


def costs(unit: Wind) -> Costs:
    """Assumed, in CAD."""
    return Costs(fixed=0.0, per_size=3000.0, upkeep_share=0.025)


def default_bound(unit: Wind, loads: SiteLoads) -> float:
    """Four times the power that the site can use or sell."""
    return 4 * loads.peak_power_kw
