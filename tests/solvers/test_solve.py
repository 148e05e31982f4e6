import itertools
import time
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import iceharvest as ih
from iceharvest.solvers import highs, ipopt, search
from iceharvest.solvers.dive import first_point
from iceharvest.solvers.limits import Limits
from iceharvest.solvers.program import Compiled
from iceharvest.solvers.solve import BUILT_IN, solve_linear, solve_nonlinear
from tests.sites import cyclic_day, random_case, small_case

EXACT = Limits(gap=0.0, nodes=100_000, seconds=60)


@pytest.mark.parametrize("solver", ["scip", "highs", "appsi_highs"])
@pytest.mark.parametrize("seed", range(3))
def test_a_knapsack_ends_at_the_best_of_all_choices(solver, seed):
    values, weights = np.random.default_rng(seed).uniform(1, 9, (2, 10))
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(10), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=sum(weights[k] * model.take[k] for k in range(10)) <= 20)
    model.objective = pyo.Objective(expr=-sum(values[k] * model.take[k] for k in range(10)))
    choices = np.array(list(itertools.product((0, 1), repeat=10)))
    outcome = solve_linear(Compiled(model), model, solver, EXACT)
    assert outcome.status == "optimal"
    assert pyo.value(model.objective) == pytest.approx(
        -(choices @ values)[choices @ weights <= 20].max()
    )
    assert outcome.bound <= outcome.objective + 1e-9


def test_a_dive_ends_though_a_fixed_binary_comes_back_a_little_off(monkeypatch):
    class Sloppy(highs.Relaxation):
        def solve(self, cutoff=np.inf):
            solves.append(outcome := super().solve(cutoff))
            assert len(solves) < 1000, "it goes round in circles"
            return (
                outcome if outcome.point is None else replace(outcome, point=outcome.point + 3e-6)
            )

    solves, model = [], pyo.ConcreteModel()
    model.take = pyo.Var(range(2), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=2 * model.take[0] + 2 * model.take[1] <= 3)
    model.objective = pyo.Objective(expr=-2 * model.take[0] - model.take[1])
    compiled = Compiled(model)
    relaxation = Sloppy(compiled.program)
    found = first_point(compiled.program, compiled.order, relaxation, relaxation.solve(), 0, np.inf)
    assert found.point.round().sum() == 1


def test_a_linear_program_that_is_taken_for_stalled_is_solved_afresh(monkeypatch):
    monkeypatch.setattr(highs, "STALL_FACTOR", 0)
    monkeypatch.setattr(highs, "STALL_S", 0.0)
    rng = np.random.default_rng(0)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(40), bounds=(0, 1))
    model.rows = pyo.ConstraintList()
    for weights in rng.uniform(1, 9, (30, 40)):
        model.rows.add(sum(weights[k] * model.x[k] for k in range(40)) <= 50)
    model.objective = pyo.Objective(expr=-sum(model.x.values()))
    program, columns, costs = Compiled(model).program, np.arange(40), -rng.uniform(1, 9, 40)
    hurried, fresh = highs.Relaxation(program), highs.Relaxation(program)
    hurried.solve()
    for relaxation in (hurried, fresh):
        relaxation.set_costs(columns, costs)
    assert hurried.solve().objective == pytest.approx(fresh.solve().objective)


def test_the_shortest_fence_around_a_field_is_a_square():
    model = pyo.ConcreteModel()
    model.side = pyo.Var(range(2), bounds=(0, 100), initialize={0: 30, 1: 2})
    model.area = pyo.Constraint(expr=model.side[0] * model.side[1] == 36)
    model.objective = pyo.Objective(expr=model.side[0] + model.side[1])
    outcome = solve_nonlinear(Compiled(model), EXACT)
    assert outcome.status == "optimal"
    assert outcome.objective == pytest.approx(12, rel=1e-5)


