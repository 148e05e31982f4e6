"""Days of four six-hour steps on a site without a loop."""

import numpy as np
import pytest

import iceharvest as ih
from tests.sites import cyclic_day, plain_case, steps

# 2.5 kWh of gas, at 0.10, make 1 kWh of power and up to 1.2 kWh of heat.
CHP = {"power_kw": 100, "efficiency": 0.4, "part_load_curve": [1, 0, 0], "jacket_share": 0}


def prices(*values, **more):
    return {"import_per_kwh": steps(values), "gas_per_kwh": 0.04} | more


def near(value):
    return pytest.approx(value, rel=1e-4, abs=1e-2)


def test_a_boiler_burns_its_heat_over_its_efficiency_and_pays_the_carbon_tax():
    case = plain_case(
        building=[{"name": "house", "heating_kw": 80.0}],
        boiler={"heat_kw": 100, "upkeep_per_kwh": 0.005},
        tariff={"import_per_kwh": 0.1, "gas_per_kwh": 0.04, "carbon_tax_per_kwh": 0.01},
    )
    assert cyclic_day(case).cost == near(24 * (100 * 0.05 + 80 * 0.005))


def test_a_battery_loses_on_the_way_in_and_out():
    battery = {"energy_kwh": 90, "power_kw": 50, "charge_efficiency": 0.9}
    case = plain_case(
        tariff=prices(0.1, 0.1, 0.3, 0.1), battery=battery | {"discharge_efficiency": 0.8}
    )
    # It buys 100 kWh and gives back 72. Without losses it would save 18.
    assert cyclic_day(case).cost == near(360 + 100 * 0.1 - 72 * 0.3)


def test_a_battery_does_not_cycle_against_itself_at_negative_prices():
    battery = {"energy_kwh": 60, "power_kw": 100}
    case = plain_case(tariff=prices(-0.1, -0.1, -0.1, -0.1), battery=battery)
    schedule = cyclic_day(case)
    both_kw = np.minimum(
        schedule.table["battery/charge_kw"], schedule.table["battery/discharge_kw"]
    )
    assert both_kw.max() == 0
    # Two whole cycles fit in four steps. Both ways at once, it would earn another 11.
    assert schedule.cost == near(-240 - 0.1 * 2 * (60 / 0.95 - 60 * 0.95))


def test_a_chp_runs_while_power_is_dearer_than_its_gas():
    schedule = cyclic_day(plain_case(tariff=prices(0.05, 0.2, 0.2, 0.05), chp=CHP))
    assert schedule.table["chp/on"].tolist() == [0, 1, 1, 0]
    assert schedule.cost == near(600 * (0.05 + 0.1 + 0.1 + 0.05))


def test_a_chp_burns_more_at_part_load():
    case = plain_case(
        tariff=prices(0.5, 0.5, 0.5, 0.5), chp={"power_kw": 200, "jacket_share": 0}, grid=None
    )
    efficiency = 0.348 * (0.586 + 0.743 * 0.5 - 0.329 * 0.25)
    assert cyclic_day(case).table["chp/fuel_kw"].tolist() == near([100 / efficiency] * 4)


@pytest.mark.parametrize(("start_cost", "on"), [(59, 1), (61, 0)])
def test_a_start_is_paid_for(start_cost, on):
    case = plain_case(tariff=prices(0.01, 0.2, 0.01, 0.01), chp=CHP | {"start_cost": start_cost})
    schedule = cyclic_day(case)
    assert schedule.table["chp/on"].tolist() == [0, on, 0, 0]
    assert schedule.cost == near(138 - on * (60 - start_cost))


@pytest.mark.parametrize("step_min", [360, 120, 60])
def test_a_minimum_run_is_in_hours_at_any_step(step_min):
    chp = CHP | {"min_up_h": 12, "min_load": 1}
    case = plain_case(step_min, tariff=prices(0.05, 0.3, 0.06, 0.05), chp=chp)
    table = cyclic_day(case).table
    assert table["chp/on"] @ table["step_h"] == 12


@pytest.mark.parametrize("step_min", [360, 180])
def test_a_boiler_ramps_by_the_hour(step_min):
    case = plain_case(
        step_min,
        building=[{"name": "house", "heating_kw": steps([20, 80, 80, 20])}],
        boiler={"heat_kw": 100, "ramp_per_h": 0.05},
        tank={"volume_m3": 50, "heat_kw": 100, "loss_per_h": 0.01},
    )
    heat_kw = cyclic_day(case).table["boiler/heat_kw"]
    assert heat_kw.diff().abs().max() == near(5 * step_min / 60)


def test_a_tank_moves_chp_heat_to_when_it_is_needed():
    case = plain_case(
        tariff=prices(0.01, 0.2, 0.01, 0.01),
        building=[{"name": "house", "plug_kw": 100.0, "heating_kw": steps([0, 0, 120, 0])}],
        chp=CHP,
        boiler={"heat_kw": 200},
        tank={"volume_m3": 20, "heat_kw": 200},
    )
    stored_kwh = 20 * 4.186 * 20 / 3.6
    assert cyclic_day(case).cost == near(18 + 60 + (720 - stored_kwh) * 0.05)


def test_a_chp_cannot_dump_heat_by_cycling_the_tank():
    case = plain_case(
        tariff=prices(0.3, 0.3, 0.3, 0.3),
        chp=CHP | {"jacket_share": 1},
        tank={"volume_m3": 1, "heat_kw": 500},
    )
    assert cyclic_day(case).table["chp/on"].sum() == 0


def test_the_mixing_layer_takes_heat_unless_the_tank_stays_empty():
    case = plain_case(
        tariff={"import_per_kwh": 0.0, "gas_per_kwh": steps([0.08, 0.01, 0.08, 0.08])},
        building=[{"name": "house", "heating_kw": steps([0, 0, 30, 0])}],
        boiler={"heat_kw": 200, "efficiency": 1},
        tank={"volume_m3": 20, "heat_kw": 200, "mixing_m3_h": 0.1},
    )
    schedule, loss_kw = cyclic_day(case), 0.1 * 4.186 * 20 / 3.6
    assert schedule.table["tank/mixing_loss_kw"].tolist() == near([0, loss_kw, loss_kw, 0])
    assert schedule.cost == near(0.01 * (180 + 12 * loss_kw))


def test_exports_earn_their_share_up_to_their_limit():
    case = plain_case(
        tariff=prices(0.05, 0.2, 0.05, 0.05, export_share=0.9),
        chp=CHP | {"power_kw": 200},
        grid={"export_kw": 60},
    )
    assert cyclic_day(case).cost == near(90 + 6 * (160 * 0.1 - 60 * 0.18))


def test_power_is_not_bought_to_be_sold_at_once():
    case = plain_case(tariff=prices(0.1, 0.1, 0.1, 0.1, export_per_kwh=0.5), grid={"export_kw": 60})
    assert cyclic_day(case).cost == near(240)


def test_an_inverter_supplies_the_reactive_power_that_the_connection_cannot():
    case = plain_case(
        building=[{"name": "house", "plug_kw": 80.0, "power_factor": 0.8}],
        grid={"apparent_kva": 85, "power_factor": 1},
        battery={"energy_kwh": 10, "power_kw": 50},
    )
    results = ih.run(case, workers=0)
    grid_kvar = (85**2 - 80**2) ** 0.5
    assert results.dispatch["grid/reactive_kvar"].max() <= grid_kvar + 0.5
    assert results.dispatch["battery/reactive_kvar"].mean() == pytest.approx(60 - grid_kvar, abs=1)
