"""What one layer decides must act on the next."""

import datetime

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import iceharvest as ih
from iceharvest.results.records import LayerRecord
from tests.sites import ZONE, small_case

WARM, COLD = "2023-01-24", "2023-01-25"


@pytest.fixture(scope="module")
def case():
    """A day with heat to spare, and then a day that needs it."""
    index = pd.date_range(WARM, periods=2, freq="D", tz=ZONE)
    loads = {
        "building.flats.heating_kw": pd.Series([0.0, 500.0], index),
        "building.shop.cooling_kw": pd.Series([150.0, 0.0], index),
    }
    return small_case(loads, step_min=240)


@pytest.fixture(scope="module")
def plan(case):
    return ih.plan_year(case)


def edited(plan, path, value):
    series = plan.record.series
    changed = series | {path: np.full(len(series["time"]), value)}
    return ih.Plan(plan.case, LayerRecord(changed, plan.record.solves))


def test_the_plan_stores_heat_for_the_day_that_needs_it(case, plan):
    table = plan.table
    assert table["borefield/state"].tolist() == [1] * 6 + [-1] * 6
    # At the peak price, its heat pump is dearer than the CHP's heat.
    assert table.loc[COLD, "borefield/discharge_kw"].tolist() == pytest.approx([120] * 4 + [0, 120])
    assert plan.cost < ih.plan_year(ih.change_case(case, without=["borefield"])).cost - 50
    assert 0 <= plan.gap <= case.solver.gap


def test_the_borefields_state_binds_the_day(case, plan):
    def discharged_kw(given):
        return ih.commit_day(case, given, COLD).table["borefield/discharge_kw"].mean()

    assert discharged_kw(plan) == pytest.approx(100)
    assert discharged_kw(edited(plan, "borefield/state", 1.0)) == 0


def test_the_value_of_stored_heat_steers_the_day(case, plan):
    def discharged_kw(value_per_kwh):
        given = edited(plan, "borefield/value_per_kwh", value_per_kwh)
        return ih.commit_day(case, given, COLD).table["borefield/discharge_kw"].mean()

    assert (discharged_kw(1.0), discharged_kw(0.0)) == pytest.approx((0, 100), abs=1e-3)


def test_each_layer_starts_from_the_one_above(case, plan):
    problem = ih.DayAheadProblem(case, plan, COLD)
    started_kw = [item.value for item in problem.model.boiler.heat_kw.values()]
    assert started_kw == pytest.approx(plan.table.loc[COLD, "boiler/heat_kw"].tolist())
    commitment = problem.solve()
    model = ih.DispatchProblem(case, commitment).model
    started_kw = [item.value for item in model.chp.power_kw.values()]
    assert started_kw == pytest.approx(commitment.table["chp/power_kw"].tolist())
    assert max(started_kw) > 0


def test_a_changed_day_ahead_model_reaches_the_dispatch(case, plan):
    problem = ih.DayAheadProblem(case, plan, COLD)
    assert ih.commit_day(case, plan, COLD).table["chp/on"].iloc[4] == 1
    problem.model.service = pyo.Constraint(expr=problem.model.chp.on[4] == 0)
    commitment = problem.solve()
    lower = ih.DispatchProblem(case, commitment)
    assert not any(item.is_integer() for item in lower.model.component_data_objects(pyo.Var))
    table = lower.solve().table
    assert table["chp/on"].tolist() == commitment.table["chp/on"].tolist()
    assert table["chp/power_kw"].iloc[4] == 0


def test_the_other_two_models_can_be_changed_too(case, plan):
    year = ih.LongTermProblem(case)
    year.model(COLD).borefield.discharge_kw.setub(30)
    assert year.solve().table["borefield/discharge_kw"].max() == pytest.approx(30)
    lower = ih.DispatchProblem(case, ih.commit_day(case, plan, COLD))
    lower.model.loop.flow_kg_s[2].fix(41.0)
    assert lower.solve().table["loop/flow_kg_s"].iloc[2] == 41


def test_each_layer_is_saved_and_carried_on_alone(case, plan, tmp_path):
    plan.save(tmp_path / "plan.h5")
    commitment = ih.commit_day(case, ih.Plan.load(tmp_path / "plan.h5"), COLD)
    commitment.save(tmp_path / "commitment.h5")
    schedule = ih.dispatch(case, ih.Commitment.load(tmp_path / "commitment.h5"))
    schedule.save(tmp_path / "schedule.h5")
    direct = ih.dispatch(case, ih.commit_day(case, plan, COLD))
    loaded = ih.Schedule.load(tmp_path / "schedule.h5")
    assert loaded.final_state == direct.final_state
    pd.testing.assert_frame_equal(loaded.table, direct.table, check_like=True)


def test_a_day_or_a_plan_that_does_not_fit_is_refused(case, plan):
    with pytest.raises(ih.InputError, match="2023-03-01 is outside the case"):
        ih.commit_day(case, plan, datetime.date(2023, 3, 1))
    with pytest.raises(ih.InputError, match="only one of them has a tank"):
        ih.commit_day(ih.change_case(case, without=["tank"]), plan, COLD)


def test_the_borefields_heat_is_spent_once_and_not_again_each_day():
    index = pd.date_range(WARM, periods=4, freq="D", tz=ZONE)
    loads = {
        "building.flats.heating_kw": pd.Series([0.0, 500.0, 500.0, 500.0], index),
        "building.shop.cooling_kw": pd.Series([150.0, 0.0, 0.0, 0.0], index),
        "borefield.energy_kwh": 2000,
        "solver.gap": 0.05,
    }
    results = ih.run(small_case(loads, ["chp"], days=4, step_min=360), workers=0)
    table = results.dispatch
    assert 1500 < table["borefield/discharge_kw"] @ table["step_h"] <= 2000