def test_qps_that_stop_short_of_the_optimum_are_not_taken_for_it():
    """Fences around many fields, whose curvature the QPs see too little of."""
    areas = np.linspace(20, 900, ipopt.MANY_VARIABLES // 2)
    model = pyo.ConcreteModel()
    model.side = pyo.Var(range(len(areas)), range(2), bounds=(1, 100), initialize=15)
    model.areas = pyo.Constraint(
        range(len(areas)), rule=lambda m, k: m.side[k, 0] * m.side[k, 1] == areas[k]
    )
    model.objective = pyo.Objective(expr=sum(model.side[:, 0]) + 2 * sum(model.side[:, 1]))
    outcome = solve_nonlinear(Compiled(model), EXACT)
    assert outcome.status == "optimal"
    assert outcome.objective == pytest.approx(2 * np.sqrt(2 * areas).sum(), rel=1e-4)


@pytest.mark.parametrize("overrides", [{}, {"tariff.import_per_kwh": -0.05}])
def test_a_loops_dispatch_costs_no_more_than_from_the_barrier(overrides, monkeypatch):
    """At a negative price pumping pays, and the QPs must give way."""
    case = small_case(overrides | {"timing.dispatch_step_min": 60}, ["chp"], days=1, step_min=180)
    commitment = ih.commit_day(case, None, case.days[0])
    with monkeypatch.context() as patch:
        patch.setattr(ipopt, "MANY_VARIABLES", np.inf)
        least = ih.dispatch(case, commitment).last_solve.objective
    if not overrides:
        monkeypatch.setattr(ipopt._Search, "after_barrier", None)
    fast = ih.dispatch(case, commitment)
    assert not fast.problems and fast.last_solve.objective < least + 5e-4 * abs(least)


def test_a_linear_program_that_presolve_leaves_in_doubt_is_solved_without_it(monkeypatch):
    def doubted(solver):
        return status(solver) if solver.getOptionValue("presolve")[1] == "off" else "unknown"

    status, model = highs._status, pyo.ConcreteModel()
    monkeypatch.setattr(highs, "_status", doubted)
    model.x = pyo.Var(bounds=(0, 9))
    model.least, model.objective = pyo.Constraint(expr=model.x >= 2), pyo.Objective(expr=model.x)
    assert highs.Relaxation(Compiled(model).program).solve().objective == 2


def test_an_unknown_solver_is_refused_before_any_solve():
    with pytest.raises(ih.InputError, match=r'solver\.name: "cplexx"'):
        ih.run(small_case({"solver.name": "cplexx"}))


def test_the_solvers_agree_within_the_gap():
    cases = [small_case({"solver.name": name}, step_min=240) for name in ("scip", "highs")]
    first, second = (ih.commit_day(case, None, case.days[0]) for case in cases)
    # The gap is on the objective, which has penalties that the cost leaves out.
    solves = first.last_solve, second.last_solve
    assert max(item.bound for item in solves) <= min(item.objective for item in solves) + 1e-4
    assert max(first.gap, second.gap) < 0.02


@pytest.mark.parametrize("seed", [0, 22, 26])
def test_an_idle_inverter_does_not_upset_the_scaling(seed):
    case = random_case(seed)
    assert case.battery and case.grid.apparent_kva
    commitment = ih.commit_day(case, None, case.days[0])
    assert cyclic_day(case).cost == pytest.approx(commitment.cost, rel=0.02)


@pytest.mark.filterwarnings("ignore::iceharvest.ScheduleWarning")
@pytest.mark.parametrize("seed", [2, 13])
def test_a_large_mixing_loss_is_not_left_to_a_last_rounding(seed):
    case = ih.change_case(random_case(seed), {"tank.mixing_m3_h": 1.5})
    quick, long = (
        ih.run(ih.change_case(case, keys), workers=0).summary()["cost"]
        for keys in ({}, {"solver.node_limit": 1000})
    )
    assert quick < 1.03 * long


def test_a_tank_with_a_mixing_layer_does_not_derail_the_search():
    changes = {"tank.mixing_m3_h": 0.1, "chp.power_kw": 420, "solver.node_limit": 1}
    case = small_case(changes, ["borefield"], days=1, step_min=60)
    commitment = ih.commit_day(case, None, case.days[0])
    assert not commitment.problems
    assert commitment.gap < 0.05


@pytest.mark.parametrize("solve_milp", BUILT_IN.values())
def test_a_binary_that_equals_a_sum_of_shares_stays_whole(solve_milp):
    model, levels = pyo.ConcreteModel(), [0, 50, 100, 180, 260, 340]
    model.share = pyo.Var(range(3), range(6), bounds=(0, 1))
    model.above = pyo.Var(range(3), range(1, 6), domain=pyo.Binary)
    model.rows, outputs = pyo.ConstraintList(), [0]
    for t in range(3):
        shares = [model.share[t, k] for k in range(6)]
        model.rows.add(sum(shares) == 1)
        for k in range(1, 6):
            model.rows.add(model.above[t, k] == sum(shares[k:]))
        outputs.append(sum(level * share for level, share in zip(levels, shares, strict=True)))
        model.rows.add(outputs[-1] + 0.4 * outputs[-2] >= 200.5)
    model.objective = pyo.Objective(expr=sum(outputs))
    outcome = solve_milp(Compiled(model).program, Limits(0, 500, 10), None)
    assert outcome.objective == pytest.approx(260 + 100 + 180)


def test_a_time_out_before_the_details_are_rounded_keeps_the_schedule(monkeypatch):
    def slow(self, *arguments):
        found = good_point(self, *arguments)
        lost_s.append(self.limits.seconds)
        return found

    lost_s, clock, good_point = [], time.monotonic, search._Steps.good_point
    monkeypatch.setattr(time, "monotonic", lambda: clock() + sum(lost_s))
    monkeypatch.setattr(search._Steps, "good_point", slow)
    case = small_case({"tank.mixing_m3_h": 0.1, "solver.gap": 1e-6}, days=1)
    assert ih.commit_day(case, None, case.days[0]).status == "time limit"
