"""A first feasible point for a MILP, from the layer above and from rounding its relaxation."""

from __future__ import annotations

import numpy as np

from iceharvest.solvers.highs import Relaxation
from iceharvest.solvers.program import Outcome, Program

WHOLE = 1e-6


def first_point(program: Program) -> Outcome:
    """The better of two dives: one from the starting values, one from the relaxation alone."""
    relaxation = Relaxation(program)
    root = relaxation.solve()
    if root.point is None:
        return root
    found = [_dive(program, relaxation, root)]
    columns = np.flatnonzero(program.integer & np.isfinite(program.start))
    if len(columns):
        values = np.clip(
            program.start[columns].round(), program.lower[columns], program.upper[columns]
        )
        every = np.flatnonzero(program.integer)
        relaxation.set_bounds(every, program.lower[every], program.upper[every])
        relaxation.set_bounds(columns, values, values)
        found.append(_dive(program, relaxation, relaxation.solve()))
    best = min(found, key=lambda item: np.inf if item.point is None else item.objective)
    return Outcome(best.status, best.point, best.objective, root.objective)


def _dive(program: Program, relaxation: Relaxation, outcome: Outcome) -> Outcome:
    """Fix the largest fraction, the way that costs less, until none is left."""
    columns = np.flatnonzero(program.integer)
    while outcome.point is not None:
        values = outcome.point[columns]
        fraction = np.where(np.abs(values - values.round()) > WHOLE, values % 1, 0)
        if not fraction.any():
            break
        pick = fraction.argmax(keepdims=True)
        column, up, down = columns[pick], np.ceil(values[pick]), np.floor(values[pick])
        relaxation.set_bounds(column, up, up)
        raised = relaxation.solve()
        if raised.point is None or raised.objective - outcome.objective > 2e-4 * abs(
            outcome.objective
        ):
            relaxation.set_bounds(column, down, down)
            lowered = relaxation.solve()
            if raised.point is None or lowered.objective < raised.objective:
                outcome = lowered
                continue
            relaxation.set_bounds(column, up, up)
        outcome = raised
    return outcome
