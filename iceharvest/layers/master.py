"""The long-term layer's master problem: it mixes each day's columns, and links the days."""

from __future__ import annotations

import datetime
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo

from iceharvest.accounts.meter import demand_cost, has_demand_charge
from iceharvest.case.site import ONE_DAY, Case
from iceharvest.core.profile import Floats
from iceharvest.errors import ScheduleError
from iceharvest.layers.plan_day import Column
from iceharvest.plant.model import Expression
from iceharvest.solvers.highs import Relaxation
from iceharvest.solvers.limits import Limits
from iceharvest.solvers.program import Compiled, Outcome
from iceharvest.solvers.solve import solve_linear


@dataclass(frozen=True)
class Duals:
    """The master's duals, by day."""

    value_per_kwh: Floats
    """Of heat in the borefield at the day's end."""
    price_per_kw: Floats
    """Of the day's peak import."""
    per_day: Floats
    """What the day's present mix costs at those prices."""


class Master:
    """One weight for each column, one state for each day, and a year that ends as it began."""

    def __init__(self, case: Case, days: list[datetime.date], columns: list[list[Column]]) -> None:
        self.columns, places = columns, range(len(days))
        self.model = model = pyo.ConcreteModel()
        model.weight = pyo.Var(
            [(d, k) for d in places for k in range(len(columns[d]))], bounds=(0, None)
        )
        model.whole_day = pyo.Constraint(places, rule=lambda _, d: self._mix(d, None) == 1)
        cost = sum(self._mix(d, "objective") for d in places)
        assert case.borefield is not None
        hours = [(case.midnight_s(day + ONE_DAY) - case.midnight_s(day)) / 3600 for day in days]
        keep = np.power(1 - case.borefield.loss_per_h, hours).tolist()
        model.charging = pyo.Var(places, domain=pyo.Binary)
        model.one_state = pyo.Constraint(
            places, rule=lambda _, d: self._mix(d, "charging") == model.charging[d]
        )
        model.energy_kwh = energy = pyo.Var(
            places, bounds=(0, case.borefield.energy_kwh), initialize=0
        )
        model.balance = pyo.Constraint(
            places,
            rule=lambda _, d: (
                energy[d] - keep[d] * energy[places[d - 1]] - self._mix(d, "stored_kwh") == 0
            ),
        )
        if has_demand_charge(case):
            self._months = [day.year * 12 + day.month for day in days]
            model.peak_kw = pyo.Var(sorted(set(self._months)), bounds=(0, None))
            model.peak = pyo.Constraint(
                places,
                rule=lambda _, d: model.peak_kw[self._months[d]] - self._mix(d, "peak_kw") >= 0,
            )
            cost += demand_cost(case, sum(model.peak_kw.values()))
        model.objective = pyo.Objective(expr=cost)
        self.compiled = Compiled(model)

    def _mix(self, d: int, key: str | None) -> Expression:
        return sum(
            (float(getattr(column, key)) if key else 1.0) * self.model.weight[d, k]
            for k, column in enumerate(self.columns[d])
        )

    def relax(self, fix_states: bool = False) -> tuple[float, Duals]:
        """Solve the linear program, with the states free to mix or held as they are."""
        relaxation = Relaxation(self.compiled.program)
        if fix_states:
            columns = np.flatnonzero(self.compiled.program.integer)
            states = np.array([self.compiled.variables[column].value for column in columns], float)
            relaxation.set_bounds(columns, states, states)
        outcome = _solved(relaxation.solve())
        assert outcome.point is not None and outcome.duals is not None
        self.compiled.load(outcome.point)
        row_duals = outcome.duals

        def duals(name: str) -> Floats:
            rows = self.model.component(name)
            if rows is None:
                return np.zeros(len(self.columns))
            return row_duals[[self.compiled.row(row) for row in rows.values()]]

        value, price = -duals("balance"), np.maximum(duals("peak"), 0)
        per_day = [
            item.objective - value[d] * item.stored_kwh + price[d] * item.peak_kw
            for d, item in enumerate(self.shares(month_peak=False))
        ]
        return outcome.objective, Duals(value, price, np.array(per_day))

    def choose_states(self, solver: str, limits: Limits) -> str:
        """Solve with one whole state a day, and return the status."""
        return _solved(solve_linear(self.compiled, self.model, solver, limits)).status

    def shares(self, month_peak: bool = True) -> list[Column]:
        """Each day's mix of its columns, allowed the month's whole peak or only its own."""
        shares = []
        for d, columns in enumerate(self.columns):
            weights = np.array([self.model.weight[d, k].value for k in range(len(columns))])
            charging, objective, stored_kwh, peak_kw = weights @ [
                (column.charging, column.objective, column.stored_kwh, column.peak_kw)
                for column in columns
            ]
            if month_peak and hasattr(self.model, "peak_kw"):
                peak_kw = max(peak_kw, self.model.peak_kw[self._months[d]].value)
            shares.append(Column(bool(charging > 0.5), objective, stored_kwh, peak_kw))
        return shares

    def energies_kwh(self) -> Floats:
        """The borefield's energy at the end of each day."""
        return np.array([item.value for item in self.model.energy_kwh.values()])


def _solved(outcome: Outcome) -> Outcome:
    if outcome.point is None:
        raise ScheduleError(f"the long-term master problem has no solution ({outcome.status})")
    return outcome
