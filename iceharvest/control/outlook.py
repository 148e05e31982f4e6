"""What a dispatch foresees, and whether that is news enough for a new commitment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from iceharvest.accounts.ledger import IMPORT
from iceharvest.accounts.meter import has_demand_charge, peak_import_kw
from iceharvest.case.kind import GIVES, Carrier
from iceharvest.case.members import ports_of
from iceharvest.case.site import Case
from iceharvest.chance.errors import MISSING
from iceharvest.control.peak import expected_peak_kw
from iceharvest.core.series import Series, edges_of
from iceharvest.core.state import held
from iceharvest.layers.day_inputs import DayInputs
from iceharvest.layers.look_ahead import main_prices, prices_differ
from iceharvest.layers.solving import describe
from iceharvest.plant.model import Plant

# A peak this far above the foreseen one is worth a new commitment, and a shortfall this far.
NEW_PEAK_SHARE, NEW_SHORTFALL_SHARE = 0.005, 0.1
# A later day's model only estimates the loop, so less than this is not told.
LEAST_SHORTFALL_KW = 0.01


@dataclass(frozen=True)
class Outlook:
    """A commitment keeps that of its first dispatch. One from a run has none of it."""

    peak_kw: float = 0.0
    """The month's peak, with the risk from errors."""
    engine_is_idle: bool = False
    """One that could run stands still in a step that sets that peak."""
    short_kwh: float = 0.0
    """What the later days' balances leave open."""
    shortfalls: tuple[str, ...] = ()
    prices: tuple[float, ...] = ()
    """Of the later days."""


def outlook_of(plant: Plant, day_inputs: DayInputs, series: Series) -> Outlook:
    """That of a solved dispatch."""
    short_kwh, shortfalls = 0.0, []
    for day in plant.later:
        for meaning, slack in day.slacks.items():
            if (
                MISSING not in meaning
                and (short_kw := day.values(slack)).max() > LEAST_SHORTFALL_KW
            ):
                short_kwh += float(short_kw @ day.inputs.step_h)
                shortfalls += describe(day, f"after midnight, {meaning}", short_kw)
    prices = tuple(price for day in plant.later for price in main_prices(day.inputs).tolist())
    peak_kw, is_idle, state = 0.0, False, day_inputs.state
    if has_demand_charge(plant.case) and state:
        peak_kw, sets_it = expected_peak_kw(plant)
        is_idle = any(
            held(state, item.key).available and not series[item.path("on")][sets_it].all()
            for item, _ in ports_of(plant.case, Carrier.POWER, GIVES)
            if item.kind.has_status
        )
    return Outlook(peak_kw, is_idle, short_kwh, tuple(shortfalls), prices)


def news(case: Case, day_inputs: DayInputs, committed: Series, then: Outlook, now: Outlook) -> str:
    """What the commitment did not know and could answer; or nothing."""
    assert day_inputs.state is not None
    if now.short_kwh > (1 + NEW_SHORTFALL_SHARE) * then.short_kwh:
        return f"the commitment leaves a later day short: {now.shortfalls[0]}"
    if len(now.prices) == len(then.prices) > 0:
        is_repriced = prices_differ(np.array(now.prices), np.array(then.prices))
    else:
        is_repriced = any(day.is_repriced for day in day_inputs.later)
    if is_repriced:
        return "the prices after midnight have changed since the commitment"
    if now.engine_is_idle:
        foreseen_kw = max(
            then.peak_kw,
            day_inputs.state.month_peak_kw,
            day_inputs.targets.month_peak_kw,
            peak_import_kw(case, edges_of(committed), committed[IMPORT]),
        )
        if now.peak_kw > (1 + NEW_PEAK_SHARE) * foreseen_kw:
            return "under the commitment the month would risk a new peak"
    return ""
