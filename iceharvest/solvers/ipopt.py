"""Ipopt through cyipopt, with exact derivatives of a quadratic program."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import cyipopt
import numpy as np
from scipy import sparse

from iceharvest.solvers.limits import Limits
from iceharvest.solvers.presolve import InfeasibleError, presolve
from iceharvest.solvers.program import Floats, Indices, Outcome, Products, Program

STATUS = {0: "optimal", 1: "acceptable", 2: "infeasible", 5: "time limit", -1: "iteration limit"}
SOLVED, STOPPED = (0, 1), 5
OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 500,
    "tol": 1e-4,
    "constr_viol_tol": 1e-6,
    "compl_inf_tol": 1e-7,
    "acceptable_tol": 1e-2,
    "acceptable_constr_viol_tol": 1e-6,
    "acceptable_compl_inf_tol": 1e-6,
    "acceptable_iter": 5,
    "bound_relax_factor": 1e-10,
    "nlp_scaling_method": "user-scaling",
    "mu_strategy": "adaptive",
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
    # Of each step alone: the tolerances above decide where it ends.
    "residual_ratio_max": 1e-5,
    "residual_ratio_singular": 1e-3,
}
# The first stage ends on the barrier's own test alone.
TO_BARRIER: dict[str, Any] = {
    "constr_viol_tol": 1e3,
    "compl_inf_tol": 1e3,
    "dual_inf_tol": 1e6,
    "acceptable_iter": 0,
    # Large multipliers must not excuse a large error.
    "s_max": 1e8,
    "max_iter": 200,
    # The layer above leaves many variables on a bound, where steps are short. These lengthen them.
    "bound_push": 0.05,
    "bound_frac": 0.05,
    "alpha_for_y": "bound-mult",
}
WARM: dict[str, Any] = {
    "warm_start_init_point": "yes",
    "max_iter": 100,
    # So near the end, choosing each barrier costs two more solves a step, and saves few steps.
    "mu_strategy": "monotone",
} | {
    f"warm_start_{name}": 1e-9
    for name in (
        "bound_push",
        "bound_frac",
        "slack_bound_push",
        "slack_bound_frac",
        "mult_bound_push",
    )
}
# The cost is scaled to this much for each variable. The two weights below are in those terms.
COST_PER_VARIABLE = 0.1
TETHER = 3.0
# The barrier at which the first stage stops. It costs about a tenth of the gap.
BARRIER_PER_GAP = 0.02
BARRIER_RANGE = (1e-7, 1e-4)
Scaling = tuple[float, Floats, Floats]


def _sums(places: Indices, values: Floats, count: int) -> Floats:
    return np.bincount(places, values, count).astype(float, copy=False)


class Derivatives:
    """The callbacks that cyipopt asks for."""

    def __init__(self, program: Program, deadline_s: float = np.inf) -> None:
        self.program, self.deadline_s = program, deadline_s
        self.iterations = 0
        width = len(program.lower)
        linear, terms = program.linear.tocoo(), program.products
        rows = np.concatenate([linear.row, terms.row, terms.row]).astype(np.int64)
        columns = np.concatenate([linear.col, terms.first, terms.second])
        entries, places = np.unique(rows * width + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(entries, width)
        self._constant = _sums(places[: linear.nnz], linear.data, len(entries))
        self._places = places[linear.nnz :]
        self._partners = np.concatenate([terms.second, terms.first])
        self._factors = np.tile(terms.coefficient, 2)
        self._objective_entries = int(np.searchsorted(self.rows, 1))

        pairs = np.maximum(terms.first, terms.second) * width + np.minimum(
            terms.first, terms.second
        )
        entries, self._hessian_places = np.unique(pairs, return_inverse=True)
        self._hessian_structure = np.divmod(entries, width)
        self._curvature = terms.coefficient * np.where(terms.first == terms.second, 2, 1)

    def slopes(self, point: Floats) -> Floats:
        """The first derivatives of every row, the objective included, at `rows` and `columns`."""
        varying = self._factors * point[self._partners]
        return self._constant + _sums(self._places, varying, len(self._constant))

    def objective(self, point: Floats) -> float:
        return float(self.program.rows_at(point)[0]) + self.program.offset

    def gradient(self, point: Floats) -> Floats:
        count = self._objective_entries
        return _sums(self.columns[:count], self.slopes(point)[:count], len(point))

    def constraints(self, point: Floats) -> Floats:
        return self.program.rows_at(point)[1:]

    def jacobianstructure(self) -> tuple[Indices, Indices]:
        return self.rows[self._objective_entries :] - 1, self.columns[self._objective_entries :]

    def jacobian(self, point: Floats) -> Floats:
        return self.slopes(point)[self._objective_entries :]

    def hessianstructure(self) -> tuple[Indices, Indices]:
        return self._hessian_structure

    def hessian(self, point: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        weights = np.append(objective_factor, multipliers)[self.program.products.row]
        count = len(self._hessian_structure[0])
        return _sums(self._hessian_places, weights * self._curvature, count)

    def intermediate(self, _mode: int, iteration: int, *_progress: float) -> bool:
        self.iterations = iteration
        return time.monotonic() < self.deadline_s


def solve_nlp(program: Program, limits: Limits) -> Outcome:
    """Find a local optimum from the program's starting values.

    Flows and temperature changes can be traded against each other at almost no cost, and Ipopt
    would spend most of its iterations on those last hundredths of a percent. So it first solves to
    a small barrier, and then removes the barrier with those variables tethered.
    """
    try:
        reduced = presolve(program)
    except InfeasibleError:
        return Outcome("infeasible")
    small, deadline_s = reduced.program, time.monotonic() + limits.seconds
    if not len(small.lower):
        return Outcome("optimal", reduced.fixed_values, small.offset)
    start = np.clip(np.nan_to_num(small.start), small.lower, small.upper)
    scaling = _scaling(small, start)
    barrier = float(np.clip(BARRIER_PER_GAP * limits.gap, *BARRIER_RANGE))
    first = TO_BARRIER | {"mu_target": barrier, "tol": 100 * barrier}
    point, report = _run(small, scaling, deadline_s, first, start)
    if report["status"] in SOLVED:
        multipliers = report["mult_g"], report["mult_x_L"], report["mult_x_U"]
        tethered = _tether(
            _choose_alternatives(small, point), point, TETHER * scaling[1] ** 2 / scaling[0]
        )
        second = WARM | {"mu_init": barrier}
        point, report = _run(tethered, scaling, deadline_s, second, point, *multipliers)
    if report["status"] not in (*SOLVED, STOPPED):
        # Slower, but it goes wrong on other problems than the two stages do.
        point, report = _run(small, scaling, deadline_s, {"mu_strategy": "monotone"}, start)
    status = STATUS.get(report["status"], f"Ipopt failed ({report['status']})")
    if not np.isfinite(point).all():
        return Outcome(status)
    return Outcome(status, reduced.expand(point), float(small.rows_at(point)[0]) + small.offset)


def _run(
    program: Program, scaling: Scaling, deadline_s: float, options: dict[str, Any], *start: Floats
) -> tuple[Floats, dict[str, Any]]:
    problem = cyipopt.Problem(
        n=len(program.lower),
        m=len(program.row_lower) - 1,
        problem_obj=Derivatives(program, deadline_s),
        lb=program.lower,
        ub=program.upper,
        cl=program.row_lower[1:],
        cu=program.row_upper[1:],
    )
    problem.set_problem_scaling(*scaling)
    for name, value in (OPTIONS | options).items():
        problem.add_option(name, value)
    point, report = problem.solve(*start)
    return point, report


def _choose_alternatives(program: Program, point: Floats) -> Program:
    """The program with the nearer of each pair of alternatives as an equality."""
    rows, columns = program.alternatives.T
    row_lower, row_upper, upper = (
        program.row_lower.copy(),
        program.row_upper.copy(),
        program.upper.copy(),
    )
    bound = np.where(np.isfinite(row_lower[rows]), row_lower[rows], row_upper[rows])
    binds = np.abs(program.rows_at(point)[rows] - bound) < (point - program.lower)[columns]
    row_lower[rows[binds]] = row_upper[rows[binds]] = bound[binds]
    upper[columns[~binds]] = program.lower[columns[~binds]]
    return replace(program, row_lower=row_lower, row_upper=row_upper, upper=upper)


def _tether(program: Program, centre: Floats, weights: Floats) -> Program:
    """The program with a cost on each variable of a product for its squared distance from here."""
    terms = program.products
    columns = np.union1d(terms.first, terms.second)
    zeros, weights = np.zeros(len(columns), np.int64), weights[columns]
    slopes = sparse.csr_array((-weights * centre[columns], (zeros, columns)), program.linear.shape)
    squares = Products(
        np.append(terms.row, zeros),
        np.append(terms.first, columns),
        np.append(terms.second, columns),
        np.append(terms.coefficient, weights / 2),
    )
    offset = program.offset + float(weights @ centre[columns] ** 2) / 2
    return replace(program, linear=program.linear + slopes, products=squares, offset=offset)


def _scaling(program: Program, start: Floats) -> Scaling:
    """Factors that bring variables, rows and the cost per variable near one, whatever the units."""
    derivatives = Derivatives(program)
    width = program.upper - program.lower
    size = np.maximum(np.abs(start), 1.0)
    size = np.where(np.isfinite(width), np.minimum(width, np.maximum(size, 0.1 * width)), size)
    slopes = np.abs(derivatives.slopes(start)) * size[derivatives.columns]
    row_size = np.full(len(program.row_lower), 1e-6)
    np.maximum.at(row_size, derivatives.rows, slopes)
    # A sum of squares has no slope at zero, however large it can grow.
    terms = program.products
    curvature = np.abs(terms.coefficient) * size[terms.first] * size[terms.second]
    np.maximum.at(row_size, terms.row, curvature * (terms.first == terms.second))
    prices = np.abs(derivatives.gradient(start))
    costs = (prices * size)[prices > 0]
    # The second term counts only where the starting point costs next to nothing.
    least = 0.01 * len(start) * np.quantile(costs, 0.1) if len(costs) else 1.0
    turnover = float(max(prices @ np.abs(start), least))
    return COST_PER_VARIABLE * len(start) / turnover, 1 / size, 1 / row_size[1:]
