import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

import iceharvest as ih
from iceharvest.solvers.derivatives import Derivatives
from iceharvest.solvers.presolve import InfeasibleError, presolve
from iceharvest.solvers.program import Compiled
from iceharvest.solvers.terms import value_of
from tests.sites import small_case


@pytest.fixture(scope="module")
def model():
    case = small_case({"grid.apparent_kva": 1100.0}, days=1, step_min=360)
    return ih.DispatchProblem(case, ih.commit_day(case, None, case.days[0])).model


def test_the_arrays_say_what_pyomo_says(model):
    compiled = Compiled(model)
    program = compiled.program
    point = np.random.default_rng(0).uniform(1, 2, len(program.lower))
    for variable, value in zip(compiled.variables, point, strict=True):
        variable.set_value(value, skip_validation=True)
    rows = program.rows_at(point)
    assert rows[0] + program.offset == pytest.approx(pyo.value(model.objective))
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        row = compiled.row(constraint)
        found = (rows[row] - program.row_lower[row], program.row_upper[row] - rows[row])
        assert found == pytest.approx((constraint.lslack(), constraint.uslack()), abs=1e-7)
        assert value_of(constraint.body) == pytest.approx(pyo.value(constraint.body), abs=1e-9)


def test_derivatives_match_finite_differences(model):
    program, random = Compiled(model).program, np.random.default_rng(1)
    derivatives, width = Derivatives(program), len(program.lower)
    point, direction = random.uniform(1, 2, width), random.normal(size=width)
    multipliers = random.normal(size=len(program.row_lower) - 1)

    def jacobian(at):
        shape = (len(multipliers), width)
        return sparse.csr_array((derivatives.jacobian(at), derivatives.jacobianstructure()), shape)

    def along(function):
        return (function(point + 1e-3 * direction) - function(point - 1e-3 * direction)) / 2e-3

    lower = sparse.csr_array(
        (derivatives.hessian(point, multipliers, 0.7), derivatives.hessianstructure()), (width,) * 2
    )
    curvature = (lower + sparse.tril(lower, -1).T) @ direction
    assert len(program.products.row) > 100
    assert derivatives.gradient(point) @ direction == pytest.approx(along(derivatives.objective))
    assert jacobian(point) @ direction == pytest.approx(along(derivatives.constraints), abs=1e-6)
    assert curvature == pytest.approx(
        along(lambda at: 0.7 * derivatives.gradient(at) + multipliers @ jacobian(at)), abs=1e-6
    )


def pair(rule):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(1, 4)), pyo.Var(bounds=(1, 4))
    model.objective = pyo.Objective(expr=model.x + model.y)
    model.odd = pyo.Constraint(expr=rule(model.x, model.y))
    return model


@pytest.mark.parametrize(
    "rule",
    [lambda x, y: x * x * y <= 9, lambda x, y: pyo.exp(x) <= y, lambda x, y: x / y <= 2],
)
def test_other_terms_are_refused_by_name(rule):
    with pytest.raises(ih.InputError, match="odd is neither linear nor quadratic"):
        Compiled(pair(rule))


def test_presolve_turns_a_product_with_a_fixed_factor_into_a_bound():
    model = pair(lambda x, y: x * y >= 6)
    model.x.bounds = (2, 2)
    reduced = presolve(Compiled(model).program)
    assert (reduced.program.lower.tolist(), reduced.program.upper.tolist()) == ([3], [4])
    assert reduced.expand(np.array([3.5])).tolist() == [2, 3.5]


def test_presolve_fixes_what_an_empty_store_leaves_no_choice_in():
    model = pyo.ConcreteModel()
    model.level, model.flow = (pyo.Var(range(5), bounds=(0, 9)) for _ in range(2))
    model.heat, model.rise = pyo.Var(range(5), bounds=(0, 9)), pyo.Var(range(5), bounds=(2, 9))
    model.rows = pyo.ConstraintList()
    for t in range(5):
        model.rows.add(model.level[t] == (model.level[t - 1] if t else 0) - model.heat[t])
        model.rows.add(model.heat[t] == model.flow[t] * model.rise[t])
    model.objective = pyo.Objective(expr=sum(model.rise.values()))
    reduced = presolve(Compiled(model).program)
    assert reduced.program.lower.tolist() == [2] * 5 and not reduced.fixed_values.any()


def test_presolve_finds_bounds_that_contradict_a_row():
    with pytest.raises(InfeasibleError):
        presolve(Compiled(pair(lambda x, y: x + y >= 9)).program)
