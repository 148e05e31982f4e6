"""What the emulated site is given from outside, minute by minute, and what it is billed."""

from __future__ import annotations

import datetime
import math
from zoneinfo import ZoneInfo

import numpy as np

from iceharvest.case.site import Case
from iceharvest.core.profile import Signal, mean_over


class Surroundings:
    """The true loads, weather and prices. Loads are [minute][building], and the rest [minute]."""

    def __init__(self, case: Case, start_s: int, end_s: int) -> None:
        edges_s, tariff = np.arange(start_s, end_s + 60, 60), case.tariff

        def each(signal: Signal) -> np.ndarray:
            return mean_over(signal, edges_s)

        def table(columns: list[np.ndarray]) -> list[list[float]]:
            return np.reshape(columns, (len(columns), len(edges_s) - 1)).T.tolist()

        self.heating_kw = table([each(item.heating_kw) for item in case.building])
        self.plug_kw = table([each(item.plug_kw) for item in case.building])
        self.cooling_kw = table(
            [
                each(item.cooling_kw)
                + bool(case.loop) * each(item.refrigeration_kw) * (1 + 1 / item.refrigeration_cop)
                for item in case.building
            ]
        )
        buying = each(case.import_price(start_s, end_s))
        self.import_per_kwh = buying.tolist()
        self.export_per_kwh = (each(tariff.export_per_kwh) + tariff.export_share * buying).tolist()
        self.gas_per_kwh = (each(tariff.gas_per_kwh) + each(tariff.carbon_tax_per_kwh)).tolist()
        self.water_per_m3 = each(tariff.water_per_m3).tolist()
        self.wet_bulb_c = each(case.weather.wet_bulb_c or 0.0).tolist()
        self.ground_c = each(case.weather.ground_c).tolist()


class DemandMeter:
    """Bills each rise of the month's highest reading."""

    def __init__(self, case: Case, peak_kw: float) -> None:
        self._case, self.peak_kw, self._kwh = case, peak_kw, 0.0

    def minute(self, end_s: int, import_kw: float) -> float:
        """Count the minute that ends at this time, and return any charge."""
        tariff = self._case.tariff
        if not tariff.demand_per_kw:
            return 0.0
        self._kwh += import_kw / 60
        clock = datetime.datetime.fromtimestamp(end_s, ZoneInfo(self._case.timezone))
        if clock.minute % tariff.demand_interval_min:
            return 0.0
        rise_kw = max(self._kwh * 60 / tariff.demand_interval_min - self.peak_kw, 0.0)
        self._kwh, self.peak_kw = 0.0, self.peak_kw + rise_kw
        if (clock.day, clock.hour, clock.minute) == (1, 0, 0):
            self.peak_kw = 0.0
        return tariff.demand_per_kw * rise_kw


class Cables:
    """The feeder's loss, at nominal voltage."""

    def __init__(self, case: Case) -> None:
        grid, parents = case.grid, case.feeder_parents
        self._cables: list[tuple[float, list[tuple[int, complex]]]] = []
        for cable, building in enumerate(case.building if grid and grid.voltage_kv else ()):
            assert grid and grid.voltage_kv
            beyond = []
            for place, item in enumerate(case.building):
                bus: int | None = place
                while bus is not None and bus != cable:
                    bus = parents[bus]
                if bus is not None:
                    angle = math.acos(item.power_factor or grid.power_factor)
                    beyond.append((place, complex(1, math.tan(angle))))
            length_m = building.pipe_m if building.cable_m is None else building.cable_m
            ohm = grid.resistance_ohm_km * (length_m or 0.0) / 1000
            self._cables.append((ohm / (1000 * grid.voltage_kv**2), beyond))

    def loss_kw(self, loads_kw: list[float]) -> float:
        """For these loads of the buildings."""
        return sum(
            per_kva2 * abs(sum(loads_kw[place] * kva for place, kva in beyond)) ** 2
            for per_kva2, beyond in self._cables
        )
