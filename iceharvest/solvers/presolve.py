"""Removes what fixed binaries leave behind, which an interior-point method handles badly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from iceharvest.solvers.program import Floats, Products, Program

TOLERANCE = 1e-7
# A row with less room than this counts as having none.
FORCED = 5e-6


class InfeasibleError(Exception):
    """The bounds alone already contradict each other."""


@dataclass(frozen=True)
class Reduced:
    """A smaller program with the same solutions."""

    program: Program
    free: NDArray[np.bool_]
    fixed_values: Floats

    def expand(self, point: Floats) -> Floats:
        """The original program's point."""
        whole = self.fixed_values.copy()
        whole[self.free] = point
        return whole


def presolve(program: Program) -> Reduced:
    """Drop fixed variables, turn one-variable rows into bounds, and drop rows that cannot bind."""
    lower, upper = program.lower.copy(), program.upper.copy()
    is_constraint = np.arange(len(program.row_lower)) > 0
    while True:
        free = upper - lower > TOLERANCE * 1e-2
        values = np.where(free, 0.0, lower)
        constant = program.rows_at(values)
        linear, products = _substitute(program, free, values)
        row_lower, row_upper = program.row_lower - constant, program.row_upper - constant
        is_linear = is_constraint & (np.bincount(products.row, minlength=len(constant)) == 0)
        single = np.flatnonzero(is_linear & (np.diff(linear.indptr) == 1))
        columns, factors = linear.indices[linear.indptr[single]], linear.data[linear.indptr[single]]
        limits = np.sort([row_lower[single] / factors, row_upper[single] / factors], axis=0)
        np.maximum.at(lower, columns, limits[0])
        np.minimum.at(upper, columns, limits[1])
        if np.any(lower > upper + TOLERANCE * np.maximum(1, np.abs(upper))):
            raise InfeasibleError
        _force(linear[is_linear], row_lower[is_linear], row_upper[is_linear], lower, upper)
        is_zero = (
            is_constraint & (np.diff(linear.indptr) == 0) & (row_lower == 0) & (row_upper == 0)
        )
        _zero_factors(products, is_zero, lower, upper)
        if np.array_equal(free, upper - lower > TOLERANCE * 1e-2):
            break

    positive, negative = linear.maximum(0), linear.minimum(0)
    least, most = positive @ lower + negative @ upper, positive @ upper + negative @ lower
    if np.any(is_linear & ((least > row_upper + 1e-5) | (most < row_lower - 1e-5))):
        raise InfeasibleError
    idle = (np.diff(linear.indptr) <= 1) | ((least >= row_lower) & (most <= row_upper))
    keep = ~(is_linear & idle)
    new_row, new_column = np.cumsum(keep) - 1, np.cumsum(free) - 1
    rows, columns = program.alternatives.T
    smaller = Program(
        lower=lower[free],
        upper=upper[free],
        integer=program.integer[free],
        start=program.start[free],
        linear=linear[keep][:, free],
        products=Products(
            new_row[products.row],
            new_column[products.first],
            new_column[products.second],
            products.coefficient,
        ),
        row_lower=row_lower[keep],
        row_upper=row_upper[keep],
        offset=program.offset + float(constant[0]),
        alternatives=np.column_stack([new_row[rows], new_column[columns]])[
            keep[rows] & free[columns]
        ],
    )
    return Reduced(smaller, free, values)


def _force(
    linear: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> None:
    """Fix the variables of each row that only their bounds can meet, as an empty store's do."""
    rising, falling = linear.maximum(0), (-linear).maximum(0)
    is_done = np.diff(linear.indptr) < 2
    while True:
        at_least = ~is_done & (rising @ lower - falling @ upper >= row_upper - FORCED)
        at_most = ~is_done & (rising @ upper - falling @ lower <= row_lower + FORCED)
        if not (at_least | at_most).any():
            return
        is_done |= at_least | at_most
        down = at_least @ rising + at_most @ falling > 0
        up = at_least @ falling + at_most @ rising > 0
        upper[down] = lower[down]
        lower[up] = upper[up]


def _zero_factors(
    products: Products, is_zero: NDArray[np.bool_], lower: Floats, upper: Floats
) -> None:
    """Where a product alone must be zero and one factor cannot be, fix the other."""
    alone = is_zero & (np.bincount(products.row, minlength=len(is_zero)) == 1)
    terms = products.where(alone[products.row])
    for one, other in ((terms.first, terms.second), (terms.second, terms.first)):
        zeros = other[(lower[one] > 0) & (lower[other] <= 0) & (upper[other] >= 0)]
        lower[zeros] = upper[zeros] = 0.0


def _substitute(
    program: Program, free: NDArray[np.bool_], values: Floats
) -> tuple[sparse.csr_array, Products]:
    """The terms that still vary: a product with one fixed factor becomes linear."""
    terms, linear = program.products, program.linear
    for varying, fixed in ((terms.first, terms.second), (terms.second, terms.first)):
        linear = linear + sparse.csr_array(
            (terms.coefficient * values[fixed], (terms.row, varying)), shape=linear.shape
        )
    linear = sparse.csr_array(linear @ sparse.diags_array(free.astype(float)))
    linear.eliminate_zeros()
    return linear, terms.where(free[terms.first] & free[terms.second] & (terms.coefficient != 0))
