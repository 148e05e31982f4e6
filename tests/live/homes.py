"""Small homes for the tests of live operation."""

import iceharvest as ih
from tests.sites import plain_case, steps

DAY = "2023-01-24"
PRICES = {"import_per_kwh": steps([0.2, 0.05, 0.3, 0.1]), "gas_per_kwh": 0.04}
ROOM = {"capacity_kwh_k": 6, "outdoor_kw_k": 1}
WASHER = "appliances/house/washer"
CORNERS = [
    dict(zip(("power_kw", "heat_kw", "fuel_kw"), corner, strict=True))
    for corner in [(30, 20, 110), (30, 55, 110), (90, 120, 270), (90, 20, 255)]
]
LINK = [{"between": ["a", "b"], "heat_kw": 3, "power_kw": 0.5}]


def home(step_min=60, sections=None, **building):
    keys = {"tariff": PRICES, "weather": {"air_c": 0}} | (sections or {})
    return plain_case(step_min, building=[{"name": "house"} | building], **keys)


def operator_of(case):
    return ih.Operator(case, ih.plan_year(case, 0))
