"""The sections of a case that describe the central plant."""

from __future__ import annotations

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from iceharvest.core.fields import (
    Celsius,
    Cop,
    Efficiency,
    Name,
    NonNegative,
    Number,
    Positive,
    Section,
    Share,
    Varying,
    require_order,
)
from iceharvest.core.profile import Profile


class Unit(Section):
    """The keys of everything that a site may have several of."""

    name: Name | None = None
    """Needed for one of several, each written under double brackets."""
    hub: str | None = None
    """Its hub, on a site with several."""


class Burner(Unit):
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
    must_run: bool = False
    """It is never off."""

    @model_validator(mode="after")
    def _check_rest(self) -> Self:
        if self.must_run and self.min_down_h:
            raise ValueError("a unit with must_run has no min_down_h")
        return self


class Corner(Section):
    """A corner of a CHP's region. While on, the CHP runs at any mix of its corners."""

    power_kw: NonNegative
    """Electric output."""
    heat_kw: NonNegative
    """Heat output."""
    fuel_kw: Positive
    """Gas burnt."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.power_kw + self.heat_kw > self.fuel_kw * (1 + 1e-9):
            raise ValueError("power_kw and heat_kw add up to more than fuel_kw")
        return self


class Chp(Burner):
    """A gas engine that makes power and heat, along a curve or within `corners`.

    With corners, `heat_recovery` is the share of their heat that arrives. It and `jacket_share`
    then default to 1, and `min_load` to the lowest corner.
    """

    output: ClassVar[str] = "power_kw"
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
    corners: tuple[Corner, ...] = Field(default=(), max_length=50)

    @property
    def rated_kw(self) -> float:
        """Of its output."""
        return self.power_kw

    def _fit_corners(self) -> None:
        if given := {"efficiency", "part_load_curve"} & self.model_fields_set:
            raise ValueError(f"corners give the fuel: leave out {' and '.join(sorted(given))}")
        powers_kw = [corner.power_kw for corner in self.corners]
        defaults = {"heat_recovery": 1.0, "jacket_share": 1.0}
        defaults["min_load"] = min(powers_kw) / self.power_kw
        # Left unset, so that they follow a later change of the corners.
        vars(self).update({k: v for k, v in defaults.items() if k not in self.model_fields_set})
        if min(powers_kw) > self.power_kw or max(powers_kw) < self.min_load * self.power_kw - 1e-9:
            raise ValueError("the corners' powers lie outside min_load to 1 times power_kw")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.corners:
            self._fit_corners()
        part = np.linspace(self.min_load, 1, 21)
        curve = self.efficiency * np.polynomial.polynomial.polyval(part, self.part_load_curve)
        if curve.min() <= 0 or curve.max() > 1:
            raise ValueError("part_load_curve gives an efficiency outside 0 to 1")
        require_order(self, "power_kw", "apparent_kva")
        return self


class Boiler(Burner):
    """A gas boiler on the header."""

    output: ClassVar[str] = "heat_kw"
    heat_kw: Positive
    """Rated heat output."""
    efficiency: Efficiency = 0.8
    """Heat over fuel, before `standing_loss`."""
    standing_loss: Share = 0.0
    """Heat lost while on, as a share of the rated fuel. It lowers the efficiency at part load."""

    @property
    def rated_kw(self) -> float:
        """Of its output."""
        return self.heat_kw

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "standing_loss", "efficiency", strict=True)
        return self


class CentralHeatPump(Unit):
    """An electric heat pump on the header, or in a hub."""

    heat_kw: Positive
    """Rated heat output."""
    cop: Varying | None = None
    """Heat over power. If left out, it draws on `[ground]`, and follows the borehole wall."""
    supply_c: Celsius = Field(default=55.0, ge=30, le=55)
    """Condenser outlet of one on the ground, which picks the line of its COP."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        lowest = self.cop.values.min() if isinstance(self.cop, Profile) else self.cop
        if lowest is not None and lowest < 1:
            raise ValueError(f"cop must be at least 1, not {lowest:g}")
        return self


class Store(Unit):
    """The keys that a tank and a battery share."""

    min_soc: Share = 0.0
    """Lowest charge, as a share of capacity."""
    max_soc: Share = 1.0
    """Highest charge, as a share of capacity."""
    loss_per_h: NonNegative = Field(default=0.0, lt=1)
    """Share of the stored energy lost in an hour."""
    full_rate: bool = False
    """It idles, takes its rating from outside, or gives its rating from store."""

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        require_order(self, "min_soc", "max_soc", strict=True)
        return self


class Tank(Store):
    """A stratified hot-water tank on the header."""

    volume_m3: Positive
    """Water volume."""
    heat_kw: Positive
    """Largest charge or discharge."""
    hot_c: Celsius = 80.0
    """Temperature of the hot layer."""
    cold_c: Celsius = 60.0
    """Temperature of the cold layer."""
    water_kj_m3_k: Positive = 4186.0
    """Heat capacity of its water."""
    charge_efficiency: Efficiency = 1.0
    """Heat stored over heat taken."""
    discharge_efficiency: Efficiency = 1.0
    """Heat given over heat taken from store."""
    mixing_m3_h: NonNegative = 0.0
    """Hot water lost to the mixing layer, unless the tank stays empty or full."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "cold_c", "hot_c", strict=True)
        return self


class Wear(Section):
    """What using a battery costs of its life."""

    model: Literal["cycles", "throughput", "throughput-printed"]
    """See [wear](hubs.md#stores)."""
    cost_per_kwh: NonNegative
    """Price of a new battery, for each kWh of capacity."""
    life_cycles: Positive = 390.0
    """Weighted full discharges that it lasts, in the throughput models."""
    priced: bool = True
    """If false, the wear is paid, but does not steer the schedule."""


class Battery(Store):
    """A battery on the first bus."""

    energy_kwh: Positive
    """Capacity."""
    power_kw: Positive
    """Largest charge or discharge, at the bus."""
    charge_efficiency: Efficiency = 0.95
    """Energy stored over energy taken from the bus."""
    discharge_efficiency: Efficiency = 0.95
    """Energy given to the bus over energy taken from store."""
    upkeep_per_kwh: NonNegative = 0.0
    """Money per kWh discharged."""
    apparent_kva: Positive | None = None
    """Apparent-power limit of the inverter. `power_kw` if left out."""
    wear: Wear | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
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
    """COP of the heat pump that lifts ground heat to the header. With `[ground]`, at rest."""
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
