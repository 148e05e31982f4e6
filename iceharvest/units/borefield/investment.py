"""What sizing assumes of a borefield, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.units.borefield.keys import Borefield


def costs(unit: Borefield) -> Costs:
    """Assumed, in CAD."""
    return Costs(fixed=0.0, per_size=0.6, upkeep_share=0.0)


def default_bound(unit: Borefield, loads: SiteLoads) -> float:
    """A year's heating or cooling."""
    return 8760 * max(loads.mean_heating_kw, loads.mean_cooling_kw)
