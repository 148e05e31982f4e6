"""What sizing assumes of a solar array, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.solar.keys import Solar


def costs(unit: Solar) -> Costs:
    """Assumed, in CAD."""
    return Costs(fixed=0.0, per_size=1800.0, upkeep_share=0.01)


def default_bound(unit: Solar, loads: SiteLoads) -> float:
    """Four times the power that the site can use or sell."""
    return 4 * loads.peak_power_kw
