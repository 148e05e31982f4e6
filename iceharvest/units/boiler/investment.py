"""What sizing assumes of a boiler, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.boiler.keys import Boiler


def costs(unit: Boiler) -> Costs:
    """Table 5.1 of the thesis."""
    return Costs(fixed=23307.0, per_size=20.0, upkeep_share=0.02, index=1.091)


def default_bound(unit: Boiler, loads: SiteLoads) -> float:
    """More heat than the site can use."""
    return loads.ample_heat_kw
