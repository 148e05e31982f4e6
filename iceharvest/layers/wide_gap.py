"""Other commitments for a day whose gap has stayed wide under the plan's order for the borefield.

The plan's relaxation can promise a charge that no whole day delivers, and chasing a target that is
far off leads the search astray.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from iceharvest.case.site import Case
from iceharvest.core.state import held
from iceharvest.errors import ScheduleError
from iceharvest.layers.day_ahead import commit
from iceharvest.layers.day_inputs import DayInputs
from iceharvest.layers.dispatch import Dispatch
from iceharvest.layers.handoffs import Commitment, Schedule
from iceharvest.layers.tomorrow import endangers, looks_only_on_need

WIDE_GAP = 0.1


def other_ways(
    case: Case, day_inputs: DayInputs, first: Commitment, schedule: Schedule
) -> Iterator[tuple[Commitment, Schedule]]:
    """Each is dispatched to the day's own targets, so that its objective compares."""
    # A look-ahead would have chosen targets of its own.
    is_alone = looks_only_on_need(case) and first.targets is day_inputs.targets
    if not (is_alone and first.status == "node limit" and first.gap > WIDE_GAP):
        return
    later = day_inputs.later
    for variant in _variants(replace(day_inputs, later=())):
        try:
            other = commit(case, variant)
            if other.problems or (later and endangers(other, later)):
                continue
            followed = Dispatch(case, replace(other, targets=first.targets)).solve()
        except ScheduleError:
            continue
        # Whatever of the first gap it has not won is still open.
        gain = schedule.last_solve.objective - followed.last_solve.objective
        solve, wide = other.last_solve, first.last_solve
        bound = min(solve.bound, solve.objective - (wide.objective - wide.bound - gain))
        record = replace(other.record, solves=(replace(solve, bound=bound),))
        yield replace(other, record=record, targets=first.targets), followed


def _variants(day_inputs: DayInputs) -> Iterator[DayInputs]:
    """The borefield run the other way; and asked for only what the plan adds to it that day."""
    targets, state = day_inputs.targets, day_inputs.state
    if "borefield" not in targets.stores or state is None:
        return
    yield replace(day_inputs, borefield_state=-(day_inputs.borefield_state or -1))
    planned_kwh, target = (
        day_inputs.upper_layer["borefield/energy_kwh"],
        targets.stores["borefield"],
    )
    level_kwh = held(state, "borefield") + target.level - float(planned_kwh[0])
    stores = targets.stores | {"borefield": replace(target, level=level_kwh)}
    yield replace(day_inputs, targets=replace(targets, stores=stores))
