"""Expands a Pyomo expression into its constant, linear and quadratic terms.

It takes a third of the time of Pyomo's `generate_standard_repn`, which it calls for anything but
sums and products.
"""

from __future__ import annotations

from typing import Any

from pyomo.common.numeric_types import value as pyomo_value
from pyomo.core.base.var import ScalarVar, VarData
from pyomo.core.expr import numeric_expr as nodes
from pyomo.repn import generate_standard_repn

_VARIABLES = (VarData, ScalarVar)
_NUMBERS = (float, int)
_SUMS = (nodes.LinearExpression, nodes.SumExpression)
_MONOMIAL = nodes.MonomialTermExpression


class NotQuadraticError(ValueError):
    """An expression has a term of a higher degree, or is no polynomial."""


def value_of(node: Any) -> float:
    """What `pyomo.environ.value` gives, several times faster for sums and products."""
    kind = node.__class__
    if kind in _VARIABLES and node.value is not None:
        node = node.value
    elif kind in _SUMS:
        node = sum(map(value_of, node.args))
    elif kind is _MONOMIAL or kind is nodes.ProductExpression:
        left, right = node.args
        node = value_of(left) * value_of(right)
    elif kind not in _NUMBERS:
        node = pyomo_value(node)
    return float(node)


class Terms:
    """A polynomial, keyed by the `id` of its variables. A fixed variable counts as a number."""

    __slots__ = ("constant", "linear", "quadratic", "variables")

    def __init__(self, variables: dict[int, Any]) -> None:
        self.constant = 0.0
        self.linear: dict[int, float] = {}
        self.quadratic: list[tuple[int, int, float]] = []
        self.variables = variables
        """Every variable met so far, in this polynomial or another of the same model."""

    def add(self, node: Any, factor: float = 1.0) -> Terms:
        """Add a multiple of an expression."""
        linear, variables = self.linear, self.variables
        for item in node.args if node.__class__ in _SUMS else (node,):
            kind, weight = item.__class__, factor
            if kind is _MONOMIAL:
                coefficient, variable = item.args
                if coefficient.__class__ in _NUMBERS:
                    item, kind, weight = variable, variable.__class__, factor * coefficient
            if kind in _VARIABLES:
                if item.fixed:
                    self.constant += weight * item.value
                else:
                    key = id(item)
                    variables[key] = item
                    linear[key] = linear.get(key, 0.0) + weight
            elif kind in _NUMBERS:
                self.constant += weight * item
            elif kind in _SUMS:
                self.add(item, weight)
            elif kind is nodes.NegationExpression:
                self.add(item.args[0], -weight)
            elif kind is nodes.ProductExpression:
                left, right = item.args
                self._add_product(left, right, weight)
            else:
                self._add_other(item, weight)
        return self

    def _add_product(self, left: Any, right: Any, factor: float) -> None:
        if right.__class__ in _NUMBERS:
            left, right = right, left
        if left.__class__ in _NUMBERS:
            self.add(right, factor * left)
            return
        first, second = Terms(self.variables).add(left), Terms(self.variables).add(right)
        if first.degree() + second.degree() > 2:
            raise NotQuadraticError
        self.constant += factor * first.constant * second.constant
        for terms, other in ((first, second), (second, first)):
            if scale := factor * other.constant:
                for key, value in terms.linear.items():
                    self.linear[key] = self.linear.get(key, 0.0) + scale * value
                self.quadratic += [(a, b, scale * value) for a, b, value in terms.quadratic]
        self.quadratic += [
            (a, b, factor * of_a * of_b)
            for a, of_a in first.linear.items()
            for b, of_b in second.linear.items()
        ]

    def degree(self) -> int:
        return 2 if self.quadratic else int(bool(self.linear))

    def _add_other(self, node: Any, factor: float) -> None:
        form = generate_standard_repn(node, quadratic=True)
        if form.nonlinear_expr is not None:
            raise NotQuadraticError
        self.constant += factor * form.constant
        for variable, value in zip(form.linear_vars, form.linear_coefs, strict=True):
            self.variables[key := id(variable)] = variable
            self.linear[key] = self.linear.get(key, 0.0) + factor * value
        for (a, b), value in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            self.variables |= {id(a): a, id(b): b}
            self.quadratic.append((id(a), id(b), factor * value))
