"""Sites with a loop or a borefield see tomorrow too. This loop idles at next to no cost."""

from pathlib import Path

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.layers.spans import spans_of
from tests.layers.test_tomorrow import ENGINE, LOSSLESS, by_day, site, summary_of
from tests.live.homes import operator_of
from tests.sites import small_case, steps

LOOP = {
    "min_flow_kg_s": 0.1,
    "max_flow_kg_s": 10,
    "inner_diameter_m": 0.15,
    "outer_diameter_m": 0.25,
    "return_m": 50,
    "exchanger_kw": 100,
}
FIELD = {"energy_kwh": 1000, "charge_kw": 10, "discharge_kw": 10}


def on_loop(plug_kw, price=0.1, tariff=None, step_min=120, **sections):
    timing = {"long_term_step_min": step_min, "day_ahead_step_min": step_min}
    building = [{"name": "a", "plug_kw": plug_kw, "pipe_m": 50}]
    keys = {"loop": LOOP, "building": building, "timing": timing}
    return site(plug_kw, price, tariff, **keys | sections)


def near(value):
    """The hand values leave out the pumps."""
    return pytest.approx(value, rel=2e-3)


@pytest.mark.parametrize("sections", [{}, {"borefield": FIELD}, {"borefield": FIELD, "loop": None}])
def test_a_battery_fills_over_three_days_for_the_fourth(sections):
    battery = LOSSLESS | {"energy_kwh": 720, "power_kw": 50}
    case = on_loop(by_day(50, 50, 50, 100), 0.1, {"demand_per_kw": 10}, battery=battery, **sections)
    assert summary_of(case)["peak_import_kw"] == near(70)


@pytest.mark.parametrize("hours", [2, 4])
def test_a_late_start_does_not_hold_the_engine_into_a_load_that_is_too_low(hours):
    """It runs so early that it may stop at midnight: at 40 kW, and for the last hour at 80."""
    price = steps(np.tile([0.04] * 23 + [0.5], 2), minutes=60)
    plug_kw = steps(np.tile([10] * 18 + [80] * 6, 2), minutes=60)
    case = on_loop(plug_kw, price, None, 60, chp=ENGINE | {"min_load": 0.5, "min_up_h": hours})
    day = 0.04 * (180 + 400) + (hours - 1) * 40 * 0.06 + 80 * 0.1
    assert summary_of(case)["cost"] == near(2 * day)


def test_a_start_that_takes_days_to_repay_is_made():
    case = on_loop(80, by_day(0.01, 0.12, 0.12, 0.12), chp=ENGINE | {"start_cost": 100})
    assert summary_of(case)["cost"] == near(19.2 + 100 + 3 * 192)


def test_a_start_that_is_never_repaid_is_not_made():
    case = on_loop(80, by_day(0.01, 0.12, 0.12, 0.01), chp=ENGINE | {"start_cost": 100})
    assert summary_of(case)["gas_kwh"] == 0


def test_the_battery_is_filled_for_tomorrows_limit_though_that_costs_more_than_planned():
    """The plan runs a fraction of the engine for the 240 kWh. The day must run it for 600."""
    case = on_loop(
        by_day(98, 208, 50),
        0.02,
        step_min=360,
        chp=ENGINE | {"power_kw": 100, "min_load": 1},
        battery=LOSSLESS | {"energy_kwh": 240, "power_kw": 100},
        grid={"import_kw": 100},
    )
    plan, empty = ih.plan_year(case), ih.State(battery_kwh=0, chp={"on": False})
    summary = ih.run(case, plan=plan, state=empty, workers=0).summary()
    assert summary["unserved_kwh"] == summary["fallback_days"] == 0


def test_a_day_that_leaves_tomorrow_free_is_committed_once():
    results = ih.run(on_loop(by_day(80, 80), 0.3, chp=ENGINE), workers=0)
    assert (results.solves["layer"] == "day_ahead").sum() == 2


def test_the_model_has_later_days_if_the_case_asks_for_them():
    case = small_case({"timing.look_ahead_days": 1})
    assert ih.DayAheadProblem(case, ih.plan_year(case), case.days[0]).model.look_ahead_1.loop
    assert summary_of(case)["unserved_kwh"] == 0


def test_an_evenings_set_points_see_the_morning():
    case = on_loop(by_day(50, 50), battery=LOSSLESS | {"energy_kwh": 200, "power_kw": 80})
    dearer = ih.change_case(case, {"tariff.import_per_kwh": by_day(0.1, 0.5)})
    state = ih.State(battery_kwh=0)
    table = operator_of(case).set_points("2023-01-24T22:00", state, forecast=dearer).table
    assert table["battery/charge_kw"].tolist() == near([80] * 24)


@pytest.mark.parametrize("is_committed", [False, True])
def test_a_tank_fills_in_the_evening_once_tomorrows_gas_is_known_to_be_dear(is_committed):
    case = on_loop(
        0,
        by_day(0.3, 0.3),
        building=[{"name": "a", "pipe_m": 50, "heating_kw": 60}],
        stations={"heating_supply_c": 40},
        tank={"volume_m3": 10, "heat_kw": 100},
        boiler={"heat_kw": 200},
        loop=LOOP | {"exchanger_kw": 200},
    )
    operator, empty = operator_of(case), ih.State(tank_kwh=0)
    if is_committed:
        operator.set_points("2023-01-24T20:00", empty)
    dearer = ih.change_case(case, {"tariff.gas_per_kwh": by_day(0.04, 0.2)})
    answer = operator.set_points("2023-01-24T22:00", empty, forecast=dearer)
    assert answer.table["tank/charge_kw"].tolist() == near([100] * 24)
    assert not operator.set_points("2023-01-24T22:05", empty).recommitted


