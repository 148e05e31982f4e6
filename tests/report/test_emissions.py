import pytest

import iceharvest as ih
from iceharvest.case.conversion import conversion
from tests.sites import plain_case, steps

HOUSE = [{"name": "house", "plug_kw": 100.0, "heating_kw": 90.0}]


def test_emissions_by_hand_with_a_grid_factor_that_varies(tmp_path):
    case = plain_case(
        building=HOUSE,
        boiler={"heat_kw": 200, "efficiency": 0.9},
        emissions={"gas_kg_per_kwh": 0.2, "grid_kg_per_kwh": steps([0.1, 0.2, 0.3, 0.4])},
    )
    summary = ih.run(case, tmp_path / "result.h5", workers=0).summary()
    grid_kg = 100 * 6 * (0.1 + 0.2 + 0.3 + 0.4)
    assert summary["emissions_kg"] == pytest.approx(24 * 100 * 0.2 + grid_kg, rel=1e-5)
    assert summary["baseline_emissions_kg"] == pytest.approx(24 * 112.5 * 0.2 + grid_kg)


def test_a_negative_factor_is_refused():
    with pytest.raises(ih.InputError, match="grid_kg_per_kwh.*must not be negative"):
        ih.change_case(plain_case(), {"emissions.grid_kg_per_kwh": -0.1})


@pytest.mark.parametrize(
    ("unit", "factor"),
    [("gCO₂eq/kWh", 1e-3), ("g/kWh", 1e-3), ("t CO2/MWh", 1), ("lb/MWh", 0.45359237e-3)],
)
def test_factors_convert_from_the_units_that_grids_publish(unit, factor):
    assert conversion(unit, "emissions.grid_kg_per_kwh").factor == pytest.approx(factor)


def test_a_price_is_not_a_factor():
    assert conversion("$/kWh", "emissions.grid_kg_per_kwh") is None
