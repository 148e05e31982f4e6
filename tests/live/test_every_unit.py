"""The emulator, the rules and the dispatch beyond the thesis's plant, on sites solved by hand."""

import math

import numpy as np
import pytest

import iceharvest as ih
from iceharvest.accounts.ledger import bill
from iceharvest.control.dispatcher import Dispatcher
from iceharvest.control.files import load_commitment, save_commitment
from iceharvest.control.set_points import set_point_paths, set_points_of
from iceharvest.simulation.bound import lower_bound
from iceharvest.simulation.controllers import run_rules
from iceharvest.simulation.experiment import Experiment
from iceharvest.simulation.trial import notes_on
from tests.hubs.test_parts import two_houses
from tests.live.test_emulator import emulate
from tests.live.test_rules import last_day
from tests.sites import cyclic_day, hourly, plain_case, small_case, steps, wave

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


def last_minute(case, state, orders, minutes=1):
    return {k: v[-1] for k, v in emulate(case, state, orders, minutes).series().items()}


def by_rules(case):
    experiment = last_day(case)
    run = run_rules(experiment, 45, True)
    return run.series, experiment.score(run)


def operator_of(case):
    return ih.Operator(case, ih.plan_year(case, 0))


def energy_kwh(answer, path):
    return answer.table[path].sum() / 12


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


@pytest.mark.parametrize(("min_load", "chp_kw"), [(0.2, 44), (0.5, 50)])
def test_by_the_rules_a_chp_runs_steadily_beside_electric_heat(min_load, chp_kw):
    """Power P and heat 1.5 P meet 10 kW and 100 kW at P = 44, or else at the minimum load."""
    chp = {"power_kw": 100, "efficiency": 0.4, "part_load_curve": [1, 0, 0], "heat_recovery": 1}
    sections = {
        "chp": chp | {"min_load": min_load},
        "electric_boiler": {"heat_kw": 100, "efficiency": 1},
        "tariff": {"import_per_kwh": 0.3, "gas_per_kwh": 0.04},
    }
    series, _ = by_rules(home(sections=sections, plug_kw=10, heating_kw=100))
    assert series["chp/power_kw"][60:] == pytest.approx(chp_kw, abs=0.5)
    assert series["grid/import_kw"][60:] == pytest.approx(0, abs=0.5)
    assert series["unserved_kw"] == pytest.approx(0, abs=1e-6)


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


def test_the_rules_take_heat_in_the_order_of_its_cost():
    boilers = [{"name": n, "heat_kw": 40, "efficiency": e} for n, e in (("old", 0.7), ("new", 0.9))]
    units = {"boiler": boilers, "heat_pump": {"heat_kw": 30, "cop": 3}}
    series, _ = by_rules(home(sections=units, heating_kw=50))
    heats_kw = [series[f"{key}/heat_kw"][180::360] for key in ("heat_pump", "boilers/old")]
    assert np.array(heats_kw) == pytest.approx(np.array([[0, 30, 0, 30], [10, 0, 10, 0]]))


def test_the_rules_keep_a_room_warm_and_get_the_work_done_in_order():
    appliances = [{"name": n, "power_kw": 2, "run_h": 6} for n in ("washer", "dryer")]
    rule = [{"when": "washer on", "then": "dryer on", "after_h": 6}]
    series, figures = by_rules(
        home(room=ROOM | {"levels_kw": [30]}, appliance=appliances, rule=rule)
    )
    assert [figures[k] for k in ("discomfort_k_h", "undone_kwh", "broken_rules_h")] == [0, 0, 0]
    assert (
        series["appliances/house/dryer/on"][360:].tolist() == series[f"{WASHER}/on"][:-360].tolist()
    )
    assert set(series["rooms/house/heating_power_kw"]) == {0, 30}


def test_the_fallback_orders_every_unit_and_link():
    case = ih.change_case(two_houses(link=LINK), {"heat_pump.a.heat_kw": 2})
    answer = operator_of(case).set_points(f"{DAY}T10:00", deadline_s=0)
    row = answer.table.iloc[0]
    assert answer.fallback and list(row.index) == set_point_paths(case)
    assert (row["links/a to b/heat_back_kw"], row["heat_pumps/b/heat_kw"]) == pytest.approx(
        (2.2, 6.4)
    )


