"""The rest of a day from a measured state: follow the commitment, or else make a new one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from iceharvest.case.site import Case
from iceharvest.chance.errors import MISSING
from iceharvest.control.margins import chp_ceiling_kw, keep_clear_of_thresholds
from iceharvest.control.set_points import STEP_S, SetPoints
from iceharvest.core.profile import Seconds
from iceharvest.core.series import Series, edges_of
from iceharvest.core.state import State
from iceharvest.errors import ScheduleError
from iceharvest.layers.day_ahead import CAUTION, Attempt
from iceharvest.layers.day_inputs import DayInputs
from iceharvest.layers.dispatch import Dispatch
from iceharvest.layers.handoffs import Commitment, Schedule
from iceharvest.plant.inputs import resample
from iceharvest.results.records import LayerRecord
from iceharvest.thermal.pipe import pipe_of
from iceharvest.units.borefield.model import FREE, LIFTED

OUTPUTS = {"chp": "chp/power_kw", "boiler": "boiler/heat_kw"}
# At least this much is solved in steps of five minutes. Later steps merge up to the second length.
FINE_S = 1800
LONGEST_STEP_S = 7200
MODES = ("on", "direction", "charging", "may_run", "loop_mode", "direct_heating", "direct_cooling")
# Less missing or surplus heat than would move the loop this far is left to the local controls.
TRIFLE_K = 0.5


@dataclass(frozen=True)
class ActiveCommitment:
    """A commitment for the rest of a day, and the units that were out when it was made."""

    record: LayerRecord
    unavailable: tuple[str, ...] = ()


def unavailable(state: State) -> tuple[str, ...]:
    """The units that cannot run."""
    return tuple(name for name in OUTPUTS if (unit := getattr(state, name)) and not unit.available)


def redispatch(
    case: Case, day_inputs: DayInputs, active: ActiveCommitment | None
) -> tuple[SetPoints, ActiveCommitment | None]:
    """Set-points from `day_inputs.from_s`, and the commitment that they follow if it is new."""
    assert day_inputs.state is not None
    notes = [reason] if active and (reason := _outdated(case, day_inputs, active)) else []
    if active and not notes:
        schedule, faults = _follow(case, day_inputs, active.record, shedding=False)
        if schedule and not faults:
            return _set_points(case, schedule, False, ()), None
        notes = [f"the commitment no longer serves the load: {faults[0]}"]
    tried = []
    for number in range(len(CAUTION)):
        try:
            commitment = Attempt(case, day_inputs, number).solve()
        except ScheduleError as error:
            notes.append(f"day-ahead: {error}")
            continue
        shedding = number > 0 or bool(commitment.problems)
        schedule, faults = _follow(case, day_inputs, commitment.record, shedding)
        if schedule and schedule.status in ("optimal", "acceptable"):
            remarks = ["the commitment stopped at its time limit"] * (
                commitment.status == "time limit"
            )
            tried.append(
                (bool(faults), schedule.last_solve.objective, schedule, commitment, remarks)
            )
        if schedule and not faults:
            break
        notes.append(f"attempt {number + 1} at a new commitment: {faults[0]}")
    if not tried:
        raise ScheduleError("; ".join(notes))
    *_, schedule, commitment, remarks = min(tried, key=lambda item: item[:2])
    new = ActiveCommitment(commitment.record, unavailable(day_inputs.state))
    return _set_points(case, schedule, active is not None, (*notes, *remarks)), new


def _set_points(case: Case, schedule: Schedule, anew: bool, notes: tuple[str, ...]) -> SetPoints:
    series = schedule.record.series | chp_ceiling_kw(case, schedule.record.series)
    notes = (*notes, *schedule.problems)
    return SetPoints(case.timezone, edges_of(series), series, False, anew, notes)


def _outdated(case: Case, day_inputs: DayInputs, active: ActiveCommitment) -> str:
    """Why the plant, as measured, cannot follow the commitment; or nothing."""
    state, series = day_inputs.state, active.record.series
    assert state is not None and day_inputs.from_s is not None
    if changes := set(unavailable(state)) ^ set(active.unavailable):
        return f"the availability of the {' and the '.join(sorted(changes))} has changed"
    edges_s = edges_of(series)
    for name in OUTPUTS:
        if (keys := getattr(case, name)) and (unit := getattr(state, name)).available:
            left_h = (keys.min_up_h if unit.on else keys.min_down_h) - unit.hours_in_status
            # A unit that a ramp has delayed by minutes need not upset the day.
            until_s = day_inputs.from_s + 3600 * left_h - 2 * STEP_S
            held = (edges_s[1:] > day_inputs.from_s) & (edges_s[:-1] < until_s)
            if until_s > day_inputs.from_s and np.any(
                (series[f"{name}/on"][held] > 0.5) != unit.on
            ):
                return f"the {name} has to stay {'on' if unit.on else 'off'} for {left_h:.1f} h"
    return ""


def _follow(
    case: Case, day_inputs: DayInputs, record: LayerRecord, shedding: bool
) -> tuple[Schedule | None, list[str]]:
    """The dispatch of a commitment from now, and whatever is seriously wrong with it."""
    state, now_s = day_inputs.state, day_inputs.from_s
    assert state is not None and now_s is not None
    edges_s, fine = _horizon(case, record.series, now_s)
    commitment = Commitment(case, record, day_inputs.day, state, day_inputs.targets, ())
    upper_layer = commitment.on_steps(edges_s) | {"step_h": np.diff(edges_s) / 3600}
    _defer_modes(case, state, upper_layer, edges_s, fine)
    problem = Dispatch(
        case,
        replace(commitment, initial_state=_unloaded(case, state, upper_layer)),
        shedding=shedding,
        start=upper_layer,
        edges_s=edges_s,
    )
    keep_clear_of_thresholds(problem.plant, commitment.on_steps(edges_s), fine)
    try:
        schedule = problem.solve()
    except ScheduleError as error:
        return None, [str(error)]
    # A reserve is there to be used: its lack is told, but is no reason to commit again.
    plant, faults = problem.plant, [line for line in schedule.problems if MISSING not in line]
    if case.loop and faults:
        slack_kwh = sum(
            plant.values(slack) @ plant.inputs.step_h
            for slack in (plant.model.loop.short_kw, plant.model.loop.excess_kw)
        )
        if slack_kwh < TRIFLE_K * pipe_of(case).capacity_kwh_k.sum():
            faults = [fault for fault in faults if "the loop" not in fault.partition(":")[0]]
    return schedule, faults


def _horizon(case: Case, committed: Series, now_s: int) -> tuple[Seconds, int]:
    """The edges from now to midnight, and how many of the steps are fine ones."""
    edges_s = edges_of(committed)
    first = min(int(np.searchsorted(edges_s, now_s + FINE_S)), len(edges_s) - 1)
    fine_s = np.union1d(np.arange(now_s, edges_s[first], STEP_S), edges_s[: first + 1])
    kept_s = fine_s[fine_s >= now_s].tolist()
    count, price = len(kept_s) - 1, resample(case, edges_s).import_per_kwh
    modes = [values for path, values in committed.items() if path.rpartition("/")[2] in MODES]
    pattern = np.column_stack([price, *modes])
    for t in range(first + 1, len(edges_s) - 1):
        # The step that comes next is never merged: it is soon to be carried out.
        is_same = t > first + 1 and np.allclose(pattern[t], pattern[t - 1], rtol=0.1)
        if not is_same or edges_s[t + 1] - kept_s[-1] > LONGEST_STEP_S:
            kept_s.append(edges_s[t])
    return np.unique([*kept_s, edges_s[-1]]), count


def _defer_modes(
    case: Case, state: State, upper_layer: Series, edges_s: Seconds, fine: int
) -> None:
    """In the fine steps, give up a mode that the loop's water does not yet allow.

    The commitment meets a mode's temperature only by the end of its own, longer step.
    """
    if not (case.loop and state.loop_c):
        return
    water_c, soon = np.array(state.loop_c), slice(0, fine)
    for place, building in enumerate(case.building):
        keys, upstream_c = case.stations_of(building), water_c[: place + 1]
        if upstream_c.min() < keys.heating_supply_c + keys.approach_k - TRIFLE_K:
            upper_layer["buildings/direct_heating"][soon, place] = 0
        if upstream_c.max() > keys.cooling_supply_c - keys.approach_k + TRIFLE_K:
            upper_layer["buildings/direct_cooling"][soon, place] = 0
    keys = case.stations
    if case.borefield and water_c[-1] < case.borefield.temperature_c + keys.approach_k:
        mode = upper_layer["borefield/loop_mode"]
        mode[soon] = np.where(mode[soon] == FREE, LIFTED, mode[soon])
    if case.tower:
        wet_bulb_c = resample(case, edges_s[: fine + 1]).units["tower/coldest_outlet_c"]
        upper_layer["tower/may_run"][soon] *= water_c[-1] >= wet_bulb_c + keys.min_delta_k


def _unloaded(case: Case, state: State, upper_layer: Series) -> State:
    """A unit that is about to stop counts as unloaded: its own controls ramp it down first."""
    changes = {}
    for name in OUTPUTS:
        unit, keys = getattr(state, name), getattr(case, name)
        if keys and keys.ramp_per_h and unit.on and not upper_layer[f"{name}/on"].all():
            running_h = upper_layer["step_h"][: upper_layer[f"{name}/on"].argmin()].sum()
            most_kw = keys.rated_kw * (
                keys.min_load + 0.9 * keys.ramp_per_h * max(running_h - 1 / 12, 0)
            )
            changes[name] = unit.model_copy(update={"output_kw": min(unit.output_kw, most_kw)})
    return state.model_copy(update=changes)
