"""Ipopt through cyipopt, with exact derivatives of a quadratic program."""

from __future__ import annotations

import time

import cyipopt
import numpy as np

from iceharvest.solvers.presolve import InfeasibleError, presolve
from iceharvest.solvers.program import Floats, Indices, Outcome, Program

STATUS = {0: "optimal", 1: "acceptable", 2: "infeasible", 5: "time limit", -1: "iteration limit"}
OPTIONS = {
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
    "residual_ratio_max": 1e-8,
}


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
        self._constant = np.bincount(places[: linear.nnz], linear.data, len(entries))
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
        return self._constant + np.bincount(self._places, varying, len(self._constant))

    def objective(self, point: Floats) -> float:
        return float(self.program.rows_at(point)[0]) + self.program.offset

    def gradient(self, point: Floats) -> Floats:
        count = self._objective_entries
        return np.bincount(self.columns[:count], self.slopes(point)[:count], len(point)) + 0.0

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
        return np.bincount(self._hessian_places, weights * self._curvature, count) + 0.0

    def intermediate(self, _mode: int, iteration: int, *_progress: float) -> bool:
        self.iterations = iteration
        return time.monotonic() < self.deadline_s


def solve_nlp(program: Program, time_limit_s: float) -> Outcome:
    """Find a local optimum from the program's starting values."""
    try:
        reduced = presolve(program)
    except InfeasibleError:
        return Outcome("infeasible")
    small = reduced.program
    if not len(small.lower):
        return Outcome("optimal", reduced.fixed_values, small.offset)
    start = np.clip(np.nan_to_num(small.start), small.lower, small.upper)
    derivatives = Derivatives(small, time.monotonic() + time_limit_s)
    problem = cyipopt.Problem(
        n=len(start),
        m=len(small.row_lower) - 1,
        problem_obj=derivatives,
        lb=small.lower,
        ub=small.upper,
        cl=small.row_lower[1:],
        cu=small.row_upper[1:],
    )
    problem.set_problem_scaling(*_scaling(small, derivatives, start))
    for name, value in OPTIONS.items():
        problem.add_option(name, value)
    point, report = problem.solve(start)
    status = STATUS.get(report["status"], f"Ipopt failed ({report['status']})")
    if not np.isfinite(point).all():
        return Outcome(status)
    return Outcome(status, reduced.expand(point), float(report["obj_val"]))


def _scaling(
    program: Program, derivatives: Derivatives, start: Floats
) -> tuple[float, Floats, Floats]:
    """Factors that bring variables, rows and a typical cost term near one, whatever the units."""
    width = program.upper - program.lower
    size = np.maximum(np.abs(start), 1.0)
    size = np.where(np.isfinite(width), np.minimum(width, np.maximum(size, 0.1 * width)), size)
    slopes = np.abs(derivatives.slopes(start)) * size[derivatives.columns]
    row_size = np.full(len(program.row_lower), 1e-6)
    np.maximum.at(row_size, derivatives.rows, slopes)
    costs = slopes[(derivatives.rows == 0) & (slopes > 0)]
    return 1 / float(np.median(costs)) if len(costs) else 1.0, 1 / size, 1 / row_size[1:]