@pytest.mark.parametrize("min_load", [1.0, 0.5])
@pytest.mark.parametrize(("done_kwh", "left_kwh"), [(None, 0), (12, 0), (7, 5), (0, 12)])
def test_only_the_work_that_is_left_is_dispatched(min_load, done_kwh, left_kwh):
    washer = {"name": "washer", "power_kw": 2, "run_h": 6, "min_load": min_load}
    operator = operator_of(home(appliance=[washer]))
    operator.set_points(f"{DAY}T00:00")
    state = None if done_kwh is None else ih.State(appliances={WASHER: {"done_kwh": done_kwh}})
    answer = operator.set_points(f"{DAY}T14:05", state)
    assert not answer.fallback and answer.recommitted == bool(left_kwh)
    assert energy_kwh(answer, f"{WASHER}/power_kw") == pytest.approx(left_kwh, abs=1e-3)
    assert answer.table[f"{WASHER}/power_kw"][: f"{DAY} 17:55"].max() < 1e-3


def test_a_started_appliance_runs_on_and_its_delayed_rule_still_holds():
    washer = {"name": "washer", "power_kw": 2, "run_h": 2, "uninterrupted": True}
    dryer = {"name": "dryer", "power_kw": 3, "run_h": 2}
    rule = [{"when": "washer on", "then": "dryer on", "after_h": 3}]
    operator = operator_of(home(appliance=[washer, dryer], rule=rule))
    work = {
        WASHER: {"done_kwh": 3, "runs_h": [(12, 13.5)]},
        "appliances/house/dryer": {"done_kwh": 0},
    }
    answer = operator.set_points(f"{DAY}T13:30", ih.State(appliances=work))
    times = [answer.table.index[answer.table[f"{key}/on"] > 0][[0, -1]] for key in work]
    assert [f"{t:%H:%M}" for pair in times for t in pair] == ["13:30", "13:55", "15:00", "16:55"]
    assert not answer.notes
    with pytest.raises(ih.InputError, match="which the case has not"):
        operator.set_points(f"{DAY}T14:00", ih.State(appliances={"washer": {"done_kwh": 1}}))


@pytest.mark.parametrize("run_h", [(13, 12), (720, 780)])
def test_a_run_must_lie_in_the_day(run_h):
    with pytest.raises(ValueError, match="runs_h needs hours since midnight"):
        ih.State(appliances={WASHER: {"done_kwh": 1, "runs_h": [run_h]}})


def test_stepped_hvac_and_a_full_rate_store_start_from_what_is_measured():
    battery = {"energy_kwh": 40, "power_kw": 4, "full_rate": True}
    room = ROOM | {"levels_kw": [15, 30]}
    case = home(120, {"battery": battery, "solver": {}}, room=room, plug_kw=10)
    operator, state = operator_of(case), ih.State(battery_kwh=39, rooms_c={"rooms/house": 23.9})
    operator.set_points(f"{DAY}T00:00")
    answer = operator.set_points(f"{DAY}T08:20", state)
    table = answer.table.round(4)
    assert not answer.fallback and not answer.notes
    assert set(table["rooms/house/heating_power_kw"]) <= {0, 15, 30}
    assert set(table["battery/charge_kw"]) <= {0, 4}
    inflow_kw = 0.95 * table["battery/charge_kw"] - table["battery/discharge_kw"] / 0.95
    assert (39 + inflow_kw.cumsum() / 12).between(-1e-3, 40 + 1e-3).all()


def test_one_of_several_boilers_trips():
    boilers = [{"name": n, "heat_kw": 60, "efficiency": e} for n, e in (("old", 0.7), ("new", 0.9))]
    operator = operator_of(home(sections={"boiler": boilers}, heating_kw=50))
    assert operator.set_points(f"{DAY}T12:00").table["boilers/old/heat_kw"].max() < 1e-3
    answer = operator.set_points(
        f"{DAY}T18:00", ih.State(units={"boilers/new": {"available": False}})
    )
    assert answer.recommitted and energy_kwh(answer, "boilers/old/heat_kw") == pytest.approx(300)


def test_a_kept_commitment_remembers_the_work_done_before_it(tmp_path):
    case = home(appliance=[{"name": "washer", "power_kw": 2, "run_h": 6}])
    plan, midnight_s = ih.plan_year(case, 0), case.midnight_s(case.days[0])
    first, second = Dispatcher(case, plan), Dispatcher(case, plan)
    first.answer(case, midnight_s + 14 * 3600, ih.State(appliances={WASHER: {"done_kwh": 7}}))
    save_commitment(tmp_path / "day.h5", case, first.active)
    second.active = load_commitment(tmp_path / "day.h5", midnight_s + 16 * 3600)
    answer = second.answer(case, midnight_s + 16 * 3600, None)
    assert not answer.notes and energy_kwh(answer, f"{WASHER}/power_kw") == pytest.approx(5)


