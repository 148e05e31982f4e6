"""Day after day: clock changes, seams between months, fallbacks and shortfalls."""

from dataclasses import replace

import pandas as pd
import pytest

import iceharvest as ih
from iceharvest.layers import day as day_module
from iceharvest.layers import wide_gap
from iceharvest.layers.day import solve_day
from iceharvest.layers.day_ahead import Attempt
from iceharvest.layers.day_inputs import inputs_for_day
from iceharvest.layers.seam import steer
from iceharvest.layers.targets import Target, Targets
from tests.sites import OPTIONAL, ZONE, plain_case, small_case, steps

FIELD = {"rows": 3, "columns": 3, "spacing_m": 6, "depth_m": 100}


@pytest.mark.parametrize(("start", "hours"), [("2023-03-12", 23), ("2023-11-05", 25)])
def test_a_clock_change_is_scheduled_hour_by_hour(start, hours, tmp_path):
    case = small_case(without=["chp", "borefield"], start=start, days=1, step_min=60)
    table = ih.run(case, tmp_path / "result.h5", workers=0).dispatch
    assert len(table) == hours
    assert str(table.index.tz) == ZONE
    assert (table.index[1:] - table.index[:-1] == pd.Timedelta(hours=1)).all()


@pytest.mark.parametrize("absent", [*OPTIONAL, "boiler", "tower", "grid"])
def test_any_component_may_be_absent(absent):
    overrides = {"building.flats.heating_kw": 200.0, "chp.power_kw": 330, "solver.gap": 0.05}
    results = ih.run(small_case(overrides, [absent], days=1, step_min=360), workers=0)
    assert results.verify().passed
    assert not any(path.startswith(f"{absent}/") for path in results.dispatch)


def test_months_side_by_side_make_one_schedule_for_any_number_of_workers():
    case = small_case({"solver.gap": 0.05}, start="2023-01-25", days=9, step_min=480)
    plan = ih.plan_year(case)
    alone, shared = (ih.run(case, plan=plan, workers=count) for count in (0, 2))
    assert shared.verify().passed
    pd.testing.assert_frame_equal(alone.dispatch, shared.dispatch)
    days = shared.contents.days
    for before, after in zip(days, days[1:], strict=False):
        assert after.initial_state == before.final_state


@pytest.mark.parametrize("min_c", [-10, 9])
def test_months_side_by_side_carry_the_true_ground(min_c):
    """The second field is held back by its limit."""
    case = plain_case(
        days=11,
        building=[{"name": "house", "heating_kw": 60.0}],
        boiler={"heat_kw": 100},
        heat_pump={"heat_kw": 100},
        ground={"model": "g-function", "min_c": min_c} | FIELD,
    )
    results = ih.run(case, workers=0)
    assert results.verify().passed and not results.summary()["fallback_days"]
    plan, state, costs = ih.plan_year(case), None, []
    for day in case.days:
        schedule = ih.dispatch(case, ih.commit_day(case, plan, day, state))
        state = schedule.final_state
        costs.append(schedule.cost)
    assert results.contents.days[-1].final_state.ground_k == pytest.approx(state.ground_k, abs=0.01)
    assert results.summary()["cost"] == pytest.approx(sum(costs), rel=1e-3)
    day_inputs = inputs_for_day(case, plan, case.days[-1], None)
    draft, true = solve_day(case, day_inputs), day_inputs.state
    assert steer(case, day_inputs, draft)
    colder = true.model_copy(update={"ground_k": (*true.ground_k[:-1], true.ground_k[-1] + 2)})
    assert not steer(case, day_inputs, replace(draft, initial_state=colder))


def test_a_steered_days_commitment_follows_the_true_borefield_and_peak():
    keys = {"solver.gap": 0.05, "tariff.demand_per_kw": 10}
    case = small_case(keys, ["chp"], days=2, step_min=480)
    plan, day = ih.plan_year(case), case.days[0]
    low, high = (
        inputs_for_day(case, plan, day, ih.State(borefield_kwh=kwh, month_peak_kw=kw))
        for kwh, kw in ((8000, 0), (12000, 5000))
    )
    draft = solve_day(case, low)
    before, after = draft.day_ahead.series, steer(case, high, draft).day_ahead.series
    gained_kwh = after["borefield/energy_kwh"] - before["borefield/energy_kwh"]
    assert gained_kwh == pytest.approx([4000] * 3, rel=0.01)
    saved = before["cost"].sum() - after["cost"].sum()
    assert saved == pytest.approx(10 * before["grid/import_kw"].max())


def test_a_plan_that_forgets_its_models_is_the_same(monkeypatch):
    case = small_case(days=3, step_min=360)
    kept = ih.plan_year(case).record.series
    monkeypatch.setattr("iceharvest.layers.plan_days.KEPT_DAYS", 1)
    rebuilt = ih.plan_year(case).record.series
    assert {key: item.tolist() for key, item in rebuilt.items()} == {
        key: item.tolist() for key, item in kept.items()
    }


