"""Set-points on demand, by a deadline, in a process that keeps the day's commitment."""

from __future__ import annotations

import datetime
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Self
from zoneinfo import ZoneInfo

import numpy as np

from iceharvest.case.change import changed
from iceharvest.case.members import level_paths
from iceharvest.case.site import ONE_DAY, Case
from iceharvest.control.redispatch import OUTPUTS, ActiveCommitment, redispatch
from iceharvest.control.rule_control import RuleController, needs_kw
from iceharvest.control.set_points import PATHS, STEP_S, SetPoints
from iceharvest.core.series import edges_of
from iceharvest.core.state import State, UnitState
from iceharvest.errors import InputError, ScheduleError
from iceharvest.layers.day_inputs import DayInputs, cut_to_days, inputs_for_day, require_fit
from iceharvest.layers.handoffs import Commitment, Plan, as_day
from iceharvest.layers.year import Scheduler
from iceharvest.parallel.process import SolverProcess, WorkerLostError
from iceharvest.parallel.workers import Workers
from iceharvest.plant.inputs import resample
from iceharvest.solvers.solve import require_solver
from iceharvest.thermal.pipe import pipe_of

# A re-commitment takes up to three solves in turn, and each gets this share of the time left.
SOLVE_SHARE = 0.3
# Kept back from the deadline, to stop the solver and hand over the answer.
HANDOVER_S = 0.2
FALLBACK_S = 1800
# The fallback holds the loop where it is, but this share of its range away from either limit.
FALLBACK_MARGIN_SHARE = 0.1