def test_every_chp_trips_and_the_sun_still_runs():
    chps = [{"name": name, "power_kw": 30, "jacket_share": 0} for name in "ab"]
    tariff = {"import_per_kwh": 0.3, "gas_per_kwh": 0.04}
    case = plain_case(tariff=tariff, chp=chps, solar={"available_kw": 10})
    trial = ih.simulate(
        case, forecast=case, every_min=360, trip=f"{DAY}T05:00", trip_h=6, workers=0
    )
    for name, row in trial.to_dict().items():
        # The rules hear of the repair a minute later, and the optimisers only at noon.
        out_h = 6 + 1 / 60 if name == "rules" else 7
        assert row["import_kwh"] == pytest.approx(24 * 30 + out_h * 60, abs=0.01)
        assert trial.minutes(name)["chp/power_kw"].iloc[300:660].max() == 0


def test_without_a_loop_a_confidence_holds_back_an_old_commitment():
    chp = {"power_kw": 50, "min_load": 0, "jacket_share": 0, "upkeep_per_kwh": 1}
    case = plain_case(chp=chp, grid={"import_kw": 105})
    plan, sure = ih.plan_year(case, 0), ih.change_case(case, {"uncertainty.confidence": 0.95})
    answer = ih.Operator(sure, plan, ih.commit_day(case, plan, DAY)).set_points(f"{DAY}T20:00")
    assert answer.table["chp/power_kw"].min() >= 100 * 0.1 * 1.6448 - 5


def test_a_constant_flow_and_a_held_mean_last_from_call_to_call(small_result):
    plan = ih.Plan.load(small_result)
    case = ih.change_case(plan.case, {"loop.constant_flow": True, "loop.mean_c": 40})
    operator = ih.Operator(case, plan)
    first = operator.set_points(f"{DAY}T18:00", ih.State(loop_c=(40,)))
    second = operator.set_points(f"{DAY}T21:00", ih.State(loop_c=(38,)))
    assert not second.notes
    flow_kg_s = first.table["loop/flow_kg_s"].iloc[0]
    assert second.table["loop/flow_kg_s"].to_numpy() == pytest.approx(flow_kg_s)
    assert second.table["loop/mean_c"].iloc[11:].to_numpy() == pytest.approx(40)


def test_the_bound_has_no_shadow_carbon_price_and_sees_every_price():
    battery = {"energy_kwh": 50, "power_kw": 100, "charge_efficiency": 1, "discharge_efficiency": 1}
    tariff = {"import_per_kwh": steps([0.05, 0.15] * 24)}
    case = plain_case(tariff=tariff, battery=battery, emissions={"steering_per_t": 500})
    experiment = last_day(case)
    (value_per_kwh,), first_kwh = experiment.values_per_kwh.values(), experiment.state.battery_kwh
    # All 2,400 kWh are bought in the cheap half hours, less what the battery begins with.
    end = max(value_per_kwh - 0.15, 0) * 50 - value_per_kwh * first_kwh
    assert lower_bound(experiment) == pytest.approx((2400 - first_kwh) * 0.05 - end)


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


def whole_case(case):
    plan, first = ih.plan_year(case, 0), case.days[0]
    start_s = case.midnight_s(first)
    return Experiment(case, plan, plan.state_at(first), start_s, start_s + 86400 * len(case.days))


def test_the_bound_pays_the_peak_of_each_month():
    tariff = {"import_per_kwh": 0.1, "demand_per_kw": 10}
    case = plain_case(days=2, start="2023-01-31", tariff=tariff)
    assert lower_bound(whole_case(case)) == pytest.approx(48 * 10 + 2 * 1000)


def test_spilled_heat_is_told():
    chp = {"power_kw": 50, "efficiency": 0.4, "part_load_curve": (1, 0, 0), "jacket_share": 1}
    sections = {"tariff": {"import_per_kwh": 0.5, "gas_per_kwh": 0.04}, "chp": chp}
    case = home(360, sections | {"boiler": {"heat_kw": 100}}, plug_kw=50, heating_kw=30)
    experiment = whole_case(case)
    (notice,) = notes_on(experiment, {"rules": run_rules(experiment, 45, True)})["notices"]
    assert notice.startswith("rules: 720 kWh of heat had nowhere to go")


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
