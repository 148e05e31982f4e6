"""A cyclic day as one MINLP for SCIP: the exact physics, with every binary free.

It is written from docs/model.md and shares only the inputs and the pipe's constants with the
layers. It has no borefield, mixing layer or export, and its steps outlast ramps and minimum times.
"""

import math

import numpy as np
import pyscipopt
from pyscipopt import quicksum

from iceharvest.core.profile import mean_over
from iceharvest.plant.inputs import resample
from iceharvest.solvers.scip import new_model
from iceharvest.thermal.header import MIN_DELTA_K, flow_range_kg_s
from iceharvest.thermal.pipe import pipe_of

CP = 4.186
BRANCH_SHARE = 0.8
# Wider than any difference between two temperatures.
SPAN_K = 100.0
# Only local NLP solves find feasible points here, so they get all the heuristics' time.
SEARCH = {
    "heuristics/subnlp/freq": 1,
    "heuristics/subnlp/nodesoffset": 100000,
    "heuristics/subnlp/itermin": 300,
    "heuristics/subnlp/successrateexp": 0,
    "branching/pscost/priority": 100000,
    "propagating/obbt/freq": -1,
    "timing/clocktype": 1,
    "numerics/feastol": 1e-5,
    "heuristics/subnlp/feastolfactor": 0.01,
}


class Day:
    """`model` minimises the day's cost."""

    def __init__(self, case):
        assert case.borefield is None and not case.grid.export_kw
        self.case, self.pipe = case, pipe_of(case)
        self.inputs = resample(case, case.step_edges_s(case.days[0], case.dispatch_step_min))
        self.model = new_model()
        self.costs, self._carried = [], {}
        self.steps = [Step(self, t) for t in range(len(self.inputs.step_h))]
        self.model.setObjective(quicksum(self.costs))

    def carried(self, name, t, low, high, kind="C"):
        """A state's variables in the step before and in this one, around midnight too."""
        if name not in self._carried:
            self._carried[name] = [
                self.model.addVar(vtype=kind, lb=low, ub=high) for _ in self.inputs.step_h
            ]
        return self._carried[name][t - 1], self._carried[name][t]

    def solve(self, gap, seconds):
        """`seconds` is processor time, so that a busy machine does not cut the search short."""
        self.model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.OFF)
        self.model.setParams(SEARCH | {"limits/gap": gap, "limits/time": seconds})
        self.model.optimize()
        return self.model


class Ring:
    """The loop or the header. `water_c` follows the flow from stop to stop."""

    def __init__(self, step, flows_kg_s, range_c, friction_kpa_s2_kg2):
        self.step, self.range_c = step, range_c
        self.flow = step.number(*flows_kg_s)
        # Products with the flow's inverse relax far more tightly than those with the flow.
        self.kelvin_per_kw = step.number(*(1 / (CP * flow) for flow in reversed(flows_kg_s)))
        self.first_c = self.water_c = step.number(*range_c)
        self.heats_kw = []
        main_kw = step.number()
        step.require(
            100 * CP * self.kelvin_per_kw == 100 * self.flow**-1,
            main_kw == step.pump_kw(self.flow**3, friction_kpa_s2_kg2),
        )
        step.plant_kw.append(main_kw)

    def mix(self, heat_kw, after_c=None):
        step = self.step
        after_c = step.number(*self.range_c) if after_c is None else after_c
        heat = step.number(None)
        step.require(heat == heat_kw, after_c - self.water_c == heat * self.kelvin_per_kw)
        self.water_c = after_c
        self.heats_kw.append(heat)

    def branch(self, heat_kw, range_k, pressure_kpa):
        """Returns the change of temperature across it, and its pump's power."""
        step = self.step
        delta_k, flow, heat = step.number(*range_k), step.number(), step.number()
        step.require(
            heat == heat_kw, CP * flow == heat * delta_k**-1, flow <= BRANCH_SHARE * self.flow
        )
        return delta_k, step.pump_kw(flow, pressure_kpa)

    def close(self, heat_kw):
        """The heats sum to zero, and so the water comes back to its first temperature."""
        self.step.require(quicksum(self.heats_kw) + heat_kw == 0)


