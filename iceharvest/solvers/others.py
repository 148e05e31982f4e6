"""Any other MILP solver, through Pyomo. What it answers is checked before it is believed."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyomo.environ as pyo

from iceharvest.solvers.limits import Limits
from iceharvest.solvers.program import Compiled, Floats, Outcome, Program

# Each family's names for the relative gap and the time limit.
OPTIONS = {
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "timelimit"),
}
STATUS = {
    "globallyOptimal": "optimal",
    "maxTimeLimit": "time limit",
    "maxIterations": "node limit",
    "maxEvaluations": "node limit",
    "infeasibleOrUnbounded": "infeasible",
    "intermediateNonInteger": "time limit",  # CBC, stopped before it has a schedule.
}
# Far above any solver's own tolerances: these tell a schedule from none.
ROW_SHARE, FRACTION = 1e-4, 1e-3


def _interface(name: str) -> str:
    """Each model is solved once, so a persistent interface has nothing to keep."""
    return name.removesuffix("_persistent") + "_direct" if name.endswith("_persistent") else name


def is_available(name: str) -> bool:
    """Whether Pyomo finds it here."""
    name = _interface(name)
    return name in pyo.SolverFactory and pyo.SolverFactory(name).available(exception_flag=False)


def solve_milp(compiled: Compiled, model: Any, name: str, limits: Limits) -> Outcome:
    """Some interfaces hand back values even where there is no solution."""
    options = {}
    for family, (gap, seconds) in OPTIONS.items():
        if family in name:
            options = {gap: limits.gap, seconds: int(np.ceil(limits.seconds))}
    report = pyo.SolverFactory(_interface(name)).solve(model, options=options, load_solutions=False)
    status = str(report.solver.termination_condition)
    status, program = STATUS.get(status, status), compiled.program
    if status in ("infeasible", "unbounded", "error") or not len(report.solution):
        return Outcome(status)
    model.solutions.load_from(report)
    point = np.array([variable.value or 0.0 for variable in compiled.variables], float)
    if not _is_solution(program, point):
        return Outcome("an answer that breaks the model" if status == "optimal" else status)
    objective, bound = float(program.cost @ point) + program.offset, report.problem.lower_bound
    return Outcome(status, point, objective, np.nan if bound is None else float(bound))


def _is_solution(program: Program, point: Floats) -> bool:
    rows, slack = program.rows_at(point), ROW_SHARE * (1 + abs(program.linear) @ np.abs(point))
    holds = (rows >= program.row_lower - slack) & (rows <= program.row_upper + slack)
    is_whole = np.abs(point - point.round())[program.integer] <= FRACTION
    return bool(holds[1:].all() and is_whole.all())
