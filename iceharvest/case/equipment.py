"""The sections of a case that describe the central plant."""

from __future__ import annotations

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from iceharvest.case.fields import (
    Celsius,
    Cop,
    Efficiency,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    require_order,
)


class Burner(Section):
    """The keys that every unit with an on/off status has."""

    min_load: Share = 0.0
    """Lowest output while on, as a share of the rating."""
    ramp_per_h: Positive | None = None
    """Largest change of output in an hour, as a share of the rating. No limit if left out."""
    min_up_h: NonNegative = 0.0
    """Shortest run."""
    min_down_h: NonNegative = 0.0
    """Shortest rest."""
    start_cost: NonNegative = 0.0
    """Money for each start."""
    stop_cost: NonNegative = 0.0
    """Money for each stop."""
    upkeep_per_kwh: NonNegative = 0.0
    """Money per kWh of output: electricity for a CHP, heat for a boiler."""


class Chp(Burner):
    """A gas engine that makes power and heat."""

    power_kw: Positive
    """Rated electric output."""
    min_load: Share = 0.4
    """Lowest output while on, as a share of the rating."""
    efficiency: Efficiency = 0.348
    """Electric efficiency, which `part_load_curve` multiplies."""
    part_load_curve: tuple[Number, Number, Number] = (0.586, 0.743, -0.329)
    """(c, b, a) of the factor c + b·part + a·part², where part is output over rating."""
    heat_recovery: Share = 0.8
    """Share of the fuel not turned into power that can be recovered as heat."""
    jacket_share: Share = 0.6
    """Share of the recoverable heat that must be taken. The rest may bypass."""
    apparent_kva: Positive | None = None
    """Apparent-power limit. `power_kw` / 0.8 if left out."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        part = np.linspace(self.min_load, 1, 21)
        curve = self.efficiency * np.polynomial.polynomial.polyval(part, self.part_load_curve)
        if curve.min() <= 0 or curve.max() > 1:
            raise ValueError("part_load_curve gives an efficiency outside 0 to 1")
        require_order(self, "power_kw", "apparent_kva")
        return self


class Boiler(Burner):
    """A gas boiler on the header."""

    heat_kw: Positive
    """Rated heat output."""
    efficiency: Efficiency = 0.8
    """Heat over fuel."""


class Tank(Section):
    """A stratified hot-water tank on the header."""

    volume_m3: Positive
    """Water volume."""
    heat_kw: Positive
    """Largest charge or discharge."""
    hot_c: Celsius = 80.0
    """Temperature of the hot layer."""
    cold_c: Celsius = 60.0
    """Temperature of the cold layer."""
    loss_per_h: NonNegative = Field(default=0.0, lt=1)
    """Share of the stored heat lost in an hour."""
    mixing_m3_h: NonNegative = 0.0
    """Hot water lost to the mixing layer, unless the tank stays empty or full."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "cold_c", "hot_c", strict=True)
        return self


class Battery(Section):
    """A battery on the first bus."""

    energy_kwh: Positive
    """Capacity."""
    power_kw: Positive
    """Largest charge or discharge, at the bus."""
    charge_efficiency: Efficiency = 0.95
    """Energy stored over energy taken from the bus."""
    discharge_efficiency: Efficiency = 0.95
    """Energy given to the bus over energy taken from store."""
    min_soc: Share = 0.0
    """Lowest charge, as a share of capacity."""
    max_soc: Share = 1.0
    """Highest charge, as a share of capacity."""
    upkeep_per_kwh: NonNegative = 0.0
    """Money per kWh discharged."""
    apparent_kva: Positive | None = None
    """Apparent-power limit of the inverter. `power_kw` if left out."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "min_soc", "max_soc", strict=True)
        require_order(self, "power_kw", "apparent_kva")
        return self


class Borefield(Section):
    """A seasonal borehole store. Its loop station takes its other keys from `[stations]`."""

    energy_kwh: Positive
    """Capacity."""
    charge_kw: Positive
    """Largest heat into the ground, the charging heat pump's power included."""
    discharge_kw: Positive
    """Largest heat taken from the ground."""
    temperature_c: Celsius = 35.0
    """Temperature at which the ground takes heat."""
    discharge_cop: Cop = 4.0
    """COP of the heat pump that lifts ground heat to the header."""
    charge_efficiency: Efficiency = 0.95
    """Heat stored over heat sent to the ground."""
    discharge_efficiency: Efficiency = 0.95
    """Heat taken from the ground over the fall in stored heat."""
    loss_per_h: NonNegative = Field(default=0.0, lt=1)
    """Share of the stored heat lost in an hour."""
    only_harvested_heat: bool = False
    """Limit the loop charge plus the tower's heat to the heat harvested in the same step."""


class Tower(Section):
    """A wet cooling tower. Its loop branch takes its other keys from `[stations]`."""

    heat_kw: Positive
    """Largest heat rejected."""
    range_k: Positive = 5.5
    """Cooling range of the tower's own circuit, which sets its water use."""
    approach_k: NonNegative = 3.0
    """Loop water leaves the tower's branch at least this far above the wet bulb."""
    fan_kw_per_kw: NonNegative = 0.02
    """Fan power per kW rejected."""
    cycles: Number = Field(default=6.0, gt=1)
    """Cycles of concentration."""
    evaporation: Share | None = None
    """Share of the circulating water that evaporates. 4.186·`range_k`/2400 if left out."""


class Grid(Section):
    """The connection to the public grid and, with `voltage_kv`, the feeder behind it."""

    import_kw: NonNegative | None = None
    """Largest import. No limit if left out."""
    export_kw: NonNegative = 0.0
    """Largest export. Zero is behind the meter."""
    apparent_kva: Positive | None = None
    """Apparent-power limit of the connection. No limit if left out."""
    voltage_kv: Positive | None = None
    """Line-to-line voltage of the feeder. If left out, the site is one bus without losses."""
    resistance_ohm_km: NonNegative = 0.16
    """Cable resistance per phase."""
    reactance_ohm_km: NonNegative = 0.11
    """Cable reactance per phase."""
    power_factor: Efficiency = 0.92
    """Lagging power factor of the plant's loads, and of buildings that give none."""
    min_voltage_pu: Positive = Field(default=0.9, lt=1)
    """Lowest voltage at a building. The first bus is at 1."""
    max_voltage_pu: Positive = Field(default=1.1, ge=1)
    """Highest voltage at a building."""
    max_current_a: Positive | None = None
    """Current limit of each cable. No limit if left out."""
