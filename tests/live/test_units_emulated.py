"""The emulator beyond the thesis's plant, on sites solved by hand."""

import math

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.accounts.ledger import bill
from iceharvest.control.set_points import set_points_of
from iceharvest.simulation.bound import lower_bound
from iceharvest.simulation.experiment import Experiment
from tests.hubs.parts import two_houses
from tests.live.homes import CORNERS, DAY, LINK, ROOM, home
from tests.live.test_emulator import emulate
from tests.live.test_rules import last_day
from tests.sites import cyclic_day, hourly, plain_case, small_case, wave


def last_minute(case, state, orders, minutes=1):
    return {k: v[-1] for k, v in emulate(case, state, orders, minutes).series().items()}


def test_a_surplus_fills_the_battery_before_the_sun_is_curtailed():
    sections = {"solar": {"available_kw": 150}, "battery": {"energy_kwh": 50, "power_kw": 20}}
    case = plain_case(grid={"export_kw": 10}, **sections)
    found = last_minute(case, ih.State(battery_kwh=0), {"solar/ceiling_kw": 150})
    paths = ("grid/export_kw", "battery/charge_kw", "solar/power_kw")
    assert [found[path] for path in paths] == pytest.approx([10, 20, 130])


def test_at_the_import_limit_a_boiler_takes_over_from_the_heat_pump():
    units = {"heat_pump": {"heat_kw": 90, "cop": 3}, "boiler": {"heat_kw": 90}}
    case = home(sections=units | {"grid": {"import_kw": 30}}, plug_kw=10, heating_kw=90)
    found = last_minute(case, ih.State(), {"heat_pump/heat_kw": 90})
    paths = ("heat_pump/heat_kw", "boiler/heat_kw", "grid/import_kw", "unserved_kw")
    assert [found[path] for path in paths] == pytest.approx([60, 30, 30, 0])


def test_a_hub_gets_only_what_its_link_and_its_meter_can_carry():
    case = ih.change_case(two_houses(link=LINK), {"hub.a.import_kw": 0.2}, "heat_pump.a")
    found = last_minute(case, ih.State(), {})
    assert found["links/a to b/heat_back_kw"] == 3 and found["hubs/a/import_kw"] == 0.2
    assert found["hubs/b/import_kw"] == pytest.approx(1 + 7.2 / 4.2 + 0.5)
    assert found["unserved_kw"] == pytest.approx(1.2 + 0.3)


def test_a_chp_burns_what_its_corners_say_and_a_boiler_its_standing_loss():
    boiler = {"heat_kw": 70, "standing_loss": 0.1, "must_run": True}
    units = {"chp": {"power_kw": 90, "corners": CORNERS}, "boiler": boiler}
    orders = {"chp/on": 1, "chp/power_kw": 90, "chp/heat_kw": 70}
    found = last_minute(home(sections=units, plug_kw=100, heating_kw=70), ih.State(), orders)
    assert found["chp/fuel_kw"] == pytest.approx(262.5)
    assert (found["boiler/on"], found["boiler/fuel_kw"]) == pytest.approx((1, 10 / 0.8))


def test_wear_is_billed_and_a_full_rate_store_does_not_modulate():
    wear = {"model": "throughput", "cost_per_kwh": 39}
    battery = {"energy_kwh": 100, "power_kw": 20, "full_rate": True, "wear": wear}
    case, state = plain_case(battery=battery), ih.State(battery_kwh=40)
    found = emulate(case, state, {"battery/discharge_kw": 15}, 60).series()
    assert found["battery/discharge_kw"] == pytest.approx(19)
    assert bill(case, found, state).totals()["wear"] == pytest.approx(20 * 1.3 * 39 / 390)


def test_a_heat_pump_stops_cooling_the_ground_at_its_limit():
    ground = {"model": "transfer", "volume_m3": 5, "min_c": 8}
    units = {"heat_pump": {"heat_kw": 50}, "boiler": {"heat_kw": 50}, "ground": ground}
    found = last_minute(home(sections=units, heating_kw=50), ih.State(), {}, 600)
    assert found["ground/wall_c"] == pytest.approx(8) and found["boiler/heat_kw"] > 10
    assert found["heat_pump/heat_kw"] / found["heat_pump/power_kw"] == pytest.approx(3.0283)


def test_discomfort_and_work_left_undone_are_reported():
    washer = {"name": "washer", "power_kw": 2, "run_h": 3}
    case = home(room=ROOM | {"power_kw": 14}, appliance=[washer])
    experiment = last_day(case)
    state = experiment.state.model_copy(update={"rooms_c": {"rooms/house": 20}})
    experiment = Experiment(case, experiment.plan, state, experiment.start_s, experiment.end_s)
    figures = experiment.score(experiment.run_of(emulate(case, state, {})))
    # The air falls from 20 °C toward 14, with a time constant of 6 h.
    assert figures["discomfort_k_h"] == pytest.approx(6 * (24 - 6 * (1 - math.exp(-4))), rel=1e-3)
    assert figures["undone_kwh"] == pytest.approx(6)
    assert lower_bound(experiment) is None


