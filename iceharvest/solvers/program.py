"""Turns a Pyomo model into the sparse arrays that every solver here is given."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from scipy import sparse

from iceharvest.errors import InputError
from iceharvest.solvers.terms import NotQuadraticError, Terms

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
MOST_QUARTER_HOURS = 100


@dataclass(frozen=True)
class Products:
    """Quadratic terms: row `row[k]` holds `coefficient[k] * x[first[k]] * x[second[k]]`."""

    row: Indices
    first: Indices
    second: Indices
    coefficient: Floats

    def where(self, keep: NDArray[np.bool_]) -> Products:
        """The terms that `keep` selects."""
        return Products(self.row[keep], self.first[keep], self.second[keep], self.coefficient[keep])


@dataclass(frozen=True)
class Program:
    """Minimise row 0 plus `offset`, with every other row and each variable within its bounds."""

    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    start: Floats
    """NaN where a variable has no starting value."""
    linear: sparse.csr_array
    products: Products
    row_lower: Floats
    row_upper: Floats
    offset: float
    alternatives: Indices
    """Pairs of a row and a variable: the row must bind, or the variable be at its lower bound."""

    @cached_property
    def constraints(self) -> sparse.csr_array:
        """The linear part of every row but the objective."""
        return self.linear[1:]

    @cached_property
    def cost(self) -> Floats:
        """The linear part of the objective."""
        return np.asarray(self.linear[[0]].toarray()[0])

    @cached_property
    def in_products(self) -> NDArray[np.bool_]:
        """For each variable, whether it is a factor of any product."""
        factors = np.append(self.products.first, self.products.second)
        return np.bincount(factors, minlength=len(self.lower)) > 0

    def freed_of(self, rows: list[int]) -> Program:
        """The same program, in which these rows keep their places but have no bounds."""
        row_lower, row_upper = self.row_lower.copy(), self.row_upper.copy()
        row_lower[rows], row_upper[rows] = -np.inf, np.inf
        return replace(self, row_lower=row_lower, row_upper=row_upper)

    def rows_at(self, point: Floats) -> Floats:
        """The value of every row at a point."""
        terms = self.products
        products = terms.coefficient * point[terms.first] * point[terms.second]
        return self.linear @ point + np.bincount(terms.row, products, len(self.row_lower))


@dataclass(frozen=True)
class Outcome:
    """What a solver found. `point` is None if it found nothing."""

    status: str
    point: Floats | None = None
    objective: float = np.nan
    bound: float = np.nan
    duals: Floats | None = None
    """How the objective moves with each row's bound."""

    def is_within(self, gap: float) -> bool:
        """Whether the bound proves the point this near the optimum, as a share of its cost."""
        return self.objective - self.bound <= gap * abs(self.objective) + 1e-9


class Rank(IntEnum):
    """How much of a schedule hangs on a choice. The search settles the higher ranks first."""

    DETAIL = 0
    MINOR = 1
    BAND = 2
    """One of several ranges. A relaxation mixes them, which makes it slow and its bound weak."""
    MAJOR = 3


@dataclass(frozen=True)
class Order:
    """For each variable its rank, and the step that it decides, or -1 if it decides them all."""

    rank: Indices
    step: Indices

    @property
    def is_long(self) -> bool:
        """Whether it has more steps than any day has quarter hours."""
        return bool(self.step.max(initial=0) >= MOST_QUARTER_HOURS)

    @property
    def has_bands(self) -> bool:
        """Whether any choice is of that rank."""
        return bool((self.rank == Rank.BAND).any())


class Compiled:
    """A Pyomo model as a `Program`, and the way back."""

    def __init__(
        self,
        model: Any,
        alternatives: Iterable[tuple[Any, Any]] = (),
        choices: Iterable[tuple[Any, int, Rank]] = (),
    ) -> None:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1 or objectives[0].sense != pyo.minimize:
            raise InputError("the model needs exactly one active objective, to minimise")
        constraints = list(model.component_data_objects(pyo.Constraint, active=True))
        self._rows = {id(constraint): row for row, constraint in enumerate(constraints, start=1)}

        found: dict[int, Any] = {}
        keys: list[int] = []
        coefficients: list[float] = []
        row_starts = [0]
        products: list[tuple[int, int, int, float]] = []
        constants, lowers, uppers = [], [], []
        for row, item in enumerate([*objectives, *constraints]):
            low, body, high = item.to_bounded_expression(True) if row else (None, item.expr, None)
            try:
                form = Terms(found).add(body)
            except NotQuadraticError:
                raise InputError(
                    f"{item.name} is neither linear nor quadratic: "
                    "give each further product a variable of its own"
                ) from None
            keys += form.linear
            coefficients += form.linear.values()
            row_starts.append(len(keys))
            if form.quadratic:
                products += [(row, *term) for term in form.quadratic]
            constants.append(form.constant)
            lowers.append(-np.inf if low is None else low)
            uppers.append(np.inf if high is None else high)

        self.variables: list[Any] = list(found.values())
        self._columns = places = {key: column for column, key in enumerate(found)}
        bounds = np.array([variable.bounds for variable in self.variables], float).reshape(-1, 2)
        terms = np.array(
            [(row, places[a], places[b], factor) for row, a, b, factor in products], float
        ).reshape(-1, 4)
        term_rows, firsts, seconds = terms[:, :3].T.astype(np.int64)
        linear = sparse.csr_array(
            (np.array(coefficients, float), [places[key] for key in keys], row_starts),
            shape=(len(constants), len(self.variables)),
        )
        linear.eliminate_zeros()
        self.program = Program(
            lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
            upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
            integer=np.array([variable.is_integer() for variable in self.variables], bool),
            start=np.array([variable.value for variable in self.variables], float),
            linear=linear,
            products=Products(term_rows, firsts, seconds, terms[:, 3]),
            row_lower=np.array(lowers) - constants,
            row_upper=np.array(uppers) - constants,
            offset=float(constants[0]),
            alternatives=np.array(
                [
                    (self.row(row), self.column(item))
                    for row, item in alternatives
                    if row.active and not item.fixed
                ],
                np.int64,
            ).reshape(-1, 2),
        )
        self.order = Order(np.full(len(places), Rank.MAJOR), np.full(len(places), -1))
        for variable, step, rank in choices:
            if (column := places.get(id(variable))) is not None:
                self.order.step[column], self.order.rank[column] = step, rank

    def column(self, variable: Any) -> int:
        """A variable's place in the program."""
        return self._columns[id(variable)]

    def row(self, constraint: Any) -> int:
        """A constraint's place in the program."""
        return self._rows[id(constraint)]

    def load(self, point: Floats) -> None:
        """Give the model's variables these values, clipped to their bounds."""
        inside = np.clip(point, self.program.lower, self.program.upper)
        for variable, value in zip(self.variables, inside.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
