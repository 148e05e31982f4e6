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
# A rounding that adds this share of the cost has run into a slack.
DEAD_END_SHARE = 0.1
MOST_DEAD_ENDS = 7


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
        best = better(
            best, _dive(program, following, following.solve(_hopeless(root.objective)), deadline_s)
        )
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
    fixed: list[int] = []
    dead_ends = 0
    while outcome.point is not None:
        values = outcome.point[columns]
        fraction = np.where(np.abs(values - values.round()) > WHOLE, values % 1, 0)
        if not fraction.any():
            break
        if time.monotonic() > deadline_s:
            return Outcome("time limit")
        column, value = int(columns[fraction.argmax()]), float(values[fraction.argmax()])
        after = _round(relaxation, column, value, outcome.objective)
        # At a dead end this variable goes first, and more and more of the latest choices go back.
        while _is_dead_end(outcome, after) and fixed and dead_ends < MOST_DEAD_ENDS:
            dead_ends += 1
            released = np.array(fixed[-(2**dead_ends) :])
            del fixed[-(2**dead_ends) :]
            relaxation.set_bounds(released, program.lower[released], program.upper[released])
            after = _round(relaxation, column, value, outcome.objective)
        fixed.append(column)
        outcome = after
    return outcome


def _hopeless(objective: float) -> float:
    """A cost not worth reaching. Proving a relaxation infeasible can take a minute; this cannot."""
    return objective + 100 * (abs(objective) + 1)


def _is_dead_end(before: Outcome, after: Outcome) -> bool:
    return not after.objective - before.objective <= DEAD_END_SHARE * abs(before.objective) + 1e-9


def _round(relaxation: Relaxation, column: int, value: float, before: float) -> Outcome:
    """Fix a variable at the whole number next to its value that costs less."""

    def fix(whole: float) -> None:
        relaxation.set_bounds(np.array([column]), np.array([whole]), np.array([whole]))

    fix(np.ceil(value))
    raised = relaxation.solve(_hopeless(before))
    if raised.objective - before <= CHEAP_SHARE * abs(before):
        return raised
    fix(np.floor(value))
    lowered = relaxation.solve(_hopeless(before))
    if raised.point is None or lowered.objective < raised.objective:
        return lowered
    fix(np.ceil(value))
    return raised
