"""A span of days as one linear program, in which each begins where the one before has ended."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from iceharvest.accounts.meter import demand_cost
from iceharvest.case.members import stores_of
from iceharvest.case.site import Case
from iceharvest.errors import ScheduleError
from iceharvest.solvers.highs import AT_LOWER, BASIC, Relaxation, basis_of
from iceharvest.solvers.program import Floats, Indices, Outcome, Program


@dataclass(frozen=True)
class Part:
    """One day, solved as a cycle of its own."""

    program: Program
    point: Floats
    statuses: tuple[Indices, Indices]
    """Of its basis, from which the whole starts."""
    links: dict[str, tuple[int, int]]
    """For all that it carries: the row that says "final less initial", and the initial's column."""
    peak: Indices
    """The column of its peak, if there is a demand charge."""
    meters: Indices

    def opening(self, outcome: Outcome) -> dict[str, float]:
        """All that it carries, as one of its solutions begins the day."""
        assert outcome.point is not None
        return {key: float(outcome.point[column]) for key, (_, column) in self.links.items()}


@dataclass(frozen=True)
class Ends:
    """What the days around a span have settled."""

    opening: dict[str, float]
    closing: dict[str, float]
    peaks_kw: Floats
    """By day, what its month is billed for anyway."""


@dataclass(frozen=True)
class Linked:
    """Each day's own outcome, and its month's peak."""

    outcomes: list[Outcome]
    peaks_kw: Floats
    open_gap: float
    """The money that holding the meter to one direction has added."""


def cyclic_keys(case: Case) -> set[str]:
    """What ends the last day as it began the first."""
    return {item.key for item in stores_of(case) if item.unit.capacity_kwh} | {"loop"}


class LinkedDays:
    """The stores end the last day as they began the first. All else opens as the first day's cycle.

    A room or a status that came round from the last day would carry its weather or prices along.
    With `ends`, everything opens and closes as they say.
    """

    def __init__(
        self, case: Case, days: list[datetime.date], parts: list[Part], ends: Ends | None = None
    ) -> None:
        self._case, self._parts, self._ends = case, parts, ends
        self._columns = np.cumsum([0, *(len(part.point) for part in parts)])
        self._rows = np.cumsum([0, *(len(part.program.row_lower) - 1 for part in parts)])
        months = [day.year * 12 + day.month for day in days if len(parts[0].peak)]
        self._month_of = np.unique(months, return_inverse=True)[1]
        self._months = len(set(months))

    def _program(self) -> Program:
        parts, columns, rows, months = self._parts, self._columns, self._rows, self._months
        programs, days = [part.program for part in parts], len(self._month_of)
        lower = np.concatenate([*(item.lower for item in programs), np.zeros(months)])
        upper = np.concatenate([*(item.upper for item in programs), np.full(months, np.inf)])
        row_lower = np.concatenate([*(item.row_lower[1:] for item in programs), np.zeros(days)])
        row_upper = np.concatenate([*(it.row_upper[1:] for it in programs), np.full(days, np.inf)])
        stores = cyclic_keys(self._case)
        entries, ends = list[tuple[float, int, int]](), self._ends
        for d, part in enumerate(parts):
            following = (d + 1) % len(parts)
            for key, (row, column) in part.links.items():
                place = rows[d] + row - 1
                entries += [(1.0, place, columns[d] + column)]
                if not d and (ends or key not in stores):
                    lower[column] = upper[column] = (
                        ends.opening[key] if ends else part.point[column]
                    )
                if following or (key in stores and not ends):
                    entries += [(-1.0, place, columns[following] + parts[following].links[key][1])]
                elif ends and key in ends.closing:
                    row_lower[place] = row_upper[place] = ends.closing[key]
                else:
                    row_lower[place], row_upper[place] = -np.inf, np.inf
        for d, month in enumerate(self._month_of):
            entries += [(1.0, rows[-1] + d, columns[-1] + month)]
            entries += [(-1.0, rows[-1] + d, columns[d] + parts[d].peak[0])]
            lower[columns[-1] + month] = ends.peaks_kw[d] if ends else 0.0
        matrix = sparse.block_diag(
            [*(item.constraints for item in programs), sparse.csr_array((days, months))], "csr"
        )
        values, *places = np.array(entries).reshape(-1, 3).T
        matrix += sparse.csr_array((values, np.array(places, np.int64)), matrix.shape)
        cost = [*(item.cost for item in programs), demand_cost(self._case, np.ones(months))]
        return replace(
            programs[0],
            lower=lower,
            upper=upper,
            linear=sparse.csr_array(sparse.vstack([np.concatenate(cost)[None], matrix], "csr")),
            row_lower=np.append(-np.inf, row_lower),
            row_upper=np.append(np.inf, row_upper),
            offset=sum(item.offset for item in programs),
        )

    def solve(self) -> Linked:
        """From the days' own bases, which are nearly right."""
        parts, columns, rows = self._parts, self._columns, self._rows
        basis = basis_of(
            np.concatenate([*(it.statuses[0] for it in parts), np.full(self._months, AT_LOWER)]),
            np.concatenate(
                [*(it.statuses[1] for it in parts), np.full(len(self._month_of), BASIC)]
            ),
        )
        program = self._program()
        relaxation = Relaxation(program, basis)
        relaxation.price_cheaply()
        if self._months and not self._ends:
            self._solve_at_own_peaks(program, relaxation)
        whole = first = relaxation.solve()
        meters = np.concatenate([part.meters + columns[d] for d, part in enumerate(parts)])
        if len(meters) and whole.point is not None:
            # Where exports pay more than imports cost, a relaxation does both. A meter nets them.
            buys = 1.0 * (whole.point[meters[:, 1]] >= whole.point[meters[:, 2]])
            relaxation.set_bounds(meters[:, 0], buys, buys)
            whole = relaxation.solve()
        if whole.point is None or whole.duals is None:
            raise ScheduleError(f"the long-term model has no solution ({whole.status})")
        outcomes = []
        for d, part in enumerate(parts):
            point = whole.point[columns[d] : columns[d + 1]]
            objective = float(part.program.cost @ point) + part.program.offset
            duals = whole.duals[rows[d] : rows[d + 1] + 1]
            outcomes.append(Outcome(whole.status, point, objective, duals=duals))
        peaks_kw = (
            whole.point[columns[-1] + self._month_of] if self._months else np.zeros(len(parts))
        )
        return Linked(outcomes, peaks_kw, whole.objective - first.objective)

    def _solve_at_own_peaks(self, program: Program, relaxation: Relaxation) -> None:
        """A peak that may move ties all its days together, and makes every pivot slow."""
        peaks_kw = np.zeros(self._months)
        np.maximum.at(peaks_kw, self._month_of, [part.point[part.peak[0]] for part in self._parts])
        own = self._columns[:-1] + [part.peak[0] for part in self._parts]
        columns = np.append(own, self._columns[-1] + np.arange(self._months))
        held_kw = np.append(peaks_kw[self._month_of], peaks_kw)
        relaxation.set_bounds(columns, held_kw, held_kw)
        relaxation.solve()
        relaxation.set_bounds(columns, program.lower[columns], held_kw)
        relaxation.solve()
        relaxation.set_bounds(columns, program.lower[columns], program.upper[columns])
