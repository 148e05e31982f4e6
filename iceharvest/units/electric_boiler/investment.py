"""What sizing assumes of an electric boiler, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.electric_boiler.keys import ElectricBoiler


def costs(unit: ElectricBoiler) -> Costs:
    """Assumed, in CAD."""
    return Costs(fixed=0.0, per_size=150.0, upkeep_share=0.01)


def default_bound(unit: ElectricBoiler, loads: SiteLoads) -> float:
    """More heat than the site can use."""
    return loads.ample_heat_kw