def test_a_rejected_commitment_is_made_again_and_reported(monkeypatch):
    class Reckless(Attempt):
        """The first attempt believes in heat that is not there."""

        def __init__(self, case, day_inputs, number):
            if number == 0:
                case = ih.change_case(case, {"building.flats.heating_kw": 0.0})
            super().__init__(case, day_inputs, number)

    monkeypatch.setattr("iceharvest.layers.day_ahead.Attempt", Reckless)
    case = small_case(without=OPTIONAL, days=1, step_min=360)
    case = ih.change_case(case, {"building.shop.heating_kw": 0.0})
    with pytest.warns(ih.ScheduleWarning, match="2023-01-24 fell back: committed again after"):
        results = ih.run(case, workers=0)
    assert results.verify().passed
    assert (results.summary()["fallback_days"], results.summary()["unserved_kwh"]) == (1, 0)
    assert "rejected" in results.solves["status"].tolist()


def test_a_load_beyond_the_plant_is_named_and_the_run_goes_on():
    heating_kw = steps([50, 50, 130, 50] + [50] * 4, minutes=360)
    case = plain_case(
        days=2, building=[{"name": "clinic", "heating_kw": heating_kw}], boiler={"heat_kw": 100}
    )
    lack = 'building "clinic" lacks 180.0 kWh of its heating load, up to 30.0 kW, first at .* 12:00'
    with pytest.warns(ih.ScheduleWarning) as caught:
        results = ih.run(case, workers=0)
    assert any(pd.Series([str(item.message) for item in caught]).str.contains(lack))
    summary = results.summary()
    assert (summary["days"], summary["shortfall_days"], summary["fallback_days"]) == (2, 1, 1)
    assert results.verify().passed


@pytest.mark.parametrize(
    ("overrides", "without", "kind"),
    [
        ({"boiler.heat_kw": 100}, OPTIONAL, "heating"),
        ({"building.shop.cooling_kw": 900.0, "tower.heat_kw": 50}, OPTIONAL, "cooling"),
        ({"grid.import_kw": 150}, OPTIONAL, "plug"),
    ],
)
def test_a_loop_that_cannot_serve_its_load_still_obeys_the_physics(overrides, without, kind):
    with pytest.warns(ih.ScheduleWarning):
        results = ih.run(small_case(overrides, without, days=1, step_min=360), workers=0)
    assert kind in set(results.shortfalls()["kind"])
    assert results.verify().passed


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ({"grid.min_voltage_pu": 0.985}, "voltage at flats"),
        ({"grid.max_current_a": 200}, "cable to"),
    ],
)
def test_a_feeder_at_its_limit_is_named(limit, words):
    case = small_case(limit, OPTIONAL, days=1, step_min=360)
    with pytest.warns(ih.ScheduleWarning):
        results = ih.run(case, workers=0)
    assert words in results.summary()["fallbacks"][0]["reason"]


def test_a_day_steered_almost_to_its_draft_is_kept():
    case = small_case({"solver.gap": 0.05}, ["chp"], days=2, step_min=360)
    day_inputs = inputs_for_day(case, ih.plan_year(case), case.days[0], None)
    draft = day_module.solve_day(case, day_inputs)
    # No dispatch can end with less than nothing in the tank.
    for miss_kwh, is_kept in ((0.01, True), (50.0, False)):
        assert draft.final_state.tank_kwh == pytest.approx(0, abs=1e-3)
        end = draft.final_state.model_copy(update={"tank_kwh": -miss_kwh})
        assert (steer(case, day_inputs, replace(draft, final_state=end)) is not None) == is_kept


def test_a_time_out_is_reported():
    case = small_case(days=1, step_min=360)
    plan, hurried = ih.plan_year(case), ih.change_case(case, {"solver.time_limit_s": 1e-4})
    with pytest.raises(ih.ScheduleError, match="no schedule was found for 2023-01-24.*time limit"):
        ih.run(hurried, plan=plan, workers=0)


def test_a_day_with_a_wide_gap_may_run_the_borefield_against_the_plan(monkeypatch):
    """Told to charge on a cold day with only a boiler, it can use none of the ground's heat."""
    case = small_case(without=["chp"], step_min=180)
    day_inputs = inputs_for_day(case, ih.plan_year(case), case.days[0], ih.State(borefield_kwh=900))
    free = day_inputs.targets.stores | {"borefield": Target(0.0, 0.0)}
    day_inputs = replace(day_inputs, borefield_state=1, targets=Targets(free))
    obedient = solve_day(case, day_inputs)
    monkeypatch.setattr(ih.Commitment, "status", "node limit")
    monkeypatch.setattr(wide_gap, "WIDE_GAP", -1.0)
    record = solve_day(case, day_inputs)
    assert not obedient.dispatch.series["borefield/discharge_kw"].any()
    assert record.dispatch.series["borefield/discharge_kw"].any()
    assert record.cost < obedient.cost and not record.fallback
    assert [solve.status for solve in record.dispatch.solves].count("rejected") >= 1