class Operator:
    """Gives a plant its set-points, call after call. Use it in a `with` block, or `close` it."""

    def __init__(
        self, case: Case, plan: Plan | str | Path, commitment: Commitment | None = None
    ) -> None:
        require_solver(case.solver.name)
        self._plan = Plan.load(plan) if isinstance(plan, str | Path) else plan
        require_fit(case, self._plan.case)
        self._case = case
        self._active = ActiveCommitment(commitment.record) if commitment else None
        self._process: SolverProcess | None = None
        self._workers = Workers()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the solver's process, if there is one."""
        if self._process:
            self._process.close()
        self._process = None

    def set_points(
        self,
        at: str | datetime.datetime,
        state: State | None = None,
        *,
        forecast: Case | None = None,
        deadline_s: float | None = None,
    ) -> SetPoints:
        """The orders from `at` on. What `state` leaves out is taken from the plan.

        `forecast` is the same site with newer series, and is kept for later calls. If the optimiser
        fails, or has not answered within `deadline_s`, the rules answer in its place.
        """
        case = forecast or self._case
        return self._answer(case, time_of(case, at), state, deadline_s)

    def _answer(
        self, case: Case, now_s: int, state: State | None, deadline_s: float | None
    ) -> SetPoints:
        began = time.monotonic()
        if deadline_s is not None and not 0 <= deadline_s < np.inf:
            raise InputError(f"the deadline must be a number of seconds, not {deadline_s}")
        day = as_day(case, case.date_of(now_s))
        day_inputs, notes = self._day_inputs(case, day, now_s, state or State())
        self._case = case
        active = self._active
        if active and not (edges := edges_of(active.record.series))[0] <= now_s < edges[-1]:
            active = None
        # Ready before the solver starts, so that nothing is left to do at the deadline.
        spare = self._by_rules(case, day_inputs) if deadline_s is not None else None
        try:
            left_s = None if deadline_s is None else deadline_s - (time.monotonic() - began)
            answer, new = self._solve(cut_to_days(case, day), day_inputs, active, left_s)
            self._active = new or active
        except InputError:
            raise
        except Exception as error:  # A plant needs its orders, whatever went wrong.
            cause = str(error)
            if not isinstance(error, ScheduleError):
                cause, self._active = repr(error), None
            answer = replace(spare or self._by_rules(case, day_inputs), notes=(cause,))
        return replace(answer, notes=(*notes, *answer.notes))

    def _solve(
        self,
        case: Case,
        day_inputs: DayInputs,
        active: ActiveCommitment | None,
        left_s: float | None,
    ) -> tuple[SetPoints, ActiveCommitment | None]:
        # The mixing layer costs little, and its binaries would never fit a measured level.
        changes: dict[str, Any] = {"tank.mixing_m3_h": 0.0} if case.tank else {}
        if left_s is None:
            patience_s = Scheduler(case, None, self._workers).patience_s
            return self._workers.call(
                redispatch, changed(case, changes), day_inputs, active, timeout_s=patience_s
            )
        if left_s <= HANDOVER_S:
            raise ScheduleError("the deadline left no time to optimise")
        changes["solver.time_limit_s"] = min(case.solver.time_limit_s, SOLVE_SHARE * left_s)
        self._process, began = self._process or SolverProcess(), time.monotonic()
        arguments = (changed(case, changes), day_inputs, active)
        try:
            return self._process.call(redispatch, arguments, left_s - HANDOVER_S)
        except WorkerLostError:
            # Started now, so that its start does not eat the next call's time.
            self._process = SolverProcess()
            if time.monotonic() - began < left_s - HANDOVER_S:
                raise
            raise ScheduleError("the optimiser had not answered by the deadline") from None

    def _day_inputs(
        self, case: Case, day: datetime.date, now_s: int, given: State
    ) -> tuple[DayInputs, list[str]]:
        """The day from now, with the state made possible, and a note on each value so moved."""
        known = {key: value for key, value in given if value is not None}
        day_inputs = inputs_for_day(
            case, self._plan, day, State(**self._planned(now_s) | known), now_s
        )
        state = day_inputs.state
        assert state is not None
        if case.loop and state.loop_c:
            inside_c = np.clip(state.loop_c, case.loop.min_c, case.loop.max_c)
            flow_kg_s = state.flow_kg_s and float(
                np.clip(state.flow_kg_s, case.loop.min_flow_kg_s, case.loop.max_flow_kg_s)
            )
            state = state.model_copy(
                update={"loop_c": tuple(inside_c.tolist()), "flow_kg_s": flow_kg_s}
            )
        notes = [
            f"state: {key} is out of bounds, and is taken at its limit"
            for key, value in known.items()
            if key not in OUTPUTS and not np.allclose(value, getattr(state, key), 0, 1e-3)
        ]
        return replace(day_inputs, state=state), notes

    def _planned(self, now_s: int) -> dict[str, Any]:
        """The plan's state at the last of its steps to have ended."""
        plan, day = self._plan, self._plan.case.date_of(now_s)
        series, first = plan.record.series, plan.rows_of(day)[0]
        row = int(np.searchsorted(series["time"], now_s, side="right")) - 2
        if row < first:
            return {}
        fields: dict[str, Any] = {
            f"{name}_kwh": float(series[path][row]) for name, path in level_paths(plan.case).items()
        }
        if plan.case.loop:
            fields["loop_c"] = (float(series["loop/mean_c"][row]),)
        for name, path in OUTPUTS.items():
            if path in series:
                on = bool(series[f"{name}/on"][row] > 0.5)
                fields[name] = UnitState(on=on, output_kw=on * float(series[path][row]))
        return fields

    def _by_rules(self, case: Case, day_inputs: DayInputs) -> SetPoints:
        """One decision of the rules, to be held for half an hour."""
        state, now_s = day_inputs.state, day_inputs.from_s
        assert state is not None and now_s is not None
        end_s = min(now_s + FALLBACK_S, case.midnight_s(day_inputs.day + ONE_DAY))
        edges_s, loop_c = np.array([now_s, end_s]), 0.0
        if case.loop and state.loop_c:
            margin_k = FALLBACK_MARGIN_SHARE * (case.loop.max_c - case.loop.min_c)
            mean_c = pipe_of(case).mean_c(state.loop_c)
            loop_c = min(max(mean_c, case.loop.min_c + margin_k), case.loop.max_c - margin_k)
        power_kw, heat_kw = (float(kw[0]) for kw in needs_kw(case, resample(case, edges_s), loop_c))
        rules = RuleController(case, self._plan, loop_c, hold_h=(end_s - now_s) / 3600)
        orders = rules.decide(now_s, state, power_kw, heat_kw)
        series = {path: np.array([orders[path]], float) for path in PATHS if path in orders}
        return SetPoints(case.timezone, edges_s, series, fallback=True)


def time_of(case: Case, at: str | datetime.datetime) -> int:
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
    return int(at.timestamp()) // STEP_S * STEP_S
