"""The emulated burners and stores, each with the limits that its own controls enforce."""

from __future__ import annotations

from dataclasses import dataclass

from iceharvest.case.families import Burner
from iceharvest.case.site import Case
from iceharvest.core.state import State, UnitState


class Engine:
    """A CHP or a boiler. It ignores a command that its minimum times forbid."""

    def __init__(self, keys: Burner, rated_kw: float, state: UnitState) -> None:
        self.keys, self.rated_kw, self.least_kw = keys, rated_kw, keys.min_load * rated_kw
        self.on, self.hours, self.output_kw = state.on, state.hours_in_status, state.output_kw
        self.available = state.available

    def reach_kw(self, hours: float) -> tuple[float, float]:
        """The lowest and highest output of the next tick. A lowest of zero means it may be off."""
        keys = self.keys
        if not self.available or (not self.on and self.hours < keys.min_down_h - 1e-9):
            return 0.0, 0.0
        ramp_kw = self.rated_kw * (keys.ramp_per_h * hours if keys.ramp_per_h else 1.0)
        if not self.on:
            return 0.0, min(max(self.least_kw, ramp_kw), self.rated_kw)
        highest_kw = min(self.output_kw + ramp_kw, self.rated_kw)
        if self.hours >= keys.min_up_h - 1e-9 and self.output_kw <= max(self.least_kw, ramp_kw):
            return 0.0, highest_kw
        return max(self.output_kw - ramp_kw, self.least_kw), highest_kw

    def run(self, output_kw: float, hours: float) -> float:
        """Take up an output, and return the money for upkeep and for any start or stop."""
        on, money = output_kw > 0, self.keys.upkeep_per_kwh * output_kw * hours
        if on != self.on:
            money += self.keys.start_cost if on else self.keys.stop_cost
            self.hours = 0.0
        self.on, self.output_kw = on, output_kw
        self.hours += hours
        return money

    def state(self) -> UnitState:
        """As a controller reads it."""
        return UnitState(
            on=self.on,
            hours_in_status=self.hours,
            output_kw=self.output_kw,
            available=self.available,
        )


@dataclass
class Reservoir:
    """A store. Its flow is positive outward, and is counted outside its losses."""

    energy_kwh: float = 0.0
    lowest_kwh: float = 0.0
    highest_kwh: float = 0.0
    charge_kw: float = 0.0
    discharge_kw: float = 0.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    loss_per_h: float = 0.0
    partly_charged_loss_kw: float = 0.0

    def reach_kw(self, hours: float) -> tuple[float, float]:
        """The most that it can take, as a negative flow, and the most that it can give."""
        room_kw = (self.highest_kwh - self.energy_kwh) / self.charge_efficiency / hours
        held_kw = (self.energy_kwh - self.lowest_kwh) * self.discharge_efficiency / hours
        return -min(max(room_kw, 0), self.charge_kw), min(max(held_kw, 0), self.discharge_kw)

    def run(self, flow_kw: float, hours: float) -> None:
        """Give or take for a tick."""
        inside_kw = flow_kw / self.discharge_efficiency
        if flow_kw < 0:
            inside_kw = flow_kw * self.charge_efficiency
        if self.energy_kwh < 0.999 * self.highest_kwh:
            inside_kw += self.partly_charged_loss_kw
        kept_kwh = self.energy_kwh * (1 - self.loss_per_h) ** hours
        self.energy_kwh = max(kept_kwh - inside_kw * hours, 0.0)


@dataclass
class Lever:
    """A heat flow that a local control may move. `gain` is the kW of heat for each kW of it."""

    value: float
    lowest: float
    highest: float
    gain: float = 1.0

    def __post_init__(self) -> None:
        self.value = min(max(self.value, self.lowest), self.highest)

    @property
    def heat_kw(self) -> float:
        """What it adds to the water."""
        return self.gain * self.value

    def pull(self, heat_kw: float, stop_at: float | None = None) -> float:
        """Add heat, or remove it, as far as its range or `stop_at` allows. Returns what it did."""
        wanted = self.value + heat_kw / self.gain
        if stop_at is not None:
            wanted = min(max(wanted, min(self.value, stop_at)), max(self.value, stop_at))
        before, self.value = self.value, min(max(wanted, self.lowest), self.highest)
        return self.gain * (self.value - before)


def open_stores(case: Case, state: State) -> tuple[Reservoir, Reservoir, Reservoir]:
    """The tank, the battery and the ground. One that is absent holds nothing."""
    tank, battery, ground = Reservoir(), Reservoir(), Reservoir()
    if hot := case.tank:
        kwh_m3 = hot.water_kj_m3_k * (hot.hot_c - hot.cold_c) / 3600
        tank = Reservoir(
            state.tank_kwh or 0.0, 0.0, kwh_m3 * hot.volume_m3, hot.heat_kw, hot.heat_kw
        )
        tank.loss_per_h, tank.partly_charged_loss_kw = hot.loss_per_h, kwh_m3 * hot.mixing_m3_h
    if cell := case.battery:
        battery = Reservoir(
            state.battery_kwh or 0.0,
            cell.min_soc * cell.energy_kwh,
            cell.max_soc * cell.energy_kwh,
            cell.power_kw,
            cell.power_kw,
            cell.charge_efficiency,
            cell.discharge_efficiency,
            cell.loss_per_h,
        )
    if field := case.borefield:
        ground = Reservoir(
            state.borefield_kwh or 0.0,
            0.0,
            field.energy_kwh,
            field.charge_kw,
            field.discharge_kw,
            field.charge_efficiency,
            field.discharge_efficiency,
            field.loss_per_h,
        )
    return tank, battery, ground
