"""The search for a MILP's optimum: cheap steps first, each only while the gap is unproved."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from iceharvest.solvers import highs
from iceharvest.solvers.dive import WHOLE, better, first_point
from iceharvest.solvers.limits import Limits
from iceharvest.solvers.presolve import InfeasibleError, presolve
from iceharvest.solvers.program import Floats, Order, Outcome, Program

BranchAndBound = Callable[[Program, Limits, Floats | None], Outcome]
# From the relaxation's point to starting values, with NaN where it has none.
Rounding = Callable[[Floats], Floats]
NEIGHBOURHOOD_NODES = 200
WINDOW_STEPS = 16
WINDOW_STRIDE = 11
# A part's gain counts toward the whole gap, so it is solved more finely than that.
PART_GAP_SHARE = 0.1
# Further passes over the windows are made while the gap is this many times too wide.
PASS_FACTORS = (2, 10)
# A wider gap than this is the sign of a bad point, not of a weak bound, and earns more nodes.
RESCUE_GAP = 0.3
RESCUE_NODES = 5000
FEW_NODES = 50
MANY_NODES = 1000


def search(
    program: Program,
    order: Order,
    branch_and_bound: BranchAndBound,
    limits: Limits,
    rounding: Rounding | None,
) -> Outcome:
    """Dive, search near the dive's point, then search everywhere."""
    deadline_s = time.monotonic() + limits.seconds
    relaxation = highs.Relaxation(program)
    root = relaxation.solve()
    if root.point is None:
        return root
    if rounding:
        program = replace(program, start=rounding(root.point))
    best = first_point(program, order, relaxation, root, limits.gap, deadline_s)

    def left(gap: float, nodes: int) -> Limits:
        return Limits(gap, nodes, max(deadline_s - time.monotonic(), 0.0))

    def near(best: Outcome, free: NDArray[np.bool_]) -> Outcome:
        if best.point is None or best.is_within(limits.gap):
            return best
        part_limits = left(PART_GAP_SHARE * limits.gap, NEIGHBOURHOOD_NODES)
        return better(best, _solve_part(program, best.point, free, branch_and_bound, part_limits))

    if best.point is not None:
        best = near(best, np.abs(root.point - best.point) > WHOLE)
    # A window that is most of the day only repeats a long search of the whole.
    is_repeat = limits.nodes > MANY_NODES and order.step.max(initial=-1) < 1.5 * WINDOW_STEPS
    # In a long model the many windows gain next to nothing on the dive's batches.
    for number, factor in enumerate(() if is_repeat or order.is_long else PASS_FACTORS):
        if not best.is_within(factor * limits.gap):
            for window in _windows(order, shift=number * (WINDOW_STRIDE // 2)):
                best = near(best, window)
    status, stages = "node limit", [(RESCUE_NODES, max(RESCUE_GAP, limits.gap))]
    # A few nodes cannot close a gap that the windows have left wide.
    has_windows = order.step.max(initial=-1) >= WINDOW_STEPS and not order.is_long
    if not has_windows or limits.nodes > FEW_NODES or best.is_within(PASS_FACTORS[0] * limits.gap):
        stages.insert(0, (limits.nodes, limits.gap))
    for nodes, gap in stages:
        if not best.is_within(gap):
            whole = branch_and_bound(program, left(gap, nodes), best.point)
            best = replace(better(best, whole), bound=float(np.fmax(best.bound, whole.bound)))
            status = "node limit" if whole.status == "optimal" else whole.status
    if time.monotonic() > deadline_s:
        status = "time limit"
    return replace(best, status="optimal" if best.is_within(limits.gap) else status)


def _windows(order: Order, shift: int) -> Iterator[NDArray[np.bool_]]:
    """The variables of some hours at a time, with those that belong to no step."""
    count = int(order.step.max(initial=-1)) + 1
    if count > WINDOW_STEPS:
        for first in range(shift, count - WINDOW_STEPS + WINDOW_STRIDE, WINDOW_STRIDE):
            yield (order.step < 0) | ((order.step >= first) & (order.step < first + WINDOW_STEPS))


def _solve_part(
    program: Program,
    point: Floats,
    free: NDArray[np.bool_],
    branch_and_bound: BranchAndBound,
    limits: Limits,
) -> Outcome:
    """Search again with every integer but these held where it is."""
    held = program.integer & ~free
    lower, upper = (np.where(held, point.round(), side) for side in (program.lower, program.upper))
    try:
        part = presolve(replace(program, lower=lower, upper=upper))
    except InfeasibleError:
        return Outcome("infeasible")
    if not part.program.integer.any():
        return Outcome("nothing to choose")
    outcome = branch_and_bound(part.program, limits, point[part.free])
    return outcome if outcome.point is None else replace(outcome, point=part.expand(outcome.point))