def everything():
    def day(*shape):
        return hourly(DAY, 1, wave(*shape))

    wear = {"model": "throughput", "cost_per_kwh": 20}
    changes = {
        "chp": [
            {"name": "big", "power_kw": 150, "min_up_h": 6, "start_cost": 3},
            {"name": "free", "power_kw": 90, "corners": CORNERS},
        ],
        "boiler": [
            {"name": "1", "heat_kw": 400, "standing_loss": 0.02},
            {"name": "2", "heat_kw": 400},
        ],
        "tank": [
            {
                "name": "a",
                "volume_m3": 20,
                "heat_kw": 100,
                "charge_efficiency": 0.9,
                "min_soc": 0.1,
            },
            {"name": "b", "volume_m3": 15, "heat_kw": 30, "full_rate": True, "loss_per_h": 0.01},
        ],
        "battery.wear": wear,
        "tower": [{"name": name, "heat_kw": 250} for name in "ab"],
        "heat_pump": {"heat_kw": 80},
        "ground": {"model": "transfer", "volume_m3": 40},
        "solar": {"available_kw": day(20, 20, 12)},
        "wind": {"power_kw": 30},
        "weather.wind_m_s": day(8, 5, 3),
        "weather.air_c": day(2, 3, 15),
        "building.shop.room": ROOM | {"levels_kw": [10, 20, 30]},
        "building.flats.appliance": [
            {"name": "washer", "power_kw": 9, "run_h": 6, "uninterrupted": True, "earliest_h": 6},
            {"name": "dryer", "power_kw": 5, "run_h": 3},
        ],
        "building.flats.rule": [{"when": "washer on", "then": "dryer off"}],
        "timing.dispatch_step_min": 60,
        # So that no optimum sends fronts round the loop, which the emulator would have to trim.
        "loop.mean_c": 45,
    }
    return small_case(changes, days=1, step_min=180)


def houses():
    return two_houses(link=LINK, battery={"energy_kwh": 17, "power_kw": 3, "hub": "a"})


@pytest.mark.parametrize(("site", "share"), [(everything, 0.02), (houses, 1e-4)])
def test_the_emulator_follows_a_schedule_of_everything_at_its_cost(site, share):
    case = site()
    schedule = cyclic_day(case)
    state, orders = schedule.initial_state, set_points_of(case, schedule.record.series)
    found = emulate(case, state, orders.at).series()
    assert bill(case, found, state).cost.sum() == pytest.approx(schedule.cost, rel=share)
    for path in ("unserved_kw", "discomfort_k", "undone_kw", "broken_rules"):
        assert not np.any(found.get(path, 0))


def test_a_heat_pump_is_not_shed_while_a_linked_hub_can_give_more():
    case = plain_case(
        grid={"import_kw": 10},
        hub=[{"name": "a"}, {"name": "b"}],
        link=[{"between": ["a", "b"], "power_kw": 50}],
        battery={"hub": "a", "energy_kwh": 100, "power_kw": 50},
        heat_pump={"hub": "b", "heat_kw": 90, "cop": 3},
        building=[{"name": "house", "hub": "b", "heating_kw": 90}],
    )
    found = last_minute(case, ih.State(battery_kwh=50), {"heat_pump/heat_kw": 90})
    paths = ("heat_pump/heat_kw", "battery/discharge_kw", "grid/import_kw", "unserved_kw")
    assert [found[path] for path in paths] == pytest.approx([90, 20, 10, 0])


@pytest.mark.parametrize(
    ("export_per_kwh", "ordered_kw", "metered_kw"),
    [(0.05, 0, [30, 0]), (0.3, 0, [50, 20]), (0.3, 15, [50, 20])],
)
def test_a_hub_sells_its_own_power_where_that_pays_more(export_per_kwh, ordered_kw, metered_kw):
    case = plain_case(
        tariff={"import_per_kwh": 0.1, "export_per_kwh": export_per_kwh},
        grid={"export_kw": 100},
        hub=[{"name": "a"}, {"name": "b"}],
        link=[{"between": ["a", "b"], "power_kw": 100}],
        solar={"hub": "a", "available_kw": 20},
        building=[{"name": "house", "hub": "b", "plug_kw": 50}],
    )
    orders = {"solar/ceiling_kw": 20, "links/a to b/power_back_kw": ordered_kw}
    found = last_minute(case, ih.State(), orders)
    assert [found["grid/import_kw"], found["grid/export_kw"]] == pytest.approx(metered_kw)


@pytest.mark.parametrize(
    ("grid", "power_kw", "ceiling_kw"), [(None, 50, 100), (None, 40, 40), ({}, 50, 100)]
)
def test_a_chp_and_an_electric_boiler_settle_together(grid, power_kw, ceiling_kw):
    chp = {"power_kw": 100, "efficiency": 0.4, "part_load_curve": (1, 0, 0)}
    units = {"chp": chp, "electric_boiler": {"heat_kw": 100, "efficiency": 1}}
    case = home(sections=units | {"grid": grid}, plug_kw=10, heating_kw=100)
    orders = {"chp/on": 1, "chp/power_kw": power_kw, "chp/ceiling_kw": ceiling_kw}
    orders |= {"chp/heat_kw": 1.2 * power_kw, "electric_boiler/heat_kw": power_kw - 10}
    found = last_minute(case, ih.State(), orders)
    assert found["unserved_kw"] == 0 and found["spilled_kw"] == pytest.approx(0, abs=1e-4)
    assert found["chp/power_kw"] == pytest.approx(10 + found["electric_boiler/power_kw"])
    assert found["chp/power_kw"] == pytest.approx(50)
