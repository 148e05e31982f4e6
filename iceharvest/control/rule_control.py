"""The rule-based controller: the fallback of live operation, and the rival in a trial."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np

from iceharvest.case.site import ONE_DAY, Case
from iceharvest.control import rules
from iceharvest.core.profile import Floats
from iceharvest.core.state import State
from iceharvest.layers.handoffs import Plan
from iceharvest.plant.inputs import Inputs, resample
from iceharvest.thermal.heat_pump import COOLING, HEATING, HeatPump
from iceharvest.thermal.pipe import pipe_of
from iceharvest.thermal.water import CP_KJ_KG_K
from iceharvest.units.chp.model import efficiency_at

HISTORY_DAYS = 28
# Between the two thresholds of the smoothing, so that with no history it changes nothing.
NO_HISTORY_SHARE = 0.35
# The loop floats this far on harvested heat before anything is bought or thrown away.
FLOAT_K = 3.0
RETURN_H = 1.0
# The flow keeps the spread along the loop to this, or to less where a direct mode is meant.
SPREAD_K, DIRECT_SPREAD_K = 6.0, 3.0


def needs_kw(case: Case, inputs: Inputs, loop_c: float) -> tuple[Floats, Floats]:
    """The site's electric load, and the heat that the plant must give, in each step."""
    power_kw, heat_kw = inputs.plug_kw.sum(axis=1), inputs.heating_kw.sum(axis=1)
    if case.loop is None:
        return power_kw + inputs.cooling_kw.sum(axis=1) / case.baseline.chiller_cop, heat_kw
    heat_kw = np.zeros(len(heat_kw))
    for place, building in enumerate(case.building):
        keys = case.stations_of(building)
        for pump, load_kw, may_be_direct in (
            (
                HeatPump(HEATING, keys.heating_supply_c, keys),
                inputs.heating_kw,
                keys.direct_heating,
            ),
            (
                HeatPump(COOLING, keys.cooling_supply_c, keys),
                inputs.cooling_kw,
                keys.direct_cooling,
            ),
        ):
            is_direct = may_be_direct and pump.sign * (loop_c - pump.direct_c) <= 0
            lift_kw = load_kw[:, place] * (
                0.0 if is_direct else pump.inverse_cop(loop_c, keys.min_delta_k)
            )
            power_kw = power_kw + lift_kw
            heat_kw -= pump.sign * pump.loop_heat_kw(load_kw[:, place], lift_kw)
    return power_kw, heat_kw


@dataclass(frozen=True)
class Outlook:
    """What is known of a day at its start, by minute: its prices, and the days before it."""

    start_s: int
    inputs: Inputs
    ahead: Floats
    peaks: list[rules.Peak]
    borefield_state: int
    ground_heat_per_kwh: float


