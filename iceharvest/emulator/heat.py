"""The emulated plant's heat side: what each unit gives once the local controls have acted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from iceharvest.case.site import Case
from iceharvest.emulator.controls import HeatLevers
from iceharvest.emulator.meter import Surroundings
from iceharvest.emulator.ring import Ring, Round
from iceharvest.emulator.units import Engine, Lever, Reservoir
from iceharvest.emulator.water import BRANCH_SHARE, KJ_KG_K, Service, serve

# The loop's mean may stray this far from its set-point. Beyond, it is pulled back in this time.
DEAD_BAND_K = 3.0
TRIM_H = 0.25
# The header's pumps hold this share of the largest change allowed across each unit.
HEADER_DELTA_SHARE = 0.75
Orders = Mapping[str, float]


@dataclass(frozen=True)
class Heat:
    """One tick of the plant's heat side."""

    levers: HeatLevers
    chp_fuel_kw: float
    boiler_kw: float
    into_ground_kw: float
    power_kw: float
    """The borefield's heat pumps, the tower's fan, and every pump outside the buildings."""


@dataclass(frozen=True)
class HeatSide:
    """The header with its units, and the plant's stations on the loop. `hours` is one tick."""

    case: Case
    outside: Surroundings
    ring: Ring | None
    boiler: Engine | None
    tank: Reservoir
    ground: Reservoir
    hours: float

    def settle(self, orders: Orders, water: Round | None, chp_kw: float, minute: int) -> Heat:
        """The heat flows of one tick, at this power of the CHP. Nothing moves on yet."""
        case, ring, field = self.case, self.ring, self.case.borefield
        fuel_kw = recoverable_kw = 0.0
        if (chp := case.chp) and chp_kw:
            part = chp_kw / chp.power_kw
            factor = sum(term * part**power for power, term in enumerate(chp.part_load_curve))
            fuel_kw = chp_kw / (chp.efficiency * factor)
            recoverable_kw = chp.heat_recovery * (fuel_kw - chp_kw)
        (room_kw, held_kw), tank_kw = (
            self.ground.reach_kw(self.hours),
            self.tank.reach_kw(self.hours),
        )
        # The borefield only ever works in the direction that it is told.
        room_kw *= -1.0 * (
            orders["borefield/header_charge_kw"] + orders["borefield/loop_charge_kw"] > 0
        )
        held_kw *= orders["borefield/discharge_kw"] > 0 and not room_kw
        if water and case.tank and water.return_c > case.tank.hot_c - 2 * case.header.pinch_k:
            tank_kw = tank_kw[0], 0.0
        header_kw = min(orders["borefield/header_charge_kw"], room_kw, recoverable_kw)
        lifted = self._ground_station(water, room_kw - header_kw)
        levers = HeatLevers(
            Lever(
                orders["chp/heat_kw"],
                (chp.jacket_share if chp else 0) * recoverable_kw,
                recoverable_kw,
            ),
            Lever(
                orders["boiler/heat_kw"],
                *(self.boiler.reach_kw(self.hours) if self.boiler else (0, 0)),
            ),
            Lever(orders["tank/discharge_kw"] - orders["tank/charge_kw"], *tank_kw),
            Lever(
                orders["borefield/discharge_kw"],
                0.0,
                held_kw,
                field.discharge_cop / (field.discharge_cop - 1) if field else 1.0,
            ),
            Lever(header_kw, 0.0, header_kw, -1.0),
            Lever(orders["borefield/loop_charge_kw"], 0.0, -lifted.heat_kw, -1.0),
            Lever(
                orders["tower/heat_kw"], 0.0, self._most_rejected_kw(water, lifted, minute), -1.0
            ),
        )
        if ring and water:
            self._trim(ring, water, levers, orders)
        else:
            load_kw = sum(self.outside.heating_kw[minute])
            levers.supply_between(load_kw, load_kw)
        boiler_kw = self._fire(levers.boiler.value)
        if lifted.heat_kw:
            share = levers.loop_to_ground.heat_kw / lifted.heat_kw
            lifted = self._ground_station(water, share * lifted.served_kw)
        power_kw = lifted.power_kw + levers.from_ground.heat_kw - levers.from_ground.value
        if ring and water:
            power_kw += self._pumps_kw(ring, levers, lifted)
        into_ground_kw = (
            levers.header_to_ground.value + levers.loop_to_ground.value + lifted.power_kw
        )
        return Heat(levers, fuel_kw, boiler_kw, into_ground_kw, power_kw)

    def _fire(self, wanted_kw: float) -> float:
        """Below its minimum load a boiler cycles within the minute, unless it has to stay on."""
        boiler = self.boiler
        if boiler is None or wanted_kw < 1e-3:
            return 0.0
        keys = boiler.keys
        must_hold = keys.min_up_h or keys.min_down_h or keys.start_cost or keys.stop_cost
        return max(wanted_kw, boiler.least_kw) if must_hold else wanted_kw

    def _ground_station(self, water: Round | None, stored_kw: float) -> Service:
        field = self.case.borefield
        if not (water and field):
            return Service()
        return serve(
            self.case.stations,
            field.temperature_c,
            stored_kw,
            water.return_c,
            water.flow_kg_s,
            heats=True,
            may_bypass=True,
        )

    def _most_rejected_kw(self, water: Round | None, upstream: Service, minute: int) -> float:
        tower, keys = self.case.tower, self.case.stations
        if not (water and tower):
            return 0.0
        rate_kw_k = KJ_KG_K * water.flow_kg_s
        coldest_c = max(self.outside.wet_bulb_c[minute] + tower.approach_k, keys.min_outlet_c)
        room_k = min(water.return_c + upstream.heat_kw / rate_kw_k - coldest_c, keys.max_delta_k)
        return min(tower.heat_kw, BRANCH_SHARE * rate_kw_k * max(room_k, 0.0))

    def _trim(self, ring: Ring, water: Round, levers: HeatLevers, orders: Orders) -> None:
        rate_kw_k = KJ_KG_K * water.flow_kg_s
        most_kw = min(
            ring.keys.exchanger_kw, BRANCH_SHARE * rate_kw_k * self.case.header.max_delta_k
        )
        levers.supply_between(0.0, most_kw)
        error_k = orders.get("loop/mean_c", ring.mean_c) - ring.mean_c
        error_k -= min(max(error_k, -DEAD_BAND_K), DEAD_BAND_K)
        wanted_kw = levers.net_kw + error_k * ring.capacity_kwh_k / TRIM_H
        lowest_kw, highest_kw = (
            (c - water.return_c) * rate_kw_k for c in ring.safe_supply_c(water)
        )
        levers.trim(max(min(wanted_kw, highest_kw), lowest_kw) - levers.net_kw, most_kw)
        # The water must not leave the tower too cold either, before the exchanger warms it.
        drawn_kw = levers.supplied_kw - levers.net_kw
        if (beyond_kw := drawn_kw - max(water.return_c - ring.keys.min_c, 0) * rate_kw_k) > 0:
            levers.loop_to_ground.pull(beyond_kw - levers.tower.pull(beyond_kw))

    def _pumps_kw(self, ring: Ring, levers: HeatLevers, lifted: Service) -> float:
        case, header = self.case, self.case.header
        units = (
            levers.chp,
            levers.boiler,
            levers.tank,
            levers.from_ground,
            levers.header_to_ground,
        )
        heats_kw = [abs(lever.heat_kw) for lever in units] + [abs(levers.supplied_kw)] * 2
        kw_per_kg_s = KJ_KG_K * HEADER_DELTA_SHARE * header.max_delta_k
        full_kg_s = header.max_flow_kg_s or 2.5 * ring.keys.exchanger_kw / (
            KJ_KG_K * header.max_delta_k
        )
        header_kg_s = max(
            max(heats_kw) / kw_per_kg_s / BRANCH_SHARE, header.min_flow_kg_s or 0.05 * full_kg_s
        )
        tower_kw = levers.tower.value
        branches_kg_s = lifted.branch_kg_s + tower_kw / (KJ_KG_K * case.stations.max_delta_k)
        return (
            ring.main_pump_kw
            + ring.pump_kw(header_kg_s, header.pressure_drop_kpa * (header_kg_s / full_kg_s) ** 2)
            + ring.pump_kw(sum(heats_kw) / kw_per_kg_s, header.branch_pressure_drop_kpa)
            + ring.pump_kw(branches_kg_s, case.stations.pressure_drop_kpa)
            + tower_kw * (case.tower.fan_kw_per_kw if case.tower else 0.0)
        )
