"""Properties of the water, and of a pump that moves it."""

from iceharvest.plant.model import Expression

CP_KJ_KG_K = 4.186
DENSITY_KG_M3 = 1000.0
KWH_PER_M3_K = DENSITY_KG_M3 * CP_KJ_KG_K / 3600
# A branch may take no more than this share of its circuit's flow.
BRANCH_SHARE = 0.8


def pump_power_kw(flow_kg_s: Expression, pressure_kpa: Expression, efficiency: float) -> Expression:
    """The electricity that drives a flow against a pressure drop."""
    return flow_kg_s * (pressure_kpa / (DENSITY_KG_M3 * efficiency))
