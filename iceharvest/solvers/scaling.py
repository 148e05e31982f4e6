"""Brings an NLP's variables, rows and cost near one, whatever their units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from iceharvest.solvers.derivatives import Derivatives
from iceharvest.solvers.program import Floats, Program

# The cost is scaled to this much for each variable. Weights and barriers are in those terms.
COST_PER_VARIABLE = 0.1


def scaling_of(program: Program) -> tuple[Floats, Floats]:
    """Each variable's size, and a factor for each row, the cost first."""
    start = program.start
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
    return size, np.append(COST_PER_VARIABLE * len(start) / turnover, 1 / row_size[1:])


def scaled(program: Program, size: Floats, factors: Floats) -> Program:
    """The same program, with its variables in these sizes and its rows times these factors."""
    terms = program.products
    coefficient = terms.coefficient * factors[terms.row] * size[terms.first] * size[terms.second]
    linear = sparse.diags_array(factors) @ program.linear @ sparse.diags_array(size)
    return replace(
        program,
        lower=program.lower / size,
        upper=program.upper / size,
        start=program.start / size,
        linear=sparse.csr_array(linear),
        products=replace(terms, coefficient=coefficient),
        row_lower=program.row_lower * factors,
        row_upper=program.row_upper * factors,
        offset=program.offset * factors[0],
    )
