"""One day of the long-term layer: a linear program that answers the master's prices."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iceharvest.accounts.meter import demand_cost
from iceharvest.case.site import Case
from iceharvest.case.steps import links_days
from iceharvest.core.series import Series
from iceharvest.errors import InputError, ScheduleError
from iceharvest.layers.assembly import assemble
from iceharvest.layers.linked_days import Part, is_buying
from iceharvest.layers.solving import used_slacks
from iceharvest.plant.model import Form, Plant
from iceharvest.solvers.highs import Basis, Relaxation, basis_statuses
from iceharvest.solvers.program import Compiled, Indices, Outcome

# The first value of stored heat to try, as a share of what boiler heat costs.
FIRST_VALUE_SHARE = 0.4
DAYS_PER_MONTH = 30
# Some variables, with a lower and an upper bound for them all.
Limit = tuple[Indices, float, float]


@dataclass(frozen=True)
class Column:
    """A Dantzig-Wolfe column: one way to run a day."""

    charging: bool
    objective: float
    stored_kwh: float
    """What it adds to the borefield."""
    peak_kw: float


def plan_form(case: Case) -> Form:
    """That of the plan's days."""
    loop_model = "ideal" if case.solver.loop_model == "ideal" else "bands"
    return Form(loop_model=loop_model, seasonal_link=True, linked=links_days(case))


def build_day(case: Case, day: datetime.date) -> Plant:
    """A day on which every store but the borefield ends as it began, until the days are linked."""
    edges_s = case.step_edges_s(day, case.long_term_step_min)
    return assemble(case, edges_s, plan_form(case), None, {})


class PlanDay:
    """The day's model with its hourly binaries relaxed, kept warm for each borefield state."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.compiled = plant, Compiled(plant.model)
        program, model = self.compiled.program, plant.model
        if len(program.products.row):
            raise InputError("a linear layer's model holds a product of variables")
        stored = [plant.stores["borefield"].final] if plant.case.borefield else []
        peak = [model.grid.peak_kw] if hasattr(model.grid, "peak_kw") else []
        self._stored, self._peak = (
            np.array([self.compiled.column(item) for item in items], np.int64)
            for items in (stored, peak)
        )
        self._own_cost = program.cost
        charging = [model.borefield.charging] if stored else []
        self._charging = np.array([self.compiled.column(item) for item in charging], np.int64)
        self._states = (False, True) if stored else (False,)
        self._bases: dict[bool, Basis] = {}

    def _solve(
        self,
        charging: bool,
        value_per_kwh: float,
        price_per_kw: float,
        share: Column | None = None,
        held: Sequence[Limit] = (),
    ) -> Outcome:
        basis = self._bases.get(charging) or self._bases.get(not charging)
        relaxation = Relaxation(self.compiled.program, basis)
        limits = [(self._charging, float(charging), float(charging)), *held]
        if share:
            limits += [
                (self._stored, share.stored_kwh - 1e-6, share.stored_kwh + 1e-6),
                (self._peak, 0.0, share.peak_kw + 1e-6),
            ]
        for columns, low, high in limits:
            relaxation.set_bounds(columns, np.full(len(columns), low), np.full(len(columns), high))
        relaxation.set_costs(self._stored, self._own_cost[self._stored] - value_per_kwh)
        relaxation.set_costs(self._peak, self._own_cost[self._peak] + price_per_kw)
        outcome = relaxation.solve()
        if outcome.point is None:
            day = self.plant.case.date_of(int(self.plant.inputs.edges_s[0]))
            raise ScheduleError(f"the long-term model of {day} has no solution ({outcome.status})")
        self._bases[charging] = relaxation.basis
        return outcome

    def _column(self, charging: bool, outcome: Outcome) -> Column:
        point = outcome.point
        assert point is not None
        objective = float(self._own_cost @ point) + self.compiled.program.offset
        return Column(
            charging, objective, float(point[self._stored].sum()), float(point[self._peak].sum())
        )

    def columns(self, value_per_kwh: float, price_per_kw: float) -> list[Column]:
        """The best day in each borefield state, when stored heat and the peak have these prices."""
        return [
            self._column(charging, self._solve(charging, value_per_kwh, price_per_kw))
            for charging in self._states
        ]

    def first_columns(self) -> list[Column]:
        """Columns from discharging to charging, in the order that takes the fewest pivots."""
        plant = self.plant
        value_per_kwh = FIRST_VALUE_SHARE * (plant.heat_per_kwh or plant.typical_per_kwh)
        price_per_kw = demand_cost(plant.case, 1 / DAYS_PER_MONTH)
        trials = [(False, value_per_kwh)]
        if len(self._stored):
            # Heat at that price is never taken: an idle day lets the master close the year at once.
            prohibitive_per_kwh = 10 * plant.unserved_per_kwh
            trials += [(False, prohibitive_per_kwh), (True, 0.0), (True, value_per_kwh)]
        columns = [
            self._column(charging, self._solve(charging, value, price_per_kw))
            for charging, value in trials
        ]
        return list(dict.fromkeys(columns))

    def _meters(self) -> Indices:
        """[step, 3]: the binary, the import and the export, where doing both would pay."""
        columns = [
            [self.compiled.column(item[t]) for item in (it.importing, it.import_kw, it.export_kw)]
            for it in self.plant.meters
            for t in it.importing
        ]
        return np.array(columns, np.int64).reshape(-1, 3)

    def settle(self, share: Column) -> tuple[float, Series]:
        """The cheapest day that does what the master has chosen, and its stores' values."""
        outcome = self._solve(share.charging, 0.0, 0.0, share)
        if len(meters := self._meters()):
            buys = is_buying(meters, outcome)
            held = [(meters[buys, 0], 1.0, 1.0), (meters[~buys, 0], 0.0, 0.0)]
            outcome = self._solve(share.charging, 0.0, 0.0, share, held)
        return outcome.objective, self.read(outcome)

    def read(self, outcome: Outcome) -> Series:
        """The series of a solution, with each store's value at the day's end."""
        assert outcome.point is not None and outcome.duals is not None
        self.compiled.load(outcome.point)
        series = self.plant.read()
        for name, store in self.plant.stores.items():
            if store.cycle is not None:
                value = outcome.duals[self.compiled.row(store.cycle)] / store.kwh_per_unit
                series[f"{name}/value_per_kwh"] = np.full(len(self.plant.steps), value)
        return series

    def problems(self) -> list[str]:
        """The balances that the solution last read leaves open."""
        return used_slacks(self.plant)

    def part(self) -> Part:
        """The day as the one linear program of all the days needs it."""
        plant, compiled = self.plant, self.compiled
        outcome = self._solve(False, 0.0, demand_cost(plant.case, 1 / DAYS_PER_MONTH))
        assert outcome.point is not None
        links = {
            key: (compiled.row(item.cycle), compiled.column(item.initial))
            for key, item in plant.carried.items()
        }
        statuses = basis_statuses(self._bases[False])
        return Part(compiled.program, outcome.point, statuses, links, self._peak, self._meters())
