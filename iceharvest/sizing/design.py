"""The answer to "what should we build?", and the call that finds it."""

from __future__ import annotations

import re
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from iceharvest.case.change import changed
from iceharvest.case.site import Case
from iceharvest.case.write import case_files
from iceharvest.core.series import Series
from iceharvest.errors import InputError, ScheduleWarning
from iceharvest.parallel.workers import open_workers
from iceharvest.progress import Progress
from iceharvest.results.datasets import text_array
from iceharvest.results.safe_file import write_whole
from iceharvest.results.study_file import load_study, save_study
from iceharvest.sizing.candidates import KEYS, list_candidates, with_sizes
from iceharvest.sizing.days import design_days
from iceharvest.sizing.economics import against_baseline, baseline_year, capital_by_component
from iceharvest.sizing.front import compromise, trace_front
from iceharvest.sizing.model import SizingProblem
from iceharvest.sizing.point import Goal, Point, solve_point
from iceharvest.solvers.solve import require_solver

OWN_FILES = re.compile(r"(point-\d+|compromise)\.toml|series-\d+\.csv")
# Less data than this does not show a site's seasons.
FULL_YEAR_DAYS = 350
# A point may take this many times the solver's limit before its worker counts as hung.
PATIENCE_FACTOR = 10


class Front:
    """The designs that no other beats in both annual cost and emissions, cheapest first."""

    def __init__(self, case: Case, columns: Series, notes: dict[str, Any]) -> None:
        self.case = case
        self._columns, self._notes = columns, notes
        self.compromise = compromise(
            columns["annual_cost"].tolist(), columns["emissions_t"].tolist()
        )
        """The place of the point whose worse objective is the least bad."""

    def __repr__(self) -> str:
        return f"Front({self.case.name!r}, {len(self.table)} points)"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point, with columns such as "annual_cost" and "capacities/chp_kw"."""
        return pd.DataFrame({name: self._columns[name] for name in self._notes["columns"]})

    @property
    def cases(self) -> list[Case]:
        """Each point as a case to run."""
        return [
            changed(
                with_sizes(
                    self.case, {key.rpartition("_")[0]: v for key, v in row["capacities"].items()}
                ),
                {"emissions.steering_per_t": round(row["steering_per_t"], 2), "design": None},
            )
            for row in self.to_dict()["points"]
        ]

    def to_dict(self) -> dict[str, Any]:
        """The points, the compromise's place and the baseline, as plain JSON values."""
        points: list[dict[str, Any]] = []
        for row in self.table.to_dict("records"):
            point: dict[str, Any] = {}
            for path, value in row.items():
                group, _, name = str(path).rpartition("/")
                is_missing = isinstance(value, float) and np.isnan(value)
                (point.setdefault(group, {}) if group else point)[name] = (
                    None if is_missing else value
                )
            points.append({"capacities": {}} | point)
        return {
            "points": points,
            "compromise": self.compromise,
            "currency": self.case.currency,
            "baseline": dict(self._notes["baseline"]),
            "notices": list(self._notes["notices"]),
        }

    def save(self, path: str | Path, overwrite: bool = False) -> None:
        """Write the front, with its case, to an HDF5 file."""
        save_study(path, "design", self.case, {"front": self._columns}, self._notes, overwrite)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a saved front."""
        case, groups, notes = load_study(path, "design")
        return cls(case, groups["front"], notes)

    def write_cases(self, folder: str | Path, overwrite: bool = False) -> list[Path]:
        """Write `point-N.toml` for each point, `compromise.toml`, and their series."""
        folder, cases = Path(folder), self.cases
        stale = earlier_cases(folder, overwrite)
        named = {f"point-{place}.toml": case for place, case in enumerate(cases)}
        files = case_files(named | {"compromise.toml": cases[self.compromise]})
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            write_whole(folder / name, text.encode())
        for file in stale:
            if file.name not in files:
                file.unlink()
        return [folder / name for name in named]

    def report(self, path: str | Path) -> None:
        """Write the report: one .html file that needs no network."""
        # Imported here, so that no solver process loads Plotly.
        from iceharvest.report.design_page import design_page
        from iceharvest.report.page import write

        write(design_page(self.to_dict(), self.cases[self.compromise], self.case), path)


def earlier_cases(folder: Path, overwrite: bool) -> list[Path]:
    """The files of an earlier front in a folder. They are refused, unless they may be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and the points' cases need a folder of that name")
    found = [file for file in folder.glob("*") if OWN_FILES.fullmatch(file.name)]
    if found and not overwrite:
        raise InputError(f"{found[0]} exists: give --overwrite, or overwrite=True, to replace it")
    return found


def design(
    case: Case, *, workers: int | None = None, cluster: str | None = None, progress: bool = False
) -> Front:
    """Size every component that the case has, as its `[design]` section says.

    Raises ScheduleError, naming the limit, if no allowed design serves the site.
    """
    require_solver(case.solver.name)
    baseline_cost, baseline_t = baseline_year(case)
    problem = SizingProblem(case, design_days(case), list_candidates(case), baseline_cost)
    patience_s = PATIENCE_FACTOR * case.solver.time_limit_s + 60
    with open_workers(workers, cluster) as pool, Progress(progress) as display:
        count = display.counter(case.name, case.design.points, "points")

        def solve(goal: Goal) -> Point:
            point = pool.call(solve_point, problem, goal, timeout_s=patience_s)
            count()
            return point

        points = trace_front(
            lambda goals: pool.each(solve, goals),
            case.design.points,
            case.design.max_abatement_per_t,
        )
    rows = [_row(problem, point) for point in points]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    columns["status"] = text_array([point.status for point in points])
    notes: dict[str, Any] = {
        "columns": list(columns),
        "baseline": {"operating_cost": baseline_cost, "emissions_t": baseline_t},
        "notices": _notices(problem, points),
    }
    for text in notes["notices"]:
        warnings.warn(text, ScheduleWarning, stacklevel=2)
    return Front(case, columns, notes)


def _row(problem: SizingProblem, point: Point) -> dict[str, Any]:
    payback_years, value = against_baseline(problem.case, point, problem.baseline_cost)
    figures: dict[str, Any] = {"annual_cost": point.annual_cost} | asdict(point)
    sizes, capital = figures.pop("sizes"), capital_by_component(problem.candidates, point)
    return (
        figures
        | {"payback_years": np.nan if payback_years is None else payback_years}
        | {"net_present_value": value}
        | {f"capacities/{item.key}": sizes[item.name] for item in problem.candidates}
        | {f"capital/{name}_cost": cost for name, cost in capital.items()}
    )


def _notices(problem: SizingProblem, points: list[Point]) -> list[str]:
    case, lines = problem.case, []
    if len(case.days) < FULL_YEAR_DAYS:
        lines.append(f"the case has {len(case.days)} day(s), which are taken to repeat all year")
    if len(points) < case.design.points:
        lines.append(
            f"the front has {len(points)} point(s), not {case.design.points}: "
            "no other was found that is not dominated"
        )
    lines += [
        f"point {place} stopped at its {point.status}, with a gap of {point.gap:.2%}"
        for place, point in enumerate(points)
        if point.status != "optimal"
    ]
    for item in problem.candidates:
        is_free = not item.existing and getattr(case.design, item.name).per_unit("max") is None
        largest = max(point.sizes[item.name] for point in points)
        if item.name in KEYS and is_free and largest > 0.999 * item.most:
            lines.append(
                f"the {item.name} reaches its default bound, {item.most:,.0f}: "
                f"set {item.bound_key} to allow more"
            )
    return lines
