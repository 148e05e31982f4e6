"""Good points for a MILP, found quickly: from the layer above, and by rounding its relaxation."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from iceharvest.solvers.highs import Relaxation
from iceharvest.solvers.program import Floats, Outcome, Program

WHOLE = 1e-6
# Rounding up is taken without a look at rounding down if it adds less than this share of the cost.
CHEAP_SHARE = 2e-4


def first_point(
    program: Program, relaxation: Relaxation, root: Outcome, gap: float, deadline_s: float
) -> Outcome:
    """The better of two dives: one from the starting values, one from the relaxation alone."""
    best = Outcome("no point", bound=root.objective)
    hinted = np.flatnonzero(program.integer & np.isfinite(program.start))
    if len(hinted):
        following = Relaxation(program, relaxation.basis)
        values = program.start[hinted].round().clip(program.lower[hinted], program.upper[hinted])
        following.set_bounds(hinted, values, values)
        best = better(best, _dive(program, following, following.solve(), deadline_s))
    return (
        best if best.is_within(gap) else better(best, _dive(program, relaxation, root, deadline_s))
    )


def better(best: Outcome, other: Outcome) -> Outcome:
    """`best` with the other's point, if that is the cheaper. Its bound stays."""
    if other.point is None or other.objective >= best.objective:
        return best
    return replace(best, point=other.point, objective=other.objective)


def neighbourhood(program: Program, relaxed: Floats, found: Floats) -> Program:
    """The program with every integer fixed on which its relaxation and a feasible point agree."""
    agreed = program.integer & (np.abs(relaxed - found) < WHOLE)
    return replace(
        program,
        lower=np.where(agreed, found.round(), program.lower),
        upper=np.where(agreed, found.round(), program.upper),
    )


def _dive(program: Program, relaxation: Relaxation, outcome: Outcome, deadline_s: float) -> Outcome:
    """Fix the largest fraction, the way that costs less, until none is left."""
    columns = np.flatnonzero(program.integer)
    while outcome.point is not None:
        values = outcome.point[columns]
        fraction = np.where(np.abs(values - values.round()) > WHOLE, values % 1, 0)
        if not fraction.any():
            break
        if time.monotonic() > deadline_s:
            return Outcome("time limit")
        pick = fraction.argmax(keepdims=True)
        column, up, down = columns[pick], np.ceil(values[pick]), np.floor(values[pick])
        relaxation.set_bounds(column, up, up)
        raised = relaxation.solve()
        if raised.point is None or raised.objective - outcome.objective > CHEAP_SHARE * abs(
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
