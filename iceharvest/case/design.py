"""The sections of a case that only sizing reads: costs, bounds and design days."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import Field, model_validator

from iceharvest.core.fields import NonNegative, Number, Positive, Section, Share, require_order


class Purchase(Section):
    """The keys that every component's costs have."""

    fixed_cost: Number | None = None
    """Capital that does not depend on the size."""
    index: Positive | None = None
    """Factor on the capital, for prices of another year."""
    upkeep_share: Share | None = None
    """Yearly upkeep, as a share of the capital."""
    life_years: Positive | None = None
    """Years over which the capital is repaid. `design.life_years` if left out."""
    existing: bool = False
    """It is already there: it keeps the case's rating, and costs upkeep but no capital."""

    def per_unit(self, key: str) -> float | None:
        """The value of `cost_per`, `min` or `max`, whatever the unit."""
        name = next(name for name in type(self).model_fields if name.startswith(f"{key}_"))
        value: float | None = getattr(self, name)
        return value

    @model_validator(mode="after")
    def _check(self) -> Self:
        low, high = (name for name in type(self).model_fields if name[:4] in ("min_", "max_"))
        require_order(self, low, high)
        if self.existing and {low, high} & self.model_fields_set:
            raise ValueError(f"an existing component keeps its rating: leave out {low} and {high}")
        return self


class ByPower(Purchase):
    """Costs and bounds of a component rated in kW. [Sizing](sizing.md#costs) has the defaults."""

    cost_per_kw: NonNegative | None = None
    """Capital for each kW."""
    min_kw: Positive | None = None
    """Smallest rating, if it is built."""
    max_kw: NonNegative | None = None
    """Largest rating. Zero rules it out. If left out, far more than the loads can use."""


class ByVolume(Purchase):
    """Costs and bounds of the tank."""

    cost_per_m3: NonNegative | None = None
    """Capital for each m³."""
    min_m3: Positive | None = None
    """Smallest volume, if it is built."""
    max_m3: NonNegative | None = None
    """Largest volume. Zero rules it out. If left out, it follows from the loads."""


class ByEnergy(Purchase):
    """Costs and bounds of a store rated in kWh."""

    cost_per_kwh: NonNegative | None = None
    """Capital for each kWh."""
    min_kwh: Positive | None = None
    """Smallest capacity, if it is built."""
    max_kwh: NonNegative | None = None
    """Largest capacity. Zero rules it out. If left out, it follows from the loads."""


class ChpUnits(Section):
    """A CHP of whole units, for `design --chp-units`. The defaults are the source's, in pounds."""

    unit_kw: Positive = 100.0
    """Electric rating of one unit."""
    unit_cost: Positive = 35_000.0
    """Capital of one unit."""
    max_units: int = Field(default=5, ge=1, le=100)
    """Most units. `design.budget` may allow fewer."""
    max_payback_years: Positive = 3.5
    """Longest payback allowed, and the scale of the payback in the score."""
    weight: Share = 0.5
    """Weight of the daily cost in the score. The payback has the rest."""


class Design(Section):
    """What `iceharvest design` assumes. No other command reads it."""

    interest: NonNegative = Field(default=0.05, lt=1)
    """Real yearly interest, for annuities and net present value. The default is assumed."""
    life_years: Positive = 30.0
    """Years over which capital is repaid, and savings are counted."""
    budget: NonNegative | None = None
    """Most capital. No limit if left out."""
    max_payback_years: Positive | None = None
    """Longest simple payback against the baseline. No limit if left out."""
    baseline_cost: NonNegative = 0.0
    """Capital that the baseline needs, and that any design saves. Zero if its plant exists."""
    points: int = Field(default=10, ge=1, le=100)
    """Points on the front. One gives the cheapest design alone."""
    gap: Share = 0.01
    """Relative gap at which each point's MILP stops."""
    days: Literal["clustered", "seasons"] = "clustered"
    """The design days: one for each cluster of like days, or the mean day of each season."""
    clusters: int = Field(default=10, ge=1, le=366)
    """Number of clusters."""
    reserve_share: NonNegative = 0.1
    """The peak days must be served with their loads raised by this share."""
    max_abatement_per_t: Positive = 2000.0
    """The front's clean end is where one more tonne of CO₂ avoided would cost this much."""
    chp: ByPower = ByPower()
    boiler: ByPower = ByPower()
    heat_pumps: ByPower = ByPower()
    exchanger: ByPower = ByPower()
    tower: ByPower = ByPower()
    pipe: ByPower = ByPower()
    tank: ByVolume = ByVolume()
    battery: ByEnergy = ByEnergy()
    borefield: ByEnergy = ByEnergy()
    chp_units: ChpUnits = ChpUnits()
