"""Where Ipopt starts on a large NLP: the end of a few convex QPs, each solved by PIQP.

Each is the program linearised at the point before, with a cost on the step of every variable of a
product. One of them takes about as long as one of Ipopt's iterations.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import piqp
from numpy.typing import NDArray
from scipy import sparse

from iceharvest.solvers.derivatives import Derivatives, sums
from iceharvest.solvers.program import Floats, Indices, Program

# This share of the products' curvature damps the steps, and hardly holds them back.
CURVATURE_SHARE = 0.1
MOST_ITERATIONS = 30
NEARLY_OPTIMAL = 1e-2


@dataclass(frozen=True)
class Iterate:
    """A point, with the multipliers of the rows, the cost's first, and of the bounds."""

    point: Floats
    rows: Floats
    lower: Floats
    upper: Floats


class Steps:
    """The QPs of one scaled program."""

    def __init__(self, program: Program) -> None:
        self._derivatives = derivatives = Derivatives(program)
        self._solver: piqp.SparseSolver | None = None
        self._width = width = len(program.lower)
        self._is_equality = program.row_lower == program.row_upper
        self._is_inequality = ~self._is_equality & (np.arange(len(program.row_lower)) > 0)
        self._equalities, self._inequalities = (
            self._rows(chosen) for chosen in (self._is_equality, self._is_inequality)
        )
        self._later, self._earlier = derivatives.hessianstructure()
        self._is_mixed = mixed = self._later != self._earlier
        rows, columns = (
            np.append(side[mixed], np.arange(width)) for side in (self._earlier, self._later)
        )
        self._curvature = _Pattern(np.arange(len(rows)), rows, columns, (width, width))

    def _rows(self, chosen: NDArray[np.bool_]) -> _Pattern:
        rows, columns = self._derivatives.rows, self._derivatives.columns
        entries, place = np.flatnonzero(chosen[rows]), np.cumsum(chosen) - 1
        shape = int(chosen.sum()), self._width
        return _Pattern(entries, place[rows[entries]], columns[entries], shape)

    def _convex(self, before: Iterate, weight: float) -> sparse.csc_matrix:
        """The Hessian, with as much on its diagonal as makes each product's term a square."""
        mixed, width = self._is_mixed, self._width
        entries = self._derivatives.hessian(before.point, before.rows[1:], 1.0)
        crossed = CURVATURE_SHARE * entries[mixed]
        diagonal = weight * self._derivatives.program.in_products
        diagonal += sums(self._later[~mixed], entries[~mixed].clip(0), width)
        for side in (self._later, self._earlier):
            diagonal += sums(side[mixed], np.abs(crossed), width)
        return self._curvature.filled(np.append(crossed, diagonal))

    def take(self, before: Iterate, weight: float, tolerance: float) -> Iterate | None:
        """The next iterate, or None if its QP has no solution."""
        derivatives, program = self._derivatives, self._derivatives.program
        point = before.point.clip(program.lower, program.upper)
        # Bounds that meet would leave the QP no interior, so such a variable is left out.
        is_free = program.lower < program.upper
        slopes = derivatives.slopes(point) * is_free[derivatives.columns]
        values, room = program.rows_at(point), 1.0 * ~is_free
        least, most = program.row_lower - values, program.row_upper - values
        equal, unequal = self._is_equality, self._is_inequality
        problem = (
            *(self._convex(before, weight), derivatives.gradient(point) * is_free),
            *(self._equalities.filled(slopes), least[equal]),
            *(self._inequalities.filled(slopes), least[unequal], most[unequal]),
            *(program.lower - point - room, program.upper - point + room),
        )
        if self._solver is None:
            self._solver = _new_solver()
            self._solver.setup(*problem)
        else:
            self._solver.update(*problem)
        self._solver.settings.eps_abs = tolerance
        self._solver.settings.eps_duality_gap_abs = 0.1 * tolerance * self._width
        self._solver.solve()
        found, rows = self._solver.result, np.ones(len(values))
        # Where it has no interior, the duality gap stays open at a point that is good.
        if not (found.info.primal_res <= tolerance and found.info.dual_res <= NEARLY_OPTIMAL):
            return None
        rows[equal], rows[unequal] = found.y, found.z_u - found.z_l
        point = (point + found.x).clip(program.lower, program.upper)
        return Iterate(point, rows, np.array(found.z_bl), np.array(found.z_bu))

    def take_first(self, start: Iterate, weight: float, tolerance: float) -> Iterate | None:
        """The tangents at a start may not meet. They are then drawn where they came nearest."""
        if after := self.take(start, weight, tolerance):
            return after
        assert self._solver is not None
        nearest = start.point + np.nan_to_num(self._solver.result.x)
        return self.take(replace(start, point=nearest), weight, tolerance)

    def violations(self, iterate: Iterate) -> Floats:
        """How far each row is from being met."""
        program = self._derivatives.program
        values = program.rows_at(iterate.point)
        return np.maximum(program.row_lower - values, values - program.row_upper).clip(0)

    def concavity(self, iterate: Iterate) -> float:
        """What the squares that bend downward would gain, if each variable moved by its size."""
        entries = self._derivatives.hessian(iterate.point, iterate.rows[1:], 1.0)
        return float(-entries[~self._is_mixed].clip(max=0).sum() / 2)

    def pull(self, iterate: Iterate) -> Floats:
        """The Lagrangian's gradient: what the cost on the last step has held in balance."""
        derivatives = self._derivatives
        slopes = derivatives.slopes(iterate.point) * iterate.rows[derivatives.rows]
        return sums(derivatives.columns, slopes, self._width) - iterate.lower + iterate.upper


class _Pattern:
    """A sparse matrix whose places stay the same, and whose numbers are some of a list."""

    def __init__(
        self, entries: Indices, rows: Indices, columns: Indices, shape: tuple[int, int]
    ) -> None:
        self._matrix = sparse.csc_matrix((entries + 1.0, (rows, columns)), shape)
        self._entries = self._matrix.data.astype(np.int64) - 1

    def filled(self, values: Floats) -> sparse.csc_matrix:
        self._matrix.data = values[self._entries]
        return self._matrix


def _new_solver() -> piqp.SparseSolver:
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.max_iter, settings.preconditioner_iter = MOST_ITERATIONS, 0
    settings.eps_rel = settings.eps_duality_gap_rel = 0.0
    # The slacks' prices are so far above the others that it would take them for a ray.
    settings.eps_dual_inf = settings.eps_primal_inf = 1e-12
    return solver
