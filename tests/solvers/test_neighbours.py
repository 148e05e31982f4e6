"""Other programs in the same process or folder, and other solvers."""

import subprocess
import sys
import threading

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.opt import Solution, SolverResults, TerminationCondition

import iceharvest as ih
from iceharvest.parallel.process import SolverProcess, WorkerLostError
from iceharvest.solvers.limits import Limits
from iceharvest.solvers.program import Compiled
from iceharvest.solvers.solve import solve_linear, solve_nonlinear
from tests.sites import small_case

LIMITS = Limits(gap=0.0, nodes=1000, seconds=60)
WITH_POUNCE = """
import sys
sys.modules["cyipopt"] = None
import iceharvest as ih
from tests.sites import small_case
results = ih.run(small_case(days=1), workers=0)
assert "pounce" in sys.modules and results.verify().passed
print(results.summary()["cost"], results.summary()["fallback_days"])
"""


def at_least_two():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.least, model.objective = pyo.Constraint(expr=model.x >= 1.5), pyo.Objective(expr=model.x)
    return model


def test_highs_that_another_program_has_started_with_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.setOptionValue("threads", 2)
    theirs.minimize(theirs.addVariable(0, 1))
    try:
        model = at_least_two()
        assert solve_linear(Compiled(model), model, "highs", LIMITS).objective == 2
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def test_an_options_file_in_the_working_folder_is_not_read(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 0\n")
    monkeypatch.chdir(tmp_path)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 9), initialize=8)
    model.objective = pyo.Objective(expr=model.x * model.x - 4 * model.x)
    assert solve_nonlinear(Compiled(model), LIMITS).status == "optimal"
    assert model.x.value == pytest.approx(2, abs=0.01)


def test_pounce_takes_the_place_of_cyipopt(request):
    command = [sys.executable, "-c", WITH_POUNCE]
    done = subprocess.run(command, cwd=request.config.rootpath, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    cost, fallback_days = map(float, done.stdout.split())
    expected = ih.run(small_case(days=1), workers=0).summary()["cost"]
    assert cost == pytest.approx(expected, rel=0.005) and not fallback_days


@pytest.mark.parametrize("name", ["mock_direct", "mock_persistent"])
@pytest.mark.parametrize(
    ("said", "value", "status", "objective"),
    [
        ("optimal", 2, "optimal", 2),
        ("maxTimeLimit", 3, "time limit", 3),
        ("maxTimeLimit", 1.5, "time limit", None),
        ("infeasible", 0, "infeasible", None),
        ("optimal", 0, "an answer that breaks the model", None),
    ],
)
def test_what_another_solver_answers_is_checked(name, said, value, status, objective):
    class Mock:
        def available(self, exception_flag):
            return True

        def solve(self, model, **_):
            report, solution = SolverResults(), Solution()
            report.solver.termination_condition = TerminationCondition[said]
            solution.variable["x"], solution._cuid = {"Value": value}, False
            report.solution.insert(solution)
            return report

    pyo.SolverFactory.register("mock_direct")(Mock)
    try:
        model = at_least_two()
        outcome = solve_linear(Compiled(model), model, name, LIMITS)
    finally:
        pyo.SolverFactory.unregister("mock_direct")
    assert outcome.status == status
    assert outcome.point is None if objective is None else outcome.objective == objective


def raise_with_a_lock():
    raise ValueError("no licence", threading.Lock())


def test_an_error_that_cannot_be_pickled_still_names_its_cause():
    process = SolverProcess()
    try:
        with pytest.raises(ih.ScheduleError, match="ValueError.*no licence") as raised:
            process.call(raise_with_a_lock, (), 120)
    finally:
        process.close()
    assert not isinstance(raised.value, WorkerLostError)
