"""What the tests of parts share."""

import pytest

import iceharvest as ih
from tests.sites import plain_case, steps

PRICES = {"import_per_kwh": steps([0.2, 0.05, 0.3, 0.1]), "gas_per_kwh": 0.04}
ROOM = {"capacity_kwh_k": 6, "outdoor_kw_k": 1, "power_kw": 50}


def run(case):
    results = ih.run(case, workers=0)
    assert results.verify().passed, results.verify()
    return results


def column(results, path):
    return pytest.approx(results.dispatch[path].tolist(), abs=1e-4)


def two_houses(**sections):
    return plain_case(
        tariff=PRICES,
        hub=[{"name": "a"}, {"name": "b"}],
        building=[{"name": name, "hub": name, "heating_kw": 4.2, "plug_kw": 1} for name in "ab"],
        heat_pump=[
            {"name": n, "hub": n, "heat_kw": 10, "cop": cop} for n, cop in (("a", 3), ("b", 4.2))
        ],
        **sections,
    )
