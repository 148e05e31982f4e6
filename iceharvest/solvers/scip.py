"""SCIP through PySCIPOpt."""

from __future__ import annotations

import math

import numpy as np
import pyscipopt
from pyscipopt.scip import Expr, ExprCons, Term

from iceharvest.solvers.limits import Limits
from iceharvest.solvers.program import Floats, Outcome, Program
from iceharvest.solvers.variation import solver_seed

STATUS = {
    "gaplimit": "optimal",
    "totalnodelimit": "node limit",
    "timelimit": "time limit",
}
# Up to this many nodes, cuts, heuristics and strong branching cost more than they bring.
SHORT_SEARCH_NODES = 1000
# Up to this many, strong branching pays, and the other two still do not.
MIDDLING_SEARCH_NODES = 4000
PLAIN_SEARCH = {
    "branching/relpscost/inititer": 20,
    "conflict/enable": False,
    "misc/usesymmetry": 0,
    "presolving/maxrestarts": 0,
    "propagating/obbt/freq": -1,
}


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def new_model() -> pyscipopt.Model:
    """An empty, silent model, under the seed if there is one."""
    model = pyscipopt.Model()
    model.hideOutput()
    if (seed := solver_seed()) is not None:
        model.setParam("randomization/randomseedshift", seed)
        model.setParam("randomization/permutationseed", seed)
        model.setParam("randomization/permutevars", True)
    return model


def solve_milp(program: Program, limits: Limits, start: Floats | None) -> Outcome:
    """Branch and bound, from a feasible point if there is one."""
    outcome = _solve(program, limits, start, may_substitute=True)
    if outcome.point is not None:
        whole = outcome.point[program.integer]
        # SCIP 10.0 can forget that a variable is an integer once it has put a sum in its place.
        if np.abs(whole - whole.round()).max(initial=0) > 1e-4:
            return _solve(program, limits, start, may_substitute=False)
    return outcome


def _solve(
    program: Program, limits: Limits, start: Floats | None, *, may_substitute: bool
) -> Outcome:
    model = new_model()
    model.setParam("presolving/donotmultaggr", not may_substitute)
    # Python's own numbers are read several times faster than NumPy's.
    sides = (program.integer, program.lower, program.upper, program.cost)
    variables = [
        model.addVar(vtype="I" if integer else "C", lb=_finite(low), ub=_finite(high), obj=cost)
        for integer, low, high, cost in zip(*(side.tolist() for side in sides), strict=True)
    ]
    model.addObjoffset(program.offset)
    terms = [Term(variable) for variable in variables]
    starts, columns = program.linear.indptr.tolist(), program.linear.indices.tolist()
    factors = program.linear.data.tolist()
    lows, highs = program.row_lower.tolist(), program.row_upper.tolist()
    for row in range(1, len(program.row_lower)):
        body = Expr({terms[columns[k]]: factors[k] for k in range(starts[row], starts[row + 1])})
        model.addCons(ExprCons(body, lhs=_finite(lows[row]), rhs=_finite(highs[row])))

    if limits.nodes <= SHORT_SEARCH_NODES:
        model.setParam("branching/pscost/priority", 100000)
    if limits.nodes <= MIDDLING_SEARCH_NODES:
        model.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
        model.setParams(PLAIN_SEARCH)
    model.setParam("limits/gap", limits.gap)
    model.setParam("limits/totalnodes", limits.nodes)
    model.setParam("limits/time", limits.seconds)
    if start is not None:
        solution = model.createSol()
        for variable, value in zip(variables, start.tolist(), strict=True):
            model.setSolVal(solution, variable, value)
        model.addSol(solution)
        # SCIP drops a start that misses its tolerances, and would then search without a cutoff.
        start_objective = float(program.cost @ start) + program.offset
        model.setObjlimit(start_objective + 1e-6 * (abs(start_objective) + 1))
    model.optimizeNogil()
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    status = STATUS.get(model.getStatus(), model.getStatus())
    if not model.getNSols():
        if start is None:
            return Outcome(status)
        if status == "infeasible":
            return Outcome("optimal", start, start_objective, start_objective)
        return Outcome(status, start, start_objective, model.getDualbound())
    best = model.getBestSol()
    point = np.array([model.getSolVal(best, variable) for variable in variables])
    return Outcome(status, point, model.getObjVal(), model.getDualbound())
