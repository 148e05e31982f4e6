"""A site with every component, run by a timetable. It gives valid schedules with no solver.

The limits of the site are not looked at: they are slack, so that a test can tighten any one.
"""

import datetime
import math
from collections import defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from iceharvest.case.site import Case
from iceharvest.core.profile import mean_over
from iceharvest.core.state import State, UnitState
from iceharvest.results.records import DayRecord, LayerRecord, Solve

CP = 4.186
STATION_K, UNIT_K, EXCHANGER_K = 4.0, 5.0, 12.0
HEADER_KG_S = 30.0


def site(**changes):
    """Two days: the first has 25 hours, and the second opens a month. A dict updates a section."""
    stamps = pd.date_range("2021-10-31", periods=49 * 3, freq="20min", tz="Europe/Berlin")
    wave = pd.Series(1 + 0.3 * np.sin(np.arange(len(stamps)) / 7), stamps)
    burner = {"ramp_per_h": 2, "min_up_h": 2, "min_down_h": 2, "start_cost": 9, "stop_cost": 2}
    pipe = {"min_flow_kg_s": 10, "max_flow_kg_s": 60, "flow_ramp_kg_s_h": 30, "return_m": 400}
    bore = {"inner_diameter_m": 1.0, "outer_diameter_m": 1.1, "soil_resistance_m_k_w": 0.2}
    loads = {"heating_kw": 200 * wave, "cooling_kw": 40, "plug_kw": 150 * wave, "pipe_m": 300}
    keys = {
        "timezone": "Europe/Berlin",
        "timing": {"start": datetime.date(2021, 10, 31), "days": 2},
        "weather": {"wet_bulb_c": 8 * wave},
        "tariff": {"gas_per_kwh": 0.04, "carbon_tax_per_kwh": 0.01, "water_per_m3": 2}
        | {"import_per_kwh": wave - 0.8, "export_share": 0.5, "export_per_kwh": 0.01}
        | {"demand_per_kw": 3, "demand_interval_min": 60},
        "loop": pipe | bore | {"exchanger_kw": 1500, "fittings": 0.1},
        "building": [
            loads | {"name": "shop", "refrigeration_kw": 20, "power_factor": 0.8},
            loads | {"name": "pool", "heating_supply_c": 15, "cooling_supply_c": 65},
            {"name": "shed", "pipe_m": 200, "plug_kw": 30, "fed_from": "shop", "cable_m": 900},
        ],
        "chp": burner | {"power_kw": 500, "upkeep_per_kwh": 0.01},
        "boiler": burner | {"heat_kw": 300, "min_load": 0.1, "upkeep_per_kwh": 0.002},
        "tank": {"volume_m3": 100, "heat_kw": 200, "loss_per_h": 0.002, "mixing_m3_h": 0.1},
        "battery": {"energy_kwh": 900, "power_kw": 100, "upkeep_per_kwh": 0.01},
        "borefield": {"energy_kwh": 1e5, "charge_kw": 200, "discharge_kw": 100}
        | {"loss_per_h": 1e-4, "temperature_c": 45, "only_harvested_heat": True},
        "tower": {"heat_kw": 200},
        "grid": {"voltage_kv": 4.16, "import_kw": 900, "export_kw": 500}
        | {"apparent_kva": 1000, "max_current_a": 200},
    }
    for name, change in changes.items():
        keys[name] = (keys.get(name) or {}) | change if isinstance(change, dict) else change
    return Case(**keys)


def simulate(case, step_min=30):
    """The records of each day of a case."""
    state = State(
        tank_kwh=800 if case.tank else None,
        battery_kwh=300 if case.battery else None,
        borefield_kwh=5e4 if case.borefield else None,
        loop_c=(33.0,) if case.loop else None,
        chp=UnitState(hours_in_status=1) if case.chp else None,
        boiler=UnitState(on=True, hours_in_status=1, output_kw=150) if case.boiler else None,
        month_peak_kw=100,
    )
    days = []
    for day in case.days:
        edges_s, initial, columns = case.step_edges_s(day, step_min), state, defaultdict(list)
        state = state.model_copy(update={"month_peak_kw": 0.0}) if day.day == 1 else state
        metered_kwh = 0.0
        for place in range(len(edges_s) - 1):
            step = Step(case, edges_s[place : place + 2], state, charging=day.day > 15)
            metered_kwh += step.get("grid/import_kw") * step.hours
            if edges_s[place + 1] % 3600 == 0:
                step.add_demand_charge(metered_kwh)
                metered_kwh = 0.0
            state = State(**step.next)
            for name, value in step.row.items():
                columns[name].append(value)
        series = {name: np.array(values) for name, values in columns.items()}
        record = LayerRecord(series, (Solve(int(edges_s[0]), "optimal", 1.0, math.nan, 0.1),))
        days.append(DayRecord(day, record, record, initial, state))
    return days


