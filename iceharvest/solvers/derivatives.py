"""The exact derivatives of a quadratic program, as sparse arrays."""

from __future__ import annotations

import time

import numpy as np

from iceharvest.solvers.program import Floats, Indices, Program


def sums(places: Indices, values: Floats, count: int) -> Floats:
    """The sum of the values at each of so many places."""
    return np.bincount(places, values, count).astype(float, copy=False)


class Derivatives:
    """The callbacks that cyipopt asks for."""

    def __init__(self, program: Program, deadline_s: float = np.inf) -> None:
        self.program, self.deadline_s = program, deadline_s
        width = len(program.lower)
        linear, terms = program.linear.tocoo(), program.products
        rows = np.concatenate([linear.row, terms.row, terms.row]).astype(np.int64)
        columns = np.concatenate([linear.col, terms.first, terms.second])
        entries, places = np.unique(rows * width + columns, return_inverse=True)
        self.rows, self.columns = np.divmod(entries, width)
        self._constant = sums(places[: linear.nnz], linear.data, len(entries))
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
        return self._constant + sums(self._places, varying, len(self._constant))

    def objective(self, point: Floats) -> float:
        return float(self.program.rows_at(point)[0]) + self.program.offset

    def gradient(self, point: Floats) -> Floats:
        count = self._objective_entries
        return sums(self.columns[:count], self.slopes(point)[:count], len(point))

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
        return sums(self._hessian_places, weights * self._curvature, count)

    def intermediate(self, *_progress: float) -> bool:
        return time.monotonic() < self.deadline_s
