"""A case's prices and emission factors, as means over some steps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.profile import Floats, Seconds, Signal, mean_over


@dataclass(frozen=True)
class Prices:
    """Each has a value for every step."""

    edges_s: Seconds
    step_h: Floats
    gas_per_kwh: Floats
    """With the carbon tax."""
    carbon_tax_per_kwh: Floats
    import_per_kwh: Floats
    export_per_kwh: Floats
    water_per_m3: Floats
    gas_kg_per_kwh: Floats
    grid_kg_per_kwh: Floats
    marginal_kg_per_kwh: Floats


def prices_on(case: Case, edges_s: Seconds, import_price: Signal | None = None) -> Prices:
    """Those between these edges. A saved result gives the `import_price` that it was made with."""
    tariff, factors = case.tariff, case.emissions
    if import_price is None:
        import_price = case.import_price(int(edges_s[0]), int(edges_s[-1]))
    buying, tax = mean_over(import_price, edges_s), mean_over(tariff.carbon_tax_per_kwh, edges_s)
    return Prices(
        edges_s=edges_s,
        step_h=np.diff(edges_s) / 3600,
        gas_per_kwh=mean_over(tariff.gas_per_kwh, edges_s) + tax,
        carbon_tax_per_kwh=tax,
        import_per_kwh=buying,
        export_per_kwh=mean_over(tariff.export_per_kwh, edges_s) + tariff.export_share * buying,
        water_per_m3=mean_over(tariff.water_per_m3, edges_s),
        gas_kg_per_kwh=mean_over(factors.gas_kg_per_kwh, edges_s),
        grid_kg_per_kwh=mean_over(factors.grid_kg_per_kwh, edges_s),
        marginal_kg_per_kwh=mean_over(factors.marginal_kg_per_kwh, edges_s),
    )