class Step:
    """One step: `row` holds its value of each series, and `next` the state that it leaves."""

    def __init__(self, case, edges_s, state, charging):
        self.case, self.edges_s, self.state, self.charging = case, edges_s, state, charging
        self.hours = (edges_s[1] - edges_s[0]) / 3600
        self.hour = (edges_s[0] - case.midnight_s(case.date_of(edges_s[0]))) / 3600
        self.daytime = 8 <= self.hour < 16
        self.row = {"time": edges_s[0], "step_h": self.hours, "cost": 0.0}
        self.next = dict(state)
        self.heating, self.cooling, self.plug, refrigeration = (
            np.array([self.mean(getattr(item, key)) for item in case.building])
            for key in ("heating_kw", "cooling_kw", "plug_kw", "refrigeration_kw")
        )
        self.cooling = self.cooling + (1.5 * refrigeration if case.loop else 0)
        for kind in ("heating", "cooling", "plug"):
            unserved_kw = getattr(self, kind) * (0.1 if self.hour == 20 else 0)
            setattr(self, kind, getattr(self, kind) - unserved_kw)
            self.put("buildings", **{f"unserved_{kind}_kw": unserved_kw})
        heats_kw = self.run_units()
        if case.loop:
            self.run_loop(sum(heats_kw.values()))
            self.run_header(heats_kw)
        else:
            self.put("buildings", cooling_power_kw=self.cooling / 3.5)
        if case.borefield:
            self.run_borefield()
        self.run_feeder()
        self.pay()

    def mean(self, signal):
        return mean_over(signal, self.edges_s)[0]

    def put(self, group, **values):
        self.row |= {f"{group}/{name}": value for name, value in values.items()}

    def get(self, *names):
        return sum(self.row.get(name, 0.0) for name in names)

    def store(self, name, inflow_kw, loss_per_h=0.0):
        kept_kwh = getattr(self.state, f"{name}_kwh") * (1 - loss_per_h) ** self.hours
        self.row[f"{name}/energy_kwh"] = self.next[f"{name}_kwh"] = (
            kept_kwh + inflow_kw * self.hours
        )

    def commit(self, name, output_kw):
        unit, before, on = getattr(self.case, name), getattr(self.state, name), output_kw > 0
        held_h = self.hours + (before.hours_in_status if on == before.on else 0)
        self.next[name] = UnitState(on=on, hours_in_status=held_h, output_kw=output_kw)
        self.row[f"{name}/on"] = float(on)
        self.row["cost"] += unit.upkeep_per_kwh * output_kw * self.hours
        self.row["cost"] += 0 if on == before.on else unit.start_cost if on else unit.stop_cost

    def run_units(self):
        case, heats_kw = self.case, {}
        charge_kw, discharge_kw = (60.0, 0.0) if self.daytime else (0.0, 25.0)
        if case.chp:
            power_kw = (300.0 + 10 * self.hour) * self.daytime
            part = power_kw / 500
            fuel_kw = power_kw / 0.348 / (0.586 + 0.743 * part - 0.329 * part**2)
            heats_kw["chp"] = 0.65 * 0.8 * (fuel_kw - power_kw)
            self.put("chp", power_kw=power_kw, fuel_kw=fuel_kw, heat_kw=heats_kw["chp"])
            self.commit("chp", power_kw)
        if case.tank:
            mixing_kw = 0.1 * CP * 20 / 3.6
            self.put("tank", charge_kw=charge_kw, discharge_kw=discharge_kw)
            self.put("tank", mixing_loss_kw=mixing_kw)
            self.store("tank", charge_kw - discharge_kw - mixing_kw, 0.002)
            heats_kw["tank"] = discharge_kw - charge_kw
        if case.battery:
            self.put("battery", charge_kw=charge_kw, discharge_kw=discharge_kw)
            self.store("battery", 0.95 * charge_kw - discharge_kw / 0.95)
            self.row["cost"] += 0.01 * discharge_kw * self.hours
        ground_kw = 0.0
        if case.borefield:
            taken_kw = 30.0 * (self.charging and self.daytime and bool(case.chp))
            given_kw = 45.0 * (not self.charging)
            self.put("borefield", header_charge_kw=taken_kw, discharge_kw=given_kw)
            self.put("borefield", loop_charge_kw=0.0, power_kw=given_kw / 3)
            ground_kw = given_kw * 4 / 3 - taken_kw
        if case.boiler:
            heat_kw = (150.0 + self.hour) * (not (self.daytime and case.chp))
            if not case.loop:
                heat_kw = self.heating.sum() - sum(heats_kw.values()) - ground_kw
            self.put("boiler", heat_kw=heat_kw, fuel_kw=heat_kw / 0.8)
            self.commit("boiler", heat_kw)
            heats_kw["boiler"] = heat_kw
        return heats_kw | ({"borefield": ground_kw} if case.borefield else {})

    def run_loop(self, supplied_kw):
        case, count = self.case, len(self.case.building)
        flow_kg_s = 40.0 + 5 * self.daytime
        lengths_m = np.array([*(item.pipe_m for item in case.building), 400.0])
        inertia = lengths_m * math.pi / 4 * 1000 * CP / 3600 / self.hours
        leak = 1.1 * lengths_m / 1000 / (math.log(1.1) / (2 * math.pi * 0.03) + 0.2)
        before_c = water_c = np.broadcast_to(self.state.loop_c, count + 1)
        hot_c, cold_c = (
            np.array([getattr(case.stations_of(item), key) for item in case.building])
            for key in ("heating_supply_c", "cooling_supply_c")
        )
        tower_kw = 40.0 * (bool(case.tower) and self.hour >= 4)
        ground_kw = 50.0 * (bool(case.borefield) and self.charging and count > 0)
        rate = flow_kg_s * CP
        for _ in range(30):
            inlet_c = water_c[:-1]
            cooling_kw = self.cooling * poc(inlet_c - cold_c, cold_c) * (inlet_c > cold_c - 3)
            harvested_kw = self.cooling + cooling_kw
            between_c = inlet_c + harvested_kw / rate
            heating_kw = self.heating * poc(hot_c - between_c, hot_c) * (between_c < hot_c + 3)
            drawn_kw = self.heating - heating_kw
            first_c = water_c[-1] + (supplied_kw - tower_kw - ground_kw) / rate
            entering_c = np.append(first_c, between_c - drawn_kw / rate)
            water_c = (inertia * before_c + rate * entering_c + leak * 10) / (inertia + rate + leak)
        self.next |= {"loop_c": tuple(water_c), "flow_kg_s": flow_kg_s}
        per_kw = 1 / (CP * STATION_K)
        self.put("buildings", cooling_inlet_c=inlet_c, heating_inlet_c=between_c)
        self.put("buildings", cooling_power_kw=cooling_kw, heating_power_kw=heating_kw)
        self.put("buildings", cooling_flow_kg_s=harvested_kw * per_kw, harvested_kw=harvested_kw)
        self.put("buildings", heating_flow_kg_s=drawn_kw * per_kw)
        self.put("buildings", pump_kw=(harvested_kw + drawn_kw) * per_kw * 40 / 700)
        self.put("loop", flow_kg_s=flow_kg_s, supplied_kw=supplied_kw, return_c=water_c[-1])
        self.put(
            "loop", mean_c=water_c @ lengths_m / lengths_m.sum(), loss_kw=leak @ (water_c - 10)
        )
        self.put("loop", pump_kw=main_pump_kw(flow_kg_s, lengths_m.sum()))
        if case.tower:
            self.put("tower", heat_kw=tower_kw, power_kw=0.02 * tower_kw)
            self.put("tower", water_m3_h=3.6 * tower_kw / 2400 * 1.2)
            self.put("loop", tower_flow_kg_s=tower_kw * per_kw)
        if case.borefield:
            share = poc(45 - water_c[-1], 45)
            self.row["borefield/power_kw"] += ground_kw * share / (1 - share)
            self.put("borefield", loop_charge_kw=ground_kw)
            self.put("loop", borefield_flow_kg_s=ground_kw * per_kw)

    def run_header(self, heats_kw):
        supplied_kw, return_c = self.row["loop/supplied_kw"], 86.0 if self.daytime else 70.0
        return_c += 0.0 if self.case.chp else 3.0 * self.daytime
        supply_c = return_c + supplied_kw / (HEADER_KG_S * CP)
        self.put("header", flow_kg_s=HEADER_KG_S, return_c=return_c, supply_c=supply_c)
        for name, heat_kw in heats_kw.items():
            self.row[f"header/{name}_flow_kg_s"] = abs(heat_kw) / (CP * UNIT_K)
        for circuit in ("header", "loop"):
            self.put(circuit, exchanger_flow_kg_s=supplied_kw / (CP * EXCHANGER_K))
        branches = [n for n in self.row if n.endswith("_flow_kg_s") and "buildings" not in n]
        drop_kpa = 100 * (HEADER_KG_S / (2.5 * 1500 / (CP * 20))) ** 2
        self.row["loop/pump_kw"] += (40 * self.get(*branches) + drop_kpa * HEADER_KG_S) / 700

    def run_borefield(self):
        given_kw = self.row["borefield/discharge_kw"]
        parts = (f"borefield/{name}_kw" for name in ("header_charge", "loop_charge", "power"))
        self.store("borefield", 0.95 * (self.get(*parts) - given_kw / 3) - given_kw / 0.95, 1e-4)

    def run_feeder(self):
        case, grid, count = self.case, self.case.grid, len(self.case.building)
        parts = (f"buildings/{name}_kw" for name in ("heating_power", "cooling_power", "pump"))
        loads_kw = self.plug + self.get(*parts)
        factors = np.array([item.power_factor or 0.92 for item in case.building])
        lengths_km = np.array([item.cable_m or item.pipe_m for item in case.building]) / 1000
        scale = lengths_km / (1000 * grid.voltage_kv**2) if grid.voltage_kv else 0 * factors
        resistance, reactance = 0.16 * scale, 0.11 * scale
        # beyond[i, j] is 1 where building j is fed through the cable to building i.
        beyond = np.eye(count)
        for place, parent in enumerate(case.feeder_parents):
            beyond[:, place] += 0 if parent is None else beyond[:, parent]
        loads_kvar, squared = loads_kw * np.sqrt(1 / factors**2 - 1), np.zeros(count)
        for _ in range(10):
            active = beyond @ (loads_kw + resistance * squared)
            reactive = beyond @ (loads_kvar + reactance * squared)
            drop = 2 * (resistance * active + reactance * reactive)
            drop -= (resistance**2 + reactance**2) * squared
            squared = (active**2 + reactive**2) / (1 - drop @ beyond + drop)
        self.put("buildings", voltage_pu=np.sqrt(1 - drop @ beyond))
        plant_kw = self.get("loop/pump_kw", "tower/power_kw", "borefield/power_kw")
        net_kw = loads_kw.sum() + resistance @ squared + plant_kw + self.get("battery/charge_kw")
        net_kw -= self.get("chp/power_kw", "battery/discharge_kw")
        kvar = loads_kvar.sum() + reactance @ squared + plant_kw * math.sqrt(1 / 0.92**2 - 1)
        for name in ("chp", "battery"):
            if grid.apparent_kva and getattr(case, name):
                self.put(name, reactive_kvar=20.0 * self.daytime)
                kvar -= 20.0 * self.daytime
        self.put("grid", import_kw=max(net_kw, 0), export_kw=max(-net_kw, 0))
        self.put("grid", loss_kw=resistance @ squared, reactive_kvar=kvar)

    def pay(self):
        price = self.mean(self.case.tariff.import_per_kwh)
        per_h = price * self.get("grid/import_kw") - (price / 2 + 0.01) * self.get("grid/export_kw")
        per_h += 0.05 * self.get("chp/fuel_kw", "boiler/fuel_kw") + 2 * self.get("tower/water_m3_h")
        self.row["cost"] += per_h * self.hours

    def add_demand_charge(self, metered_kw):
        rise_kw = max(0.0, metered_kw - self.state.month_peak_kw)
        self.row["cost"] += self.case.tariff.demand_per_kw * rise_kw
        self.next["month_peak_kw"] += rise_kw


def poc(lift_k, supply_c):
    return np.maximum(1 / 8, (lift_k + STATION_K / 2) / (0.5 * (supply_c + 273.15)))


def main_pump_kw(flow_kg_s, length_m):
    reynolds = 4 * 60 / (math.pi * 0.653e-3)
    friction = brentq(
        lambda f: f**-0.5 + 2 * math.log10(45e-6 / 3.7 + 2.51 / (reynolds * f**0.5)), 1e-3, 1
    )
    return 8 * friction * length_m / (992.2 * math.pi**2) / 1000 * flow_kg_s**3 / 700
