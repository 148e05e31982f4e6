"""The compromise once more: its sizes held, on more typical days, and steered as a run is."""

from __future__ import annotations

from dataclasses import replace

from iceharvest.case.site import Case
from iceharvest.sizing.point import Goal, Point, try_point
from iceharvest.sizing.problem import SizingProblem

# A few days average away the weather that a store cannot bridge, and so flatter a design.
FINER_CLUSTERS = 24


def is_worthwhile(case: Case) -> bool:
    """Whether there are finer days to be had. A payback limit must hold for the figures shown."""
    keys = case.design
    is_coarse = keys.days == "clustered" and keys.clusters < min(FINER_CLUSTERS, len(case.days))
    return is_coarse and not keys.max_payback_years


def on_finer_days(problem: SizingProblem, point: Point) -> Point | None:
    """The same design with its operation worked out again, or None if it then falls short."""
    keys = problem.case.design.model_copy(update={"clusters": FINER_CLUSTERS, "budget": None})
    held = [
        replace(item, least=size, most=size, needed=size > 0)
        for item in problem.candidates
        for size in [point.sizes[item.name]]
    ]
    finer = SizingProblem.of(problem.case.model_copy(update={"design": keys}), held)
    # The peak days are already served, and carry no cost.
    finer = replace(finer, days=replace(finer.days, peaks={}))
    again = try_point(finer, Goal(price_per_t=point.steering_per_t))
    if again is None:
        return None
    return replace(
        point,
        operating_cost=again.operating_cost,
        emissions_t=again.emissions_t,
        marginal_t=again.marginal_t,
        traded_t=again.traded_t,
        typical_days=again.typical_days,
        status=again.status if point.status == "optimal" else point.status,
        gap=max(point.gap, again.gap),
        seconds=point.seconds + again.seconds,
    )