class RuleController:
    """Decides a minute at a time. Of the case's loads it reads only days that are past."""

    def __init__(
        self,
        case: Case,
        plan: Plan | None,
        loop_c: float,
        smooth: bool = True,
        hold_h: float = 1 / 60,
    ) -> None:
        self.case, self._plan, self.loop_c, self._smooth = case, plan, loop_c, smooth
        self._outlook: Outlook | None = None
        # A store's order must not fill or empty it before the next decision.
        self._per_h = 1 / hold_h
        self._pipe = pipe_of(case) if case.loop else None
        self._efficiency = (
            case.boiler.efficiency if case.boiler else case.baseline.boiler_efficiency
        )

    def decide(
        self, time_s: int, state: State, power_kw: float, heat_kw: float
    ) -> dict[str, float]:
        """The set-points, from the last minute's electric load and the last ten's heat demand."""
        outlook = self._outlook_at(time_s)
        now, orders = (time_s - outlook.start_s) // 60, dict[str, float]()
        need_kw = heat_kw + self._steer_loop(state, heat_kw, orders)
        charge_kw, floor_kwh = self._battery_plan(outlook, now, state)
        chp_kw = self._switch_chp(outlook, now, state, power_kw, need_kw, charge_kw, orders)
        if battery := self.case.battery:
            assert state.battery_kwh is not None
            spare_kw = self._per_h * (state.battery_kwh - floor_kwh) * battery.discharge_efficiency
            discharge_kw = max(min(power_kw - chp_kw, spare_kw, battery.power_kw), 0.0)
            orders["battery/charge_kw"] = charge_kw
            orders["battery/discharge_kw"] = 0.0 if charge_kw else discharge_kw
        self._share_heat(outlook, now, state, need_kw, chp_kw, orders)
        return orders

    def _outlook_at(self, time_s: int) -> Outlook:
        outlook = self._outlook
        if outlook is None or not outlook.start_s <= time_s < outlook.inputs.edges_s[-1]:
            self._outlook = outlook = self._look_out(self.case.date_of(time_s))
        return outlook

    def _look_out(self, day: datetime.date) -> Outlook:
        case, plan = self.case, self._plan
        today = resample(case, case.step_edges_s(day, 1))
        minutes, first = len(today.step_h), case.days[0]
        state, value = 0, 0.0
        if plan and case.borefield:
            state = plan.borefield_state(day)
            value = plan.targets(day).stores["borefield"].value_per_kwh
        # Past days of the same kind, weekday or weekend, at today's prices.
        past = [day - back * ONE_DAY for back in range(1, HISTORY_DAYS + 1)]
        past = [d for d in past if d >= first and (d.weekday() > 4) == (day.weekday() > 4)]
        needs = np.array(
            [
                [np.resize(kw, minutes) for kw in needs_kw(case, inputs, self.loop_c)]
                for inputs in (resample(case, case.step_edges_s(d, 1)) for d in past)
            ]
        ).reshape(len(past), 2, minutes)
        share_on = np.full(minutes, NO_HISTORY_SHARE * bool(case.chp))
        if case.chp and past:
            share_on = self._pays(today, slice(None), needs[:, 0], needs[:, 1], value).mean(axis=0)
        padded = np.append(share_on, np.full(rules.LOOK_AHEAD_MIN, share_on[-1]))
        ahead = np.lib.stride_tricks.sliding_window_view(padded[1:], rules.LOOK_AHEAD_MIN).max(
            axis=1
        )
        load_kw = needs[:, 0].mean(axis=0) if past else np.full(minutes, np.inf)
        peaks = self._share_battery(today, load_kw, share_on)
        return Outlook(int(today.edges_s[0]), today, ahead, peaks, state, value)

    def _share_battery(self, today: Inputs, load_kw: Floats, share_on: Floats) -> list[rules.Peak]:
        battery, chp = self.case.battery, self.case.chp
        if battery is None:
            return []
        running_kw = (chp.power_kw if chp else 0.0) * (share_on >= rules.FILL_GAP_SHARE)
        surplus_price = np.inf
        if chp:
            # A unit that cannot turn down makes its surplus for nothing.
            fuel_per_kwh = today.gas_per_kwh.mean() / efficiency_at(chp, chp.power_kw)
            surplus_price = (chp.min_load < 1) * (fuel_per_kwh + chp.upkeep_per_kwh)
        return rules.share_battery(
            today.import_per_kwh,
            (load_kw - running_kw).clip(0),
            (running_kw - load_kw).clip(0),
            surplus_price,
            battery.power_kw,
            (battery.max_soc - battery.min_soc) * battery.energy_kwh / battery.charge_efficiency,
            battery.charge_efficiency * battery.discharge_efficiency,
            battery.upkeep_per_kwh,
        )

    def _running(self, power_kw: Floats | float) -> tuple[Floats, Floats, Floats]:
        """The CHP's power, heat and fuel: at full load, unless the grid may not take the rest."""
        chp, grid = self.case.chp, self.case.grid
        assert chp is not None
        taken_kw = power_kw + (grid.export_kw if grid else 0.0)
        chp_kw = np.clip(taken_kw, max(chp.min_load, 1e-6) * chp.power_kw, chp.power_kw)
        fuel_kw = chp_kw / efficiency_at(chp, chp_kw)
        return chp_kw, chp.heat_recovery * (fuel_kw - chp_kw), fuel_kw

    def _pays(
        self,
        inputs: Inputs,
        now: int | slice,
        power_kw: Floats | float,
        heat_kw: Floats | float,
        spare_heat_per_kwh: float,
    ) -> Floats:
        """The benefit switch. Heat beyond the demand is worth what the ground pays for it."""
        chp, gas_per_kwh = self.case.chp, inputs.gas_per_kwh[now]
        assert chp is not None
        chp_kw, chp_heat_kw, fuel_kw = self._running(power_kw)
        prices = inputs.import_per_kwh[now], gas_per_kwh / self._efficiency
        benefit = rules.benefit_per_h(power_kw, heat_kw, chp_kw, chp_heat_kw, *prices)
        benefit += np.maximum(chp_kw - power_kw, 0) * inputs.export_per_kwh[now]
        if self.case.borefield:
            spare_kw = np.clip(
                chp_heat_kw - np.maximum(heat_kw, 0), 0, self.case.borefield.charge_kw
            )
            benefit += spare_kw * max(spare_heat_per_kwh, 0.0)
        fits = chp_kw <= power_kw + (self.case.grid.export_kw if self.case.grid else 0.0) + 1e-9
        return np.asarray(fits & (benefit > fuel_kw * gas_per_kwh + chp.upkeep_per_kwh * chp_kw))

    def _switch_chp(
        self,
        outlook: Outlook,
        now: int,
        state: State,
        power_kw: float,
        heat_kw: float,
        charge_kw: float,
        orders: dict[str, float],
    ) -> float:
        case, chp, unit = self.case, self.case.chp, state.chp
        if chp is None or unit is None:
            return 0.0
        wish = bool(self._pays(outlook.inputs, now, power_kw, heat_kw, outlook.ground_heat_per_kwh))
        # Whatever it costs, it runs if the grid or the boiler cannot carry the load.
        most_kw = case.grid.import_kw if case.grid else 0.0
        has_boiler = case.boiler and state.boiler and state.boiler.available
        must = most_kw is not None and power_kw > 0.95 * most_kw
        must |= heat_kw > (case.boiler.heat_kw if case.boiler and has_boiler else 0.0)
        ahead = outlook.ahead[now] if self._smooth else NO_HISTORY_SHARE
        rested = unit.hours_in_status >= chp.min_down_h
        on = rules.next_status(unit.on, wish, ahead, rested) or (must and (unit.on or rested))
        on = unit.available and (on or (unit.on and unit.hours_in_status < chp.min_up_h))
        orders["chp/on"] = float(on)
        orders["chp/power_kw"] = on * float(self._running(power_kw + charge_kw)[0])
        orders["chp/ceiling_kw"] = orders["chp/power_kw"]
        return orders["chp/power_kw"]

    def _battery_plan(self, outlook: Outlook, now: int, state: State) -> tuple[float, float]:
        """The charging now, and the level below which the energy belongs to other peaks."""
        battery = self.case.battery
        if battery is None or state.battery_kwh is None:
            return 0.0, 0.0
        later = [peak for peak in outlook.peaks if peak.start > now]
        floor_kwh = battery.min_soc * battery.energy_kwh
        floor_kwh += (
            battery.charge_efficiency * sum(p.charge_kw[: now + 1].sum() for p in later) / 60
        )
        lacking_kw = 60 * (floor_kwh - state.battery_kwh) / battery.charge_efficiency
        room_kwh = battery.max_soc * battery.energy_kwh - state.battery_kwh
        planned_kw = sum(peak.charge_kw[now] for peak in later)
        charge_kw = max(min(planned_kw, lacking_kw, self._per_h * room_kwh), 0.0)
        in_peak = any(peak.start <= now < peak.end for peak in outlook.peaks)
        return float(charge_kw), float(floor_kwh if in_peak else np.inf)

    def _steer_loop(self, state: State, heat_kw: float, orders: dict[str, float]) -> float:
        """Set the flow, and return the heat beyond the demand that holds the loop in its range."""
        loop, keys = self.case.loop, self.case.stations
        if loop is None or self._pipe is None or state.loop_c is None:
            return 0.0
        mean_c = self._pipe.mean_c(state.loop_c)
        is_direct = not keys.cooling_supply_c < self.loop_c < keys.heating_supply_c
        float_k = 0.5 if is_direct else FLOAT_K
        rate_kw_k = abs(heat_kw) / (DIRECT_SPREAD_K if is_direct else SPREAD_K)
        flow_kg_s = min(max(rate_kw_k / CP_KJ_KG_K, loop.min_flow_kg_s), loop.max_flow_kg_s)
        orders["loop/flow_kg_s"], orders["loop/mean_c"] = flow_kg_s, mean_c
        # Within its range the loop's own water takes up the demand; toward the edge, ever less.
        edge_c = self.loop_c - float_k * np.sign(heat_kw)
        pull_kw = (edge_c - mean_c) * self._pipe.capacity_kwh_k.sum() / RETURN_H
        is_inside = abs(mean_c - self.loop_c) <= float_k
        return float(np.clip(pull_kw, -abs(heat_kw), abs(heat_kw)) if is_inside else pull_kw)

    def _share_heat(
        self,
        outlook: Outlook,
        now: int,
        state: State,
        need_kw: float,
        chp_kw: float,
        orders: dict[str, float],
    ) -> None:
        """Demand draws on the CHP, tank, ground and boiler. Only the CHP fills the tank."""
        case, field, tank = self.case, self.case.borefield, self.case.tank
        made_kw = float(self._running(chp_kw)[1]) if chp_kw else 0.0
        short_kw, spare_kw = max(need_kw - made_kw, 0.0), max(made_kw - max(need_kw, 0.0), 0.0)
        if tank and state.tank_kwh is not None:
            orders["tank/discharge_kw"] = min(short_kw, tank.heat_kw, self._per_h * state.tank_kwh)
            room_kw = max(self._per_h * (tank.capacity_kwh - state.tank_kwh), 0.0)
            orders["tank/charge_kw"] = min(spare_kw, tank.heat_kw, room_kw)
            short_kw -= orders["tank/discharge_kw"]
            spare_kw -= orders["tank/charge_kw"]
        surplus_kw = max(-need_kw, 0.0)
        if field and state.borefield_kwh is not None:
            raised = field.discharge_cop / (field.discharge_cop - 1)
            price = outlook.inputs.import_per_kwh[now] * (not chp_kw)
            cost = (outlook.ground_heat_per_kwh + price * (raised - 1)) / raised
            pays = cost < outlook.inputs.gas_per_kwh[now] / self._efficiency or not case.boiler
            discharges = outlook.borefield_state < 0 and pays and state.borefield_kwh > 0
            charges = outlook.borefield_state > 0 and state.borefield_kwh < field.energy_kwh
            from_loop_kw = charges * min(surplus_kw, 0.8 * field.charge_kw) * bool(case.loop)
            orders["borefield/discharge_kw"] = discharges * min(
                short_kw / raised, field.discharge_kw
            )
            orders["borefield/loop_charge_kw"] = from_loop_kw
            from_header_kw = charges * min(spare_kw, field.charge_kw - 1.25 * from_loop_kw)
            orders["borefield/header_charge_kw"] = from_header_kw
            short_kw -= raised * orders["borefield/discharge_kw"]
            spare_kw, surplus_kw = spare_kw - from_header_kw, surplus_kw - from_loop_kw
        if case.chp:
            orders["chp/heat_kw"] = max(made_kw - spare_kw, case.chp.jacket_share * made_kw)
            surplus_kw += orders["chp/heat_kw"] - (made_kw - spare_kw)
        if case.boiler:
            orders["boiler/heat_kw"] = min(short_kw, case.boiler.heat_kw)
            orders["boiler/on"] = float(short_kw > 0)
        if case.tower and case.loop:
            orders["tower/heat_kw"] = min(surplus_kw, case.tower.heat_kw)
