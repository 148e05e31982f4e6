"""What `--solver-seed` and `--solver` set must reach the solvers."""

import numpy as np
import pyomo.environ as pyo
import pytest

import iceharvest as ih
from iceharvest.parallel.workers import open_workers
from iceharvest.solvers import highs, scip
from iceharvest.solvers.limits import Limits
from iceharvest.solvers.program import Compiled
from iceharvest.solvers.solve import BUILT_IN, solve_linear
from iceharvest.solvers.variation import SEED_VARIABLE, SWAP_VARIABLE

EXACT = Limits(gap=0.0, nodes=1000, seconds=60)


def tied_model(size=7):
    """As many jobs as hours, one in each, and every assignment at the same cost."""
    model, places = pyo.ConcreteModel(), range(size)
    model.take = take = pyo.Var(places, places, domain=pyo.Binary)
    model.job = pyo.Constraint(places, rule=lambda _, k: sum(take[k, :]) == 1)
    model.hour = pyo.Constraint(places, rule=lambda _, k: sum(take[:, k]) == 1)
    model.objective = pyo.Objective(expr=sum(take.values()))
    return model


def seeds():
    relaxation = highs.Relaxation(Compiled(tied_model()).program)
    model, keys = scip.new_model(), ("randomseedshift", "permutationseed", "permutevars")
    return [
        relaxation._solver.getOptions().random_seed,
        *(model.getParam(f"randomization/{key}") for key in keys),
    ]


@pytest.mark.parametrize("workers", [0, 1])
def test_the_seed_reaches_both_solvers_in_any_process(monkeypatch, workers):
    monkeypatch.setenv(SEED_VARIABLE, "7")
    with open_workers(workers) as pool:
        assert pool.call(seeds) == [7, 7, 7, True]


def test_without_a_seed_each_solver_keeps_its_own(monkeypatch):
    monkeypatch.delenv(SEED_VARIABLE, raising=False)
    assert seeds() == [0, 0, 0, False]


@pytest.mark.parametrize("name", [*BUILT_IN, "relaxation"])
def test_a_seed_repeats_and_others_break_a_tie_differently(monkeypatch, name):
    program = Compiled(tied_model()).program

    def choice(seed):
        monkeypatch.setenv(SEED_VARIABLE, str(seed))
        solve = BUILT_IN.get(name)
        outcome = solve(program, EXACT, None) if solve else highs.Relaxation(program).solve()
        assert outcome.objective == pytest.approx(7)
        return tuple(np.flatnonzero(outcome.point > 0.5))

    assert choice(1) == choice(1)
    assert len({choice(seed) for seed in range(1, 9)}) > 1


@pytest.mark.parametrize("text", ["-1", "1.5", "one", str(2**31)])
def test_a_bad_seed_is_named(monkeypatch, text):
    monkeypatch.setenv(SEED_VARIABLE, text)
    with pytest.raises(ih.InputError, match=SEED_VARIABLE):
        seeds()


@pytest.mark.parametrize(
    ("swap", "named", "used"),
    [("", "scip", "scip"), ("", "highs", "highs"), ("1", "scip", "highs"), ("1", "highs", "scip")],
)
def test_the_solvers_trade_places(monkeypatch, swap, named, used):
    monkeypatch.setenv(SWAP_VARIABLE, swap)
    calls = set()
    for name, solve in BUILT_IN.items():
        monkeypatch.setitem(
            BUILT_IN, name, lambda *given, name=name, solve=solve: calls.add(name) or solve(*given)
        )
    # The relaxation takes one and a half, so only branch and bound can prove that one is the most.
    model = pyo.ConcreteModel()
    model.take = pyo.Var(range(3), domain=pyo.Binary)
    model.fits = pyo.Constraint(expr=2 * sum(model.take.values()) <= 3)
    model.objective = pyo.Objective(expr=-sum(model.take.values()))
    assert solve_linear(Compiled(model), model, named, EXACT).objective == pytest.approx(-1)
    assert calls == {used}
