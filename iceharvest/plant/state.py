"""The plant's state between two windows."""

from __future__ import annotations

from iceharvest.case.fields import NonNegative, Number, Section


class UnitState(Section):
    """What a CHP or a boiler must remember."""

    on: bool = False
    hours_in_status: NonNegative = 8760.0
    output_kw: NonNegative = 0.0
    """Mean output in the last step: power for a CHP, heat for a boiler."""
    available: bool = True
    """False for a unit that has tripped or is locked out. It then stays off for the window."""


class State(Section):
    """Everything that one day leaves to the next. What is None is taken from the plan."""

    tank_kwh: Number | None = None
    battery_kwh: Number | None = None
    borefield_kwh: Number | None = None
    loop_c: tuple[Number, ...] | None = None
    """The water in the pipe to each building, then in the return pipe; or one value for all."""
    flow_kg_s: Number | None = None
    chp: UnitState | None = None
    boiler: UnitState | None = None
    month_peak_kw: NonNegative = 0.0
    """The highest metered import so far in this calendar month."""
