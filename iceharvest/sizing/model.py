"""The sizing MILP: every design day's plant, tied to one set of capacities."""

from __future__ import annotations

import calendar
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from iceharvest.case.change import changed
from iceharvest.case.site import Case
from iceharvest.layers.assembly import add_components
from iceharvest.plant.inputs import Inputs
from iceharvest.plant.model import Expression, Form, Plant, total
from iceharvest.sizing.candidates import KEYS, Candidate, with_sizes
from iceharvest.sizing.days import DAYS_PER_YEAR, DesignDays

# A peak day has no weight in the cost. Its slacks count as if it came this often in a year.
PEAK_DAY_WEIGHT = 100.0


@dataclass(frozen=True)
class SizingProblem:
    """All that a point of the front needs, worked out once."""

    case: Case
    days: DesignDays
    candidates: list[Candidate]
    baseline_cost: float
    """Of a year's operation."""


def month_weights(case: Case) -> dict[tuple[int, int], float]:
    """How many of a year's twelve demand charges each month of the case stands for."""
    counts = Counter((day.year, day.month) for day in case.days)
    scale = DAYS_PER_YEAR / len(case.days)
    return {month: scale * n / calendar.monthrange(*month)[1] for month, n in counts.items()}


class SizingModel:
    """The Pyomo model, with the yearly totals as expressions. It has no objective of its own."""

    def __init__(self, problem: SizingProblem) -> None:
        self.problem, self.model = problem, pyo.ConcreteModel()
        with PauseGC():
            self._add_capacities()
            # Every rating at its bound. The mixing layer costs too little to be worth its binaries.
            largest = with_sizes(
                problem.case, {item.name: item.most for item in problem.candidates}
            )
            self.largest = changed(largest, {"tank.mixing_m3_h": 0.0} if largest.tank else {})
            days = problem.days
            self.typical = [self._add_day(f"day_{k}", day) for k, day in enumerate(days.typical)]
            self.peaks = {day: self._add_day(f"peak_{day}", days.peaks[day]) for day in days.peaks}
            self._add_totals()
            self._link_borefield()
            self._add_money_limits()

    def _add_capacities(self) -> None:
        model = self.model
        self.sized = {c.name: c for c in self.problem.candidates if c.name in KEYS and c.most}
        model.built = pyo.Var(list(self.sized), domain=pyo.Binary)
        model.share = pyo.Var(list(self.sized), bounds=(0, 1))
        model.bounds = pyo.ConstraintList()
        self.capital: Expression = 0.0
        self.annuity: Expression = 0.0
        self.upkeep: Expression = 0.0
        for item in self.problem.candidates:
            built, size = float(item.most > 0), item.most
            if item.name in self.sized:
                built, size = model.built[item.name], item.most * model.share[item.name]
                model.bounds.add(size <= item.most * built)
                model.bounds.add(size >= item.least * built)
                if item.needed:
                    built.setlb(1)
                    model.share[item.name].setlb(item.least / item.most)
            price = item.price(built, size)
            self.upkeep += item.upkeep_share * price
            if not item.existing:
                self.capital += price
                self.annuity += item.annuity * price

    def _add_day(self, name: str, inputs: Inputs) -> Plant:
        """A day that ends as it began, but for the borefield."""
        self.model.add_component(name, block := pyo.Block(concrete=True))
        shares = {key: self.model.share[key] for key in self.sized}
        plant = Plant(self.largest, inputs, Form(seasonal_link=True), None, {}, block, shares)
        add_components(plant)
        # As in the long-term layer, the hourly binaries are relaxed: all but the CHP's, whose
        # minimum load and part-load fuel bear on its size.
        for binary, _, _ in plant.choices:
            if binary.parent_block() is not block.component("chp"):
                binary.domain = pyo.UnitInterval
        return plant

    def _add_totals(self) -> None:
        weighted = list(zip(self.problem.days.per_year.tolist(), self.typical, strict=True))
        self.operating_cost = sum(days * sum(total(plant.cost)) for days, plant in weighted)
        self.operating_cost += self._demand_cost()
        self.emissions_t = sum(days / 1000 * plant.emissions_kg() for days, plant in weighted)
        self.shortfall_cost = sum(
            max(days, PEAK_DAY_WEIGHT) * sum(plant.penalty)
            for days, plant in [*weighted, *((0.0, plant) for plant in self.peaks.values())]
        )
        self.annual_cost = self.annuity + self.upkeep + self.operating_cost

    def _demand_cost(self) -> Expression:
        case, model = self.problem.case, self.model
        if not (case.tariff.demand_per_kw and case.grid):
            return 0.0
        weights = month_weights(case)
        model.peak_kw = pyo.Var(list(weights), bounds=(0, None))
        model.peaks = pyo.ConstraintList()
        months = ((day.year, day.month) for day in case.days)
        for month, place in sorted(set(zip(months, self.problem.days.stand_in, strict=True))):
            model.peaks.add(model.peak_kw[month] >= self.typical[place].model.grid.peak_kw)
        return case.tariff.demand_per_kw * sum(w * model.peak_kw[m] for m, w in weights.items())

    def _link_borefield(self) -> None:
        """Carry its energy through the calendar, each day adding what its stand-in does."""
        field, model, stand_in = self.largest.borefield, self.model, self.problem.days.stand_in
        if field is None:
            return
        places, keep = range(len(stand_in)), (1 - field.loss_per_h) ** 24
        # Counted in days of full charge, which keeps these rows near the others in size.
        unit_kwh = 24 * field.charge_kw
        model.level = level = pyo.Var(places, bounds=(0, None))
        added = [plant.stores["borefield"].final / unit_kwh for plant in self.typical]
        model.season = pyo.Constraint(
            places, rule=lambda _, d: level[d] == keep * level[places[d - 1]] + added[stand_in[d]]
        )
        most = field.energy_kwh / unit_kwh * model.share["borefield"]
        model.fits = pyo.Constraint(places, rule=lambda _, d: level[d] <= most)

    def _add_money_limits(self) -> None:
        design, model = self.problem.case.design, self.model
        # Variables, so that each limit is a constraint even where nothing is left to choose.
        model.capital, model.saving = pyo.Var(), pyo.Var()
        saving = self.problem.baseline_cost - self.operating_cost - self.upkeep
        if design.budget is not None or design.max_payback_years:
            model.capital_is = pyo.Constraint(expr=model.capital == self.capital)
        if design.budget is not None:
            model.budget = pyo.Constraint(expr=model.capital <= design.budget)
        if design.max_payback_years:
            model.saving_is = pyo.Constraint(expr=model.saving == saving)
            model.payback = pyo.Constraint(
                expr=model.capital - design.baseline_cost <= design.max_payback_years * model.saving
            )

    @property
    def plants(self) -> dict[str, Plant]:
        """Every day, by a name that a user can place."""
        dates = self.problem.case.days
        firsts = np.unique(self.problem.days.stand_in, return_index=True)[1]
        named = {f"days like {dates[k]}": day for k, day in zip(firsts, self.typical, strict=True)}
        return named | {f"the peak day {date}": plant for date, plant in self.peaks.items()}

    def sizes(self) -> dict[str, float]:
        """Each candidate's size in the solved model."""
        shares: Any = self.model.share
        return {
            item.name: item.most
            * shares[item.name].value
            * round(self.model.built[item.name].value)
            if item.name in self.sized
            else item.most
            for item in self.problem.candidates
        }
