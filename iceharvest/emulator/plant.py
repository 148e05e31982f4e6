"""The emulated plant: it takes set-points and the true loads, and gives measurements."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.series import Series
from iceharvest.core.state import State, UnitState
from iceharvest.emulator.heat import Heat, HeatSide, Orders
from iceharvest.emulator.meter import Cables, DemandMeter, Surroundings
from iceharvest.emulator.ring import Ring, Round
from iceharvest.emulator.units import Engine, Lever, open_stores
from iceharvest.emulator.water import BRANCH_SHARE, KJ_KG_K

# Backing the CHP off changes the pumps, and so the load. This many rounds settle that.
SETTLING_ROUNDS = 6


class Emulator:
    """Runs from `start_s` to `end_s` at most, a minute at a time. `outage_s` is the CHP's."""

    def __init__(
        self,
        case: Case,
        state: State,
        start_s: int,
        end_s: int,
        outage_s: tuple[int, int] | None = None,
    ) -> None:
        self.case, self.start_s, self.minute = case, start_s, 0
        self._outage_s = outage_s
        self.outside, self._cables = Surroundings(case, start_s, end_s), Cables(case)
        self._meter = DemandMeter(case, state.month_peak_kw)
        self.ring = Ring(case, state.loop_c or (), state.flow_kg_s) if case.loop else None
        self._ticks = self.ring.ticks_per_minute if self.ring else 1
        self._hours = 1 / 60 / self._ticks
        chp, boiler = case.chp, case.boiler
        self.chp = Engine(chp, chp.power_kw, state.chp or UnitState()) if chp else None
        self.boiler = (
            Engine(boiler, boiler.heat_kw, state.boiler or UnitState()) if boiler else None
        )
        self.tank, self.battery, self.ground = open_stores(case, state)
        self._header = HeatSide(
            case, self.outside, self.ring, self.boiler, self.tank, self.ground, self._hours
        )
        self.log: list[dict[str, float]] = []
        """Each minute's means, and its coldest and hottest water."""

    @property
    def time_s(self) -> int:
        """The time that it has reached."""
        return self.start_s + 60 * self.minute

    def measure(self) -> State:
        """The state, as perfect sensors would give it."""
        case, ring = self.case, self.ring
        return State(
            tank_kwh=self.tank.energy_kwh if case.tank else None,
            battery_kwh=self.battery.energy_kwh if case.battery else None,
            borefield_kwh=self.ground.energy_kwh if case.borefield else None,
            loop_c=ring and tuple(pipe.mean_c for pipe in ring.pipes),
            flow_kg_s=ring and ring.flow_kg_s,
            chp=self.chp and self.chp.state(),
            boiler=self.boiler and self.boiler.state(),
            month_peak_kw=self._meter.peak_kw,
        )

    def advance(self, set_points: Orders) -> None:
        """Run for a minute. A set-point that is left out is zero."""
        orders = defaultdict(float, set_points)
        if self.chp and self._outage_s:
            self.chp.available = not self._outage_s[0] <= self.time_s < self._outage_s[1]
        ticks = [self._tick(orders) for _ in range(self._ticks)]
        row = ticks[-1]
        for key in row if len(ticks) > 1 else ():
            values = [tick[key] for tick in ticks]
            if key.endswith("_kw"):
                row[key] = sum(values) / len(values)
            elif pick := {"cost": sum, "loop/coldest_c": min, "loop/hottest_c": max}.get(key):
                row[key] = pick(values)  # type: ignore[operator]
        self.minute += 1
        row["cost"] += self._meter.minute(self.time_s, row["grid/import_kw"])
        self.log.append(row)

    def series(self) -> Series:
        """The log as arrays, without the components that the case lacks."""
        clock = self.start_s + 60 * np.arange(len(self.log))
        return {"time": clock, "step_h": np.full(len(clock), 1 / 60)} | {
            path: np.array([row[path] for row in self.log], float)
            for path in self.log[0]
            if "/" not in path or getattr(self.case, path.partition("/")[0])
        }

    def _tick(self, orders: Orders) -> dict[str, float]:
        case, outside, now, ring = self.case, self.outside, self.minute, self.ring
        cooling_kw, heating_kw = outside.cooling_kw[now], outside.heating_kw[now]
        water = None
        if ring:
            water = ring.serve_buildings(self._wanted_flow_kg_s(orders), cooling_kw, heating_kw)
        cooled_kw = (
            water.power_kw if water else [kw / case.baseline.chiller_cop for kw in cooling_kw]
        )
        loads_kw = [a + b for a, b in zip(outside.plug_kw[now], cooled_kw, strict=True)]
        buildings_kw = sum(loads_kw) + self._cables.loss_kw(loads_kw)

        chp_kw, battery_kw, heat = self._settle_power(orders, water, buildings_kw)
        net_kw = buildings_kw + heat.power_kw - chp_kw - battery_kw
        most_kw = case.grid.import_kw if case.grid else 0.0
        import_kw = min(max(net_kw, 0.0), np.inf if most_kw is None else most_kw)
        row = self._apply(chp_kw, battery_kw, heat) | {
            "grid/import_kw": import_kw,
            "grid/export_kw": max(-net_kw, 0.0),
            "load_kw": buildings_kw + heat.power_kw,
        }
        supplied_kw = heat.levers.supplied_kw + heat.boiler_kw - heat.levers.boiler.value
        if ring and water:
            row |= self._close_loop(ring, water, heat, supplied_kw)
            unserved_kw = (
                sum(cooling_kw) + sum(heating_kw) - sum(s.served_kw for s in water.services)
            )
        else:
            unserved_kw = max(sum(heating_kw) - supplied_kw, 0.0)
            row["heat_demand_kw"] = sum(heating_kw)
            row["spilled_kw"] = max(supplied_kw - sum(heating_kw), 0.0)
        unserved_kw += max(net_kw, 0.0) - import_kw
        row["unserved_kw"] = unserved_kw if unserved_kw > 1e-6 else 0.0
        row["cost"] += self._hours * self._bought_per_h(row)
        return row

    def _wanted_flow_kg_s(self, orders: Orders) -> float:
        """The set-point, or what the plant's branches needed a minute ago."""
        last = self.log[-1] if self.log else defaultdict(float)
        rate_kw_k = max(
            last["loop/supplied_kw"] / self.case.header.max_delta_k,
            last["tower/heat_kw"] / self.case.stations.max_delta_k,
        )
        return max(orders["loop/flow_kg_s"], 1.05 * rate_kw_k / (BRANCH_SHARE * KJ_KG_K))

    def _settle_power(
        self, orders: Orders, water: Round | None, buildings_kw: float
    ) -> tuple[float, float, Heat]:
        """The CHP's and the battery's power, moved off their orders only by the grid's limits."""
        grid, chp = self.case.grid, self.chp
        least_kw, (lowest_kw, highest_kw) = 0.0, chp.reach_kw(self._hours) if chp else (0.0, 0.0)
        if chp and orders["chp/on"] > 0.5:
            lowest_kw = max(lowest_kw, min(chp.least_kw, highest_kw))
        wanted_kw = max(orders["chp/power_kw"], orders["chp/ceiling_kw"]) * (orders["chp/on"] > 0.5)
        chp_kw = min(max(wanted_kw, lowest_kw), highest_kw)
        if chp and chp_kw:
            least_kw = chp.least_kw
        battery = Lever(
            orders["battery/discharge_kw"] - orders["battery/charge_kw"],
            *self.battery.reach_kw(self._hours),
        )
        most_import_kw = (np.inf if grid.import_kw is None else grid.import_kw) if grid else 0.0
        for _ in range(SETTLING_ROUNDS):
            heat = self._header.settle(orders, water, chp_kw, self.minute)
            net_kw = buildings_kw + heat.power_kw - chp_kw - battery.value
            surplus_kw = -net_kw - (grid.export_kw if grid else 0.0)
            if surplus_kw > 1e-6:
                # Protection, which no ramp limit holds back.
                backed_kw = min(surplus_kw, chp_kw - least_kw)
                chp_kw -= backed_kw
                if surplus_kw - backed_kw + battery.pull(backed_kw - surplus_kw) > 1e-6:
                    chp_kw = least_kw = 0.0
                    battery.value = 0.0
            elif net_kw > most_import_kw + 1e-6:
                short_kw = net_kw - most_import_kw
                raised_kw = min(short_kw, highest_kw - chp_kw) if chp_kw else 0.0
                chp_kw += raised_kw
                if not raised_kw + battery.pull(short_kw - raised_kw):
                    break
            else:
                break
        else:
            heat = self._header.settle(orders, water, chp_kw, self.minute)
        return chp_kw, battery.value, heat

    def _apply(self, chp_kw: float, battery_kw: float, heat: Heat) -> dict[str, float]:
        """Move the units and the stores on by one tick."""
        case, hours, levers = self.case, self._hours, heat.levers
        money = sum(
            engine.run(output_kw, hours)
            for engine, output_kw in ((self.chp, chp_kw), (self.boiler, heat.boiler_kw))
            if engine
        )
        if case.battery:
            money += case.battery.upkeep_per_kwh * max(battery_kw, 0.0) * hours
        self.battery.run(battery_kw, hours)
        self.tank.run(levers.tank.value, hours)
        self.ground.run(levers.from_ground.value - heat.into_ground_kw, hours)
        return {
            "cost": money,
            "chp/power_kw": chp_kw,
            "chp/heat_kw": levers.chp.value,
            "chp/fuel_kw": heat.chp_fuel_kw,
            "boiler/heat_kw": heat.boiler_kw,
            "boiler/fuel_kw": heat.boiler_kw / case.boiler.efficiency if case.boiler else 0.0,
            "tower/heat_kw": levers.tower.value,
            "tank/charge_kw": max(-levers.tank.value, 0.0),
            "tank/discharge_kw": max(levers.tank.value, 0.0),
            "tank/energy_kwh": self.tank.energy_kwh,
            "battery/charge_kw": max(-battery_kw, 0.0),
            "battery/discharge_kw": max(battery_kw, 0.0),
            "battery/energy_kwh": self.battery.energy_kwh,
            "borefield/header_charge_kw": levers.header_to_ground.value,
            "borefield/loop_charge_kw": levers.loop_to_ground.value,
            "borefield/discharge_kw": levers.from_ground.value,
            "borefield/energy_kwh": self.ground.energy_kwh,
        }

    def _close_loop(
        self, ring: Ring, water: Round, heat: Heat, supplied_kw: float
    ) -> dict[str, float]:
        rate_kw_k, levers = KJ_KG_K * water.flow_kg_s, heat.levers
        cooled_c = water.return_c + (levers.net_kw - levers.supplied_kw) / rate_kw_k
        supply_c = cooled_c + supplied_kw / rate_kw_k
        loss_kw = ring.close(water, supply_c, self.outside.ground_c[self.minute])
        return {
            "heat_demand_kw": loss_kw - sum(item.heat_kw for item in water.services),
            "loop/supplied_kw": supplied_kw,
            "loop/flow_kg_s": water.flow_kg_s,
            "loop/mean_c": ring.mean_c,
            "loop/coldest_c": min(water.coldest_c, cooled_c),
            "loop/hottest_c": max(water.hottest_c, supply_c),
        }

    def _bought_per_h(self, row: dict[str, float]) -> float:
        outside, now, tower = self.outside, self.minute, self.case.tower
        money = outside.import_per_kwh[now] * row["grid/import_kw"]
        money -= outside.export_per_kwh[now] * row["grid/export_kw"]
        money += outside.gas_per_kwh[now] * (row["chp/fuel_kw"] + row["boiler/fuel_kw"])
        if tower:
            given = tower.evaporation
            kg_per_kj = 1 / 2400 if given is None else given / (KJ_KG_K * tower.range_k)
            water_m3_h = 3.6 * kg_per_kj * row["tower/heat_kw"] * tower.cycles / (tower.cycles - 1)
            money += outside.water_per_m3[now] * water_m3_h
        return float(money)
