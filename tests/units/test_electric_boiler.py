"""Gas heat costs 0.05 a kWh. Electric heat costs 0.025 for six hours, and then 0.25."""

from dataclasses import replace

import pytest

import iceharvest as ih
from iceharvest.verification.run import verify_contents
from tests.sites import plain_case, steps


def site(**sections):
    return plain_case(
        tariff={"import_per_kwh": steps([0.02, 0.2, 0.2, 0.2]), "gas_per_kwh": 0.04},
        building=[{"name": "hall", "heating_kw": 100.0}],
        boiler={"heat_kw": 100},
        electric_boiler={"heat_kw": 60, "efficiency": 0.8, "upkeep_per_kwh": 0.005},
        **sections,
    )


def test_it_runs_while_power_is_cheap_and_verify_holds_it_to_its_keys():
    results = ih.run(site(), workers=0)
    assert results.dispatch["electric_boiler/power_kw"].tolist() == pytest.approx([75, 0, 0, 0])
    assert results.summary()["cost"] == pytest.approx(24 * 5 - 6 * 60 * 0.02)
    assert results.verify().passed
    for key, value, check in (
        ("efficiency", 0.81, "electric_boiler efficiency"),
        ("heat_kw", 59, "electric_boiler rating"),
        ("upkeep_per_kwh", 0.006, "cost"),
    ):
        case = ih.change_case(site(), {f"electric_boiler.{key}": value})
        failures = verify_contents(replace(results.contents, case=case)).failures
        assert [item.check for item in failures] == [check]


@pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")
@pytest.mark.parametrize(("cost_per_kw", "built_kw"), [(430, 100), (445, 0)])
def test_it_is_built_if_ten_years_of_43_80_a_kw_repay_it(cost_per_kw, built_kw):
    design = {"interest": 0, "life_years": 10, "points": 1, "gap": 1e-6, "reserve_share": 0}
    design["electric_boiler"] = {"cost_per_kw": cost_per_kw, "upkeep_share": 0}
    front = ih.design(site(design=design | {"boiler": {"existing": True}}), workers=0)
    assert front.table["capacities/electric_boiler_kw"][0] == pytest.approx(built_kw, abs=1e-3)


def test_every_controller_finds_the_cheap_hours():
    figures = ih.simulate(site(), forecast=site(), every_min=360, workers=0).to_dict()
    assert [row["cost"] for row in figures.values()] == pytest.approx([112.8] * 4, abs=0.05)
