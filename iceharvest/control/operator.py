"""Set-points on demand, by a deadline, in a process that keeps the day's commitment."""

from __future__ import annotations

import datetime
from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

from iceharvest.case.site import Case
from iceharvest.control.dispatcher import Dispatcher
from iceharvest.control.redispatch import ActiveCommitment
from iceharvest.control.set_points import STEP_S, SetPoints
from iceharvest.core.state import State
from iceharvest.errors import InputError
from iceharvest.layers.handoffs import Commitment, Plan


class Operator:
    """Gives a plant its set-points, call after call. Use it in a `with` block, or `close` it.

    Args:
        case: The site, whose series are the forecasts.
        plan: The long-term plan, or a file that holds one.
        commitment: One to follow on its day. Otherwise the first call of a day commits.
    """

    def __init__(
        self, case: Case, plan: Plan | str | Path, commitment: Commitment | None = None
    ) -> None:
        self._dispatcher = Dispatcher(case, plan)
        self._dispatcher.active = ActiveCommitment(commitment.record) if commitment else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the solver's process, if there is one."""
        self._dispatcher.close()

    def set_points(
        self,
        at: str | datetime.datetime,
        state: State | None = None,
        *,
        forecast: Case | None = None,
        deadline_s: float | None = None,
    ) -> SetPoints:
        """The orders for the rest of the day. If the optimiser fails, the rules answer instead.

        Args:
            at: A time, on the case's clock unless it has an offset, or "now".
            state: The measurements. What it leaves out is taken from the plan.
            forecast: The same site with newer series. It is kept for later calls.
            deadline_s: The rules answer if the optimiser has not within these seconds.
        """
        case = forecast or self._dispatcher.case
        return self._dispatcher.answer(case, time_of(case, at, 1), state, deadline_s)


def time_of(case: Case, at: str | datetime.datetime, step_s: int = STEP_S) -> int:
    """A time, on the case's clock unless it names its own, rounded down to a step."""
    try:
        if at == "now":
            at = datetime.datetime.now(datetime.UTC)
        at = datetime.datetime.fromisoformat(at) if isinstance(at, str) else at
    except ValueError:
        raise InputError(f'"{at}" is not a time such as 2023-01-24T14:05, or "now"') from None
    if at.tzinfo is None:
        zone = ZoneInfo(case.timezone)
        naive = datetime.datetime.combine(at.date(), at.time())
        first, second = (naive.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            raise InputError(f"the clock skips or repeats {naive}: add its offset, as in -05:00")
        at = first
    return int(at.timestamp()) // step_s * step_s
