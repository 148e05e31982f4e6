"""The emulated plant: its physics, its local controls, and its agreement with the optimiser."""

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.accounts.ledger import bill
from iceharvest.control.set_points import set_points_of
from iceharvest.emulator.plant import Emulator
from iceharvest.emulator.ring import Ring
from iceharvest.emulator.water import PlugPipe
from tests.sites import cyclic_day, plain_case, small_case


def emulate(case, state, orders, minutes=1440):
    start_s = case.midnight_s(case.days[0])
    plant = Emulator(case, state, start_s, start_s + 60 * minutes)
    for _ in range(minutes):
        plant.advance(orders(plant.time_s) if callable(orders) else orders)
    return plant


def test_a_front_crosses_a_pipe_unsmeared():
    pipe = PlugPipe(small_case().loop, 120, 20.0)
    outlet_c = []
    for _ in range(12):
        outlet_c.append(pipe.draw(pipe.mass_kg / 10))
        pipe.feed(pipe.mass_kg / 10, 50.0)
    assert outlet_c == pytest.approx([20] * 10 + [50] * 2)


def ring_with_a_front(ahead_c, behind_c):
    """The front is a few litres from each station."""
    ring = Ring(small_case(), (ahead_c,) * 3, 5.0)
    for pipe in ring.pipes:
        pipe.draw(pipe.mass_kg - 5)
        pipe.feed(pipe.mass_kg - 5, behind_c)
    return ring


def test_the_pump_meets_a_hot_front_that_arrives_within_a_tick():
    water = ring_with_a_front(55.0, 68.0).serve_buildings(5.0, [80.0, 0.0], [0.0, 0.0])
    assert water.hottest_c == pytest.approx(70, abs=0.2)


def test_a_front_that_opens_a_bypass_leaves_nothing_unserved():
    water = ring_with_a_front(55.0, 68.0).serve_buildings(5.0, [0.0, 0.0], [0.0, 400.0])
    assert water.services[3].served_kw == pytest.approx(400)


def test_it_follows_a_schedule_at_the_schedules_cost():
    case = small_case(days=1, step_min=60)
    schedule = cyclic_day(case)
    orders = set_points_of(case, schedule.record.series)
    plant = emulate(case, schedule.initial_state, orders.at)
    found = plant.series()
    assert bill(case, found, schedule.initial_state).cost.sum() == pytest.approx(
        schedule.cost, rel=0.03
    )
    assert found["unserved_kw"].sum() == 0


def test_the_loop_conserves_energy_and_the_boiler_trims_it():
    case = small_case(without=["borefield", "tank", "chp"], days=1)
    state = ih.State(loop_c=(40.0,) * 3, battery_kwh=100)
    plant = emulate(case, state, {"loop/mean_c": 40, "loop/flow_kg_s": 20}, 600)
    found = plant.series()
    net_kw = found["loop/supplied_kw"] - found["tower/heat_kw"] - found["heat_demand_kw"]
    assert net_kw.sum() / 60 == pytest.approx(plant.ring.capacity_kwh_k * (plant.ring.mean_c - 40))
    assert found["boiler/heat_kw"][-1] > 100
    assert found["loop/mean_c"].min() > 25 and found["unserved_kw"].sum() == 0


def test_the_tower_trims_a_loop_that_only_harvests():
    changes = {f"building.{name}.heating_kw": 0.0 for name in ("shop", "flats")}
    case = small_case(changes, ["borefield", "tank", "chp", "battery"], days=1)
    found = emulate(case, ih.State(loop_c=(25.0,) * 3), {"loop/mean_c": 25}, 600).series()
    assert found["tower/heat_kw"][-1] == pytest.approx(-found["heat_demand_kw"][-1], rel=0.1)
    assert found["loop/mean_c"].max() < 35


def test_the_chp_backs_off_before_it_exports_and_the_grid_takes_the_rest():
    case = plain_case(chp={"power_kw": 200, "jacket_share": 0})
    for wanted_kw, chp_kw in ((200, 100), (85, 85)):
        found = emulate(case, ih.State(), {"chp/on": 1, "chp/power_kw": wanted_kw}, 2).series()
        powers_kw = [
            found[path][-1] for path in ("chp/power_kw", "grid/import_kw", "grid/export_kw")
        ]
        assert powers_kw == pytest.approx([chp_kw, 100 - chp_kw, 0])


def test_load_beyond_the_import_limit_is_unserved_once_the_battery_is_empty():
    battery = {"energy_kwh": 10, "power_kw": 50, "discharge_efficiency": 1}
    case = plain_case(grid={"import_kw": 80}, battery=battery)
    unserved_kw = emulate(case, ih.State(battery_kwh=10), {}, 60).series()["unserved_kw"]
    np.testing.assert_allclose(unserved_kw, [0] * 30 + [20] * 30, atol=1e-6)
