"""The search for a MILP's optimum: cheap steps first, each only while the gap is unproved."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from iceharvest.solvers import highs
from iceharvest.solvers.dive import WHOLE, better, first_point, with_details
from iceharvest.solvers.limits import Limits
from iceharvest.solvers.presolve import InfeasibleError, presolve
from iceharvest.solvers.program import Floats, Order, Outcome, Program, Rank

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
# A quick search looks again at the choices that are this far from the relaxation.
QUICK_DISTANCE = 0.2
# It searches the likeliest windows alone, each while the gap is this many times too wide.
QUICK_FACTORS = (4, 6)
# If rounding the details adds this many gaps, they are searched with the rest after all.
DETAIL_FACTOR = 1.5
Flags = NDArray[np.bool_]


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
    steps = _Steps(order, branch_and_bound, limits, root, deadline_s)
    # The details are many and mostly worth little: a short search would spend its nodes on them.
    is_detail = program.integer & (order.rank == Rank.DETAIL)
    best = steps.good_point(replace(program, integer=program.integer & ~is_detail), relaxation)
    if is_detail.any():
        # Without its details the rough point is no schedule, so they get time even past the limit.
        until_s = max(deadline_s, time.monotonic() + limits.seconds / 2)
        rough, best = best, with_details(program, order, relaxation, best, until_s)
        if not replace(best, bound=rough.objective).is_within(DETAIL_FACTOR * limits.gap):
            again = highs.Relaxation(program, relaxation.basis)
            best = better(best, steps.good_point(program, again))
    return steps.everywhere(program, best)


@dataclass(frozen=True)
class _Steps:
    order: Order
    branch_and_bound: BranchAndBound
    limits: Limits
    root: Outcome
    deadline_s: float

    @property
    def is_quick(self) -> bool:
        """With bands, most of a gap is the bound's weakness, and a few nodes cannot close it."""
        return self.order.has_bands and self.limits.nodes <= FEW_NODES

    def _left(self, gap: float, nodes: int) -> Limits:
        return Limits(gap, nodes, max(self.deadline_s - time.monotonic(), 0.0))

    def good_point(self, program: Program, relaxation: highs.Relaxation) -> Outcome:
        order, gap = self.order, self.limits.gap
        best = first_point(program, order, relaxation, self.root, gap, self.deadline_s)
        if best.point is None:
            return best
        if self.is_quick:
            is_far = self._distance(best) > QUICK_DISTANCE
            best = self._near(program, best, is_far | (order.rank < Rank.BAND))
            # A status weighs more than a band, of which two differ at a time.
            weight = (order.rank == Rank.BAND) + 3 * (order.rank == Rank.MAJOR)
            off = self._distance(best) * program.integer * weight
            windows = sorted(_windows(order, 0), key=lambda window: -off[window].sum())
            for window, factor in zip(windows, QUICK_FACTORS, strict=False):
                if not best.is_within(factor * gap):
                    best = self._near(program, best, window)
            return best
        best = self._near(program, best, self._distance(best) > WHOLE)
        # A window that is most of the day only repeats a long search of the whole.
        is_repeat = (
            self.limits.nodes > MANY_NODES and order.step.max(initial=-1) < 1.5 * WINDOW_STEPS
        )
        # In a long model the many windows gain next to nothing on the dive's batches.
        for number, factor in enumerate(() if is_repeat or order.is_long else PASS_FACTORS):
            if not best.is_within(factor * gap):
                for window in _windows(order, shift=number * (WINDOW_STRIDE // 2)):
                    best = self._near(program, best, window)
        return best

    def _distance(self, best: Outcome) -> Floats:
        assert best.point is not None and self.root.point is not None
        return np.abs(self.root.point - best.point)

    def _near(self, program: Program, best: Outcome, free: Flags) -> Outcome:
        if best.point is None or best.is_within(self.limits.gap):
            return best
        limits = self._left(PART_GAP_SHARE * self.limits.gap, NEIGHBOURHOOD_NODES)
        return better(best, _solve_part(program, best.point, free, self.branch_and_bound, limits))

    def everywhere(self, program: Program, best: Outcome) -> Outcome:
        order, limits = self.order, self.limits
        status, stages = "node limit", [(RESCUE_NODES, max(RESCUE_GAP, limits.gap))]
        # A few nodes cannot close a gap that the windows have left wide.
        has_windows = order.step.max(initial=-1) >= WINDOW_STEPS and not order.is_long
        is_near = best.is_within(PASS_FACTORS[0] * limits.gap) and not self.is_quick
        if not has_windows or limits.nodes > FEW_NODES or is_near:
            stages.insert(0, (limits.nodes, limits.gap))
        for nodes, gap in stages:
            if not best.is_within(gap):
                whole = self.branch_and_bound(program, self._left(gap, nodes), best.point)
                best = replace(better(best, whole), bound=float(np.fmax(best.bound, whole.bound)))
                status = "node limit" if whole.status == "optimal" else whole.status
        if time.monotonic() > self.deadline_s:
            status = "time limit"
        return replace(best, status="optimal" if best.is_within(limits.gap) else status)


def _windows(order: Order, shift: int) -> Iterator[Flags]:
    """The variables of some hours at a time, with those that belong to no step."""
    count = int(order.step.max(initial=-1)) + 1
    if count > WINDOW_STEPS:
        for first in range(shift, count - WINDOW_STEPS + WINDOW_STRIDE, WINDOW_STRIDE):
            yield (order.step < 0) | ((order.step >= first) & (order.step < first + WINDOW_STEPS))


def _solve_part(
    program: Program,
    point: Floats,
    free: Flags,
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
