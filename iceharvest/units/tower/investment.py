"""What sizing assumes of a tower, unless the case says."""

from __future__ import annotations

from iceharvest.sizing.defaults import Costs, SiteLoads
from iceharvest.thermal.water import CP_KJ_KG_K
from iceharvest.units.tower.keys import Tower


def costs(unit: Tower) -> Costs:
    """Table 5.1 of the thesis, which prices each kg/h of the tower's own water."""
    return Costs(
        fixed=3402.0, per_size=0.104 * 3600 / (CP_KJ_KG_K * unit.range_k), upkeep_share=0.015
    )


def default_bound(unit: Tower, loads: SiteLoads) -> float:
    """Twice the peak cooling, and the heat of the largest CHP."""
    return 2 * (loads.peak_cooling_kw + loads.peak_power_kw)
