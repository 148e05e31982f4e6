"""Live dispatch beyond the thesis's plant, on sites solved by hand."""

import pytest

import iceharvest as ih
from iceharvest.control.dispatcher import Dispatcher
from iceharvest.control.files import load_commitment, save_commitment
from tests.live.homes import DAY, ROOM, WASHER, home, operator_of
from tests.sites import plain_case


def energy_kwh(answer, path):
    return answer.table[path].sum() / 12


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