class Step:
    """Every equation of one step."""

    def __init__(self, day, t):
        self.day, self.t, self.case, self.inputs = day, t, day.case, day.inputs
        case, self.hours = day.case, float(day.inputs.step_h[t])
        self.plant_kw, self.made_kw = [], []
        loop, flows = case.loop, flow_range_kg_s(case)
        self.loop = Ring(
            self,
            (loop.min_flow_kg_s, loop.max_flow_kg_s),
            (loop.min_c, loop.max_c),
            day.pipe.friction_kpa_s2_kg2,
        )
        friction = case.header.pressure_drop_kpa / flows[1] ** 2
        self.header = Ring(self, flows, (loop.min_c, case.header.max_c), friction)
        loads_kw = [self.add_building(place) for place in range(len(case.building))]
        self.add_pipe(len(case.building))
        for name in ("chp", "tank", "boiler", "tower", "battery"):
            if section := getattr(case, name):
                getattr(self, f"add_{name}")(section)
        self.add_exchanger()
        self.add_feeder(loads_kw)

    def number(self, low=0.0, high=None):
        return self.day.model.addVar(lb=low, ub=high)

    def binary(self, allowed=True):
        return self.day.model.addVar(vtype="B", ub=int(allowed))

    def require(self, *conditions):
        for condition in conditions:
            self.day.model.addCons(condition)

    def pay(self, rate, price):
        self.day.costs.append(self.hours * float(price) * rate)

    def pump_kw(self, flow_kg_s, pressure_kpa):
        return flow_kg_s * (pressure_kpa / (1000 * self.case.loop.pump_efficiency))

    def add_pipe(self, place):
        pipe = self.day.pipe
        before_c, node_c = self.day.carried(f"node {place}", self.t, *self.loop.range_c)
        stored_kw = float(pipe.capacity_kwh_k[place]) / self.hours * (node_c - before_c)
        lost_kw = float(pipe.loss_kw_k[place]) * (node_c - float(self.inputs.ground_c[self.t]))
        self.loop.mix(-stored_kw - lost_kw, node_c)

    def add_building(self, place):
        """Returns its electric load."""
        self.add_pipe(place)
        keys, at = self.case.stations_of(self.case.building[place]), (self.t, place)
        power_kw = float(self.inputs.plug_kw[at])
        for sign, load_kw, supply_c, direct in (
            (1, self.inputs.cooling_kw[at], keys.cooling_supply_c, keys.direct_cooling),
            (-1, self.inputs.heating_kw[at], keys.heating_supply_c, keys.direct_heating),
        ):
            if load_kw:
                power_kw += self.add_station(keys, sign, float(load_kw), supply_c, direct)
        return power_kw

    def split(self, whole, modes, low, high):
        """A part for each mode, which is the whole in that mode and else zero."""
        parts = [self.number(min(low, 0), high) for _ in modes]
        for part, mode in zip(parts, modes, strict=True):
            self.require(part >= low * mode, part <= high * mode)
        self.require(quicksum(parts) == whole)
        return parts

    def add_station(self, keys, sign, load_kw, supply_c, may_be_direct):
        """It is direct, at its highest COP, or lifting. Returns its power."""
        modes = direct, saturated, lifting = self.binary(may_be_direct), *map(self.binary, (1, 1))
        poc, range_k = self.number(0, 1 / keys.cop_min), (keys.min_delta_k, keys.max_delta_k)
        heat_kw = load_kw * (1 + sign * poc)
        delta_k, pump_kw = self.loop.branch(heat_kw, range_k, keys.pressure_drop_kpa)
        inlets_c = self.split(self.loop.water_c, modes, *self.loop.range_c)
        deltas_k = self.split(delta_k, modes, *range_k)
        carnot_k = keys.carnot_efficiency * (supply_c + 273.15)
        _, unused_poc, lift_poc = (
            (sign * (inlet_c - supply_c * mode) + part_k / 2) / carnot_k
            for inlet_c, part_k, mode in zip(inlets_c, deltas_k, modes, strict=True)
        )
        self.require(
            quicksum(modes) == 1,
            sign * (inlets_c[0] - supply_c * direct) <= -keys.approach_k * direct,
            unused_poc <= saturated / keys.cop_max,
            lift_poc >= lifting / keys.cop_max,
            poc == saturated / keys.cop_max + lift_poc,
        )
        if sign < 0:
            self.require(self.loop.water_c - delta_k >= keys.min_outlet_c)
        self.loop.mix(sign * heat_kw)
        return load_kw * poc + pump_kw

    def header_branch(self, ring, heat_kw):
        header = self.case.header
        range_k = (MIN_DELTA_K, header.max_delta_k)
        delta_k, pump_kw = ring.branch(heat_kw, range_k, header.branch_pressure_drop_kpa)
        self.plant_kw.append(pump_kw)
        return delta_k

    def add_burner(self, name, unit, output_kw, rated_kw, fuel_kw, heat_kw):
        assert max(unit.min_up_h, unit.min_down_h, 1 / (unit.ramp_per_h or math.inf)) <= self.hours
        was_on, on = self.day.carried(name, self.t, 0, 1, "B")
        start = self.number()
        self.require(
            output_kw >= unit.min_load * rated_kw * on,
            output_kw <= rated_kw * on,
            start >= on - was_on,
            self.header.water_c + self.header_branch(self.header, heat_kw)
            <= self.case.header.max_c,
        )
        self.header.mix(heat_kw)
        # A cyclic day has as many stops as starts.
        self.pay(start, (unit.start_cost + unit.stop_cost) / self.hours)
        self.pay(output_kw, unit.upkeep_per_kwh)
        self.pay(fuel_kw, self.inputs.gas_per_kwh[self.t])
        return on

    def add_chp(self, chp):
        power_kw, fuel_kw, heat_kw = self.number(0, chp.power_kw), self.number(), self.number()
        on = self.add_burner("chp", chp, power_kw, chp.power_kw, fuel_kw, heat_kw)
        # While it is off, `part` rests at the lowest load and that load's fuel is taken off again.
        part, burnt = self.number(chp.min_load, 1), self.number()
        constant, slope, bend = chp.part_load_curve

        def efficiency(share):
            return chp.efficiency * (constant + slope * share + bend * share * share)

        resting = chp.min_load / efficiency(chp.min_load)
        recoverable_kw = chp.heat_recovery * (fuel_kw - power_kw)
        self.require(
            power_kw == chp.power_kw * (part - chp.min_load * (1 - on)),
            burnt * efficiency(part) == part,
            fuel_kw == chp.power_kw * (burnt - resting * (1 - on)),
            heat_kw <= recoverable_kw,
            heat_kw >= chp.jacket_share * recoverable_kw,
        )
        # Implied lines on both sides of the curve, which SCIP would find only by branching.
        parts = np.linspace(chp.min_load, 1, 2001)
        curve = parts / efficiency(parts)
        for tilt in [*np.gradient(curve, parts)[::250], np.ptp(curve) / np.ptp(parts)]:
            rest, offsets = burnt - float(tilt) * part, curve - tilt * parts
            self.require(rest >= offsets.min() - 1e-6, rest <= offsets.max() + 1e-6)
        self.made_kw.append(power_kw)

    def add_boiler(self, boiler):
        heat_kw = self.number(0, boiler.heat_kw)
        fuel_kw = heat_kw / boiler.efficiency
        self.add_burner("boiler", boiler, heat_kw, boiler.heat_kw, fuel_kw, heat_kw)

    def one_way(self, most_kw):
        """A store's charge and discharge, and the binary that allows only the first."""
        charge_kw, discharge_kw, charging = self.number(), self.number(), self.binary()
        self.require(charge_kw <= most_kw * charging, discharge_kw <= most_kw * (1 - charging))
        return charge_kw, discharge_kw, charging

    def add_tank(self, tank):
        assert not tank.mixing_m3_h
        full_kwh = tank.volume_m3 * 1000 * CP * (tank.hot_c - tank.cold_c) / 3600
        before_kwh, energy_kwh = self.day.carried("tank", self.t, 0, full_kwh)
        charge_kw, discharge_kw, charging = self.one_way(tank.heat_kw)
        discharging, inlet_c, pinch_k = self.binary(), self.header.water_c, self.case.header.pinch_k
        delta_k = self.header_branch(self.header, charge_kw + discharge_kw)
        keep = (1 - tank.loss_per_h) ** self.hours
        self.require(
            energy_kwh == keep * before_kwh + self.hours * (charge_kw - discharge_kw),
            discharge_kw <= tank.heat_kw * discharging,
            inlet_c - delta_k >= tank.hot_c + pinch_k - SPAN_K * (1 - charging),
            inlet_c + delta_k <= tank.hot_c - pinch_k + SPAN_K * (1 - discharging),
        )
        self.header.mix(discharge_kw - charge_kw)

    def add_battery(self, battery):
        limits_kwh = (soc * battery.energy_kwh for soc in (battery.min_soc, battery.max_soc))
        before_kwh, energy_kwh = self.day.carried("battery", self.t, *limits_kwh)
        charge_kw, discharge_kw, _ = self.one_way(battery.power_kw)
        gain_kw = (
            battery.charge_efficiency * charge_kw - discharge_kw / battery.discharge_efficiency
        )
        self.require(energy_kwh == before_kwh + self.hours * gain_kw)
        self.made_kw.append(discharge_kw - charge_kw)
        self.pay(discharge_kw, battery.upkeep_per_kwh)

    def add_tower(self, tower):
        assert tower.evaporation is None
        keys, heat_kw, runs = self.case.stations, self.number(), self.binary()
        range_k = (keys.min_delta_k, keys.max_delta_k)
        delta_k, pump_kw = self.loop.branch(heat_kw, range_k, keys.pressure_drop_kpa)
        wet_bulb_c = mean_over(self.case.weather.wet_bulb_c, self.inputs.edges_s)[self.t]
        coldest_c = max(float(wet_bulb_c) + tower.approach_k, keys.min_outlet_c)
        self.require(
            heat_kw <= tower.heat_kw * runs,
            self.loop.water_c - delta_k >= coldest_c - SPAN_K * (1 - runs),
        )
        self.loop.mix(-heat_kw)
        self.plant_kw.append(pump_kw + tower.fan_kw_per_kw * heat_kw)
        water_m3_h = heat_kw * (3.6 / 2400 * tower.cycles / (tower.cycles - 1))
        self.pay(water_m3_h, self.inputs.water_per_m3[self.t])

    def add_exchanger(self):
        header, heat_kw, live = self.case.header, self.number(), self.binary()
        self.require(heat_kw <= self.case.loop.exchanger_kw * live)
        span_k = self.header.water_c - self.loop.water_c + SPAN_K * (1 - live)
        for ring, sign in ((self.header, -1), (self.loop, 1)):
            delta_k = self.header_branch(ring, heat_kw)
            self.require(
                delta_k <= span_k - header.pinch_k, delta_k <= header.effectiveness * span_k
            )
            ring.close(sign * heat_kw)

    def add_feeder(self, loads_kw):
        """A chain of cables along the pipe, in MW and per unit on 1 MVA."""
        grid, count = self.case.grid, len(loads_kw)
        ratio, most_mw = math.tan(math.acos(grid.power_factor)), 2 * grid.import_kw / 1000
        active, reactive = ([self.number(0, most_mw) for _ in loads_kw] + [0] for _ in range(2))
        voltage = [1, *(self.number(grid.min_voltage_pu**2, 1) for _ in range(count))]
        for k, building in enumerate(self.case.building):
            assert not (building.fed_from or building.cable_m or building.power_factor)
            per_ohm_km = building.pipe_m / 1000 / grid.voltage_kv**2
            r, x = grid.resistance_ohm_km * per_ohm_km, grid.reactance_ohm_km * per_ohm_km
            p, q, current = active[k], reactive[k], self.number()
            self.require(
                1000 * (p - r * current - active[k + 1]) == loads_kw[k],
                1000 * (q - x * current - reactive[k + 1]) == ratio * loads_kw[k],
                voltage[k + 1] == voltage[k] - 2 * (r * p + x * q) + (r * r + x * x) * current,
                current * voltage[k] == p * p + q * q,
            )
        import_kw = self.number(0, grid.import_kw)
        self.require(
            import_kw + quicksum(self.made_kw) == quicksum(self.plant_kw) + 1000 * active[0]
        )
        self.pay(import_kw, self.inputs.import_per_kwh[self.t])