@pytest.mark.parametrize(("plug_kw", "stored_kwh"), [(210, 120), (300, 160)])
def test_an_engine_starts_in_the_evening_for_a_shortfall_after_midnight(plug_kw, stored_kwh):
    """The grid and the engine give 150 kW. What the battery cannot add is told, call after call."""
    engine = ENGINE | {"min_load": 0.5, "power_kw": 100}
    battery = LOSSLESS | {"energy_kwh": 200, "power_kw": 80}
    case = on_loop(by_day(45, 45), 0.05, chp=engine, battery=battery, grid={"import_kw": 50})
    operator, state = operator_of(case), ih.State(battery_kwh=0, chp={"on": False})
    operator.set_points("2023-01-24T20:00", state)
    load_kw = steps([45] * 12 + [plug_kw] + [45] * 11, minutes=120)
    newer = ih.change_case(case, {"building.a.plug_kw": load_kw})
    answer = operator.set_points("2023-01-24T22:00", state, forecast=newer)
    assert answer.recommitted and answer.table["battery/charge_kw"].sum() / 12 > stored_kwh - 0.01
    again = operator.set_points("2023-01-24T22:00", state)
    assert not again.recommitted
    assert any("after midnight, power missing" in note for note in again.notes) == (plug_kw > 230)


@pytest.mark.parametrize(
    ("start", "days", "lengths"),
    [("2023-01-25", 14, [14]), ("2023-01-25", 70, [35, 35]), ("2023-01-01", 45, [31, 14])],
)
def test_a_loops_days_are_linked_by_the_month(start, days, lengths):
    case = on_loop(by_day(*[50] * days, start=start))
    assert [len(case.days[span]) for span in spans_of(case)] == lengths


def test_a_battery_fills_over_the_days_before_a_new_month():
    """1 February lacks 600 kWh, and each day before it has 240 to spare."""
    plug_kw = by_day(*[90] * 14, 125, *[90] * 13, start="2023-01-18")
    battery = {"energy_kwh": 720, "power_kw": 50, "loss_per_h": 1e-4} | LOSSLESS
    case = on_loop(plug_kw, step_min=720, battery=battery, grid={"import_kw": 100})
    assert summary_of(case)["unserved_kwh"] == 0


def test_the_plan_pays_for_what_a_month_opens_with():
    """31 January and 1 February are dear, and one battery of 600 kWh serves only one of them."""
    price = by_day(*[0.1] * 13, 0.3, 0.3, *[0.1] * 13, start="2023-01-18")
    case = on_loop(50, price, None, 720, battery=LOSSLESS | {"energy_kwh": 600, "power_kw": 50})
    assert ih.plan_year(case).cost == near(28 * 120 + (2400 - 600) * 0.2)


def test_a_room_is_warmed_on_the_first_day_for_the_second():
    room = {"capacity_kwh_k": 60, "outdoor_kw_k": 1, "power_kw": 28}
    building = [{"name": "a", "pipe_m": 50, "room": room}]
    case = on_loop(0, building=building, weather={"air_c": by_day(10, -15, 10)})
    assert not ih.plan_year(case).problems
    assert summary_of(case)["unserved_kwh"] == 0


def test_a_battery_fills_for_tomorrows_reserve():
    battery, grid = {"energy_kwh": 800, "power_kw": 60}, {"import_kw": 100}
    sections = {"battery": battery, "grid": grid, "uncertainty": {"confidence": 0.7}}
    summary = summary_of(on_loop(by_day(50, 50, 125, 50), step_min=360, **sections))
    assert summary["peak_import_kw"] < 95


def test_an_engine_does_not_stop_for_its_minimum_rest_just_before_the_peak():
    plug_kw = steps([50] * 12 + [130] + [50] * 11, minutes=120)
    price = steps([0.5] * 11 + [0.02] * 13, minutes=120)
    engine = ENGINE | {"min_load": 0.5, "min_down_h": 4}
    case = on_loop(plug_kw, price, {"demand_per_kw": 20}, chp=engine)
    assert summary_of(case)["peak_import_kw"] == near(50)


def test_a_constant_mean_stores_no_heat_from_day_to_day():
    pipe = {"inner_diameter_m": 0.5, "outer_diameter_m": 1.5, "return_m": 500, "exchanger_kw": 500}
    case = on_loop(
        0,
        by_day(0.02, 0.5, 0.02, 0.5),
        step_min=360,
        building=[{"name": "a", "pipe_m": 50, "heating_kw": 60}],
        loop=LOOP | pipe | {"max_flow_kg_s": 60, "constant_mean": True},
        electric_boiler={"heat_kw": 500},
    )
    table = ih.plan_year(case).table
    assert table["loop/mean_c"].tolist() == near(table["loop/opening_mean_c"].tolist())


def test_a_plan_of_the_first_release_opens_each_day_as_it_ends_it():
    plan = ih.Plan.load(Path(__file__).parents[1] / "formats/1/results.h5")
    for day in plan.case.days:
        assert plan.state_at(day).tank_kwh == plan.table["tank/energy_kwh"][str(day)].iloc[-1]
