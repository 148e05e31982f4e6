"""Runs the variants of a study side by side."""

from __future__ import annotations

import contextlib
import copy
import datetime
import time
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from iceharvest.case.site import Case
from iceharvest.chance.information import worth_of_information
from iceharvest.errors import InputError, ScheduleError, ScheduleWarning
from iceharvest.layers.day import relax_day
from iceharvest.layers.day_inputs import cut_to_days
from iceharvest.layers.handoffs import Plan
from iceharvest.layers.year import Scheduler
from iceharvest.parallel.workers import Workers, open_workers
from iceharvest.progress import Progress
from iceharvest.results.notices import notices
from iceharvest.results.records import DayRecord
from iceharvest.runs.results import Results
from iceharvest.runs.running import Job, plan_on, select_days
from iceharvest.studies.figures import baseline_figures, figures_of
from iceharvest.studies.scenarios import BASELINE, CERTAIN, Overrides, Scenario, list_scenarios


class Comparison:
    """The outcome of a study. `results` holds each scenario's whole result, by name."""

    def __init__(self, scenarios: list[Scenario], results: list[Results]) -> None:
        self._all = {item.name: found for item, found in zip(scenarios, results, strict=True)}
        self.results = {item.name: self._all[item.name] for item in scenarios if not item.weight}
        self._scenarios = scenarios
        rows: dict[str, dict[str, Any]] = {
            item.name: figures_of(self._all[item.name]) | {"meaning": item.meaning}
            for item in scenarios
        }
        self._every_row = rows
        self._figures = {name: rows[name] for name in self.results}
        if any(item.weight for item in scenarios):
            informed = sum(item.weight * rows[item.name]["cost"] for item in scenarios)
            for row in self._figures.values():
                row |= worth_of_information(row["cost"], rows[CERTAIN]["cost"], informed)
        self._figures[BASELINE] = baseline_figures(results[0]) | {"meaning": "business as usual"}

    def __repr__(self) -> str:
        return f"Comparison({', '.join(self.results)})"

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """Each scenario's figures and the baseline's, as plain JSON values."""
        return copy.deepcopy(self._figures)

    @property
    def table(self) -> pd.DataFrame:
        """The same, with a row for each and a column "import_kwh/PERIOD" for each period."""
        rows = self.to_dict()
        for row in rows.values():
            row |= {f"import_kwh/{k}": kwh for k, kwh in row.pop("import_by_period_kwh").items()}
        return pd.DataFrame(list(rows.values()), index=list(rows))

    def report(self, path: str | Path) -> None:
        """Write the report: one .html file that needs no network."""
        # Imported here, so that no solver process loads Plotly.
        from iceharvest.report.comparison_page import comparison_page
        from iceharvest.report.page import write

        write(comparison_page(self._figures, self.results, self._notices()), path)

    def _notices(self) -> list[str]:
        lines, figures = [], self._every_row
        for item in self._scenarios:
            results, cost = self._all[item.name], figures[item.name]["cost"]
            texts = notices(results.contents)
            if not figures[item.name]["verified"]:
                texts.append(str(results.verify()))
            texts += [
                f"costs more than the stricter {name}; the solver's gap, or the energy left in "
                "store, outweighs what the restriction costs"
                for name in item.stricter
                if cost > figures[name]["cost"]
            ]
            lines += [f"{item.name}: {text}" for text in texts]
        return lines


def compare(
    case: Case,
    study: str | Mapping[str, Overrides],
    *,
    start: str | datetime.date | None = None,
    days: int | None = None,
    plan: Plan | str | Path | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: bool = False,
) -> Comparison:
    """Compare the variants of a named study, or named sets of overrides, and the baseline.

    A single day ends as it began, at levels that the optimiser chooses. Longer studies follow a
    long-term plan: `plan` if it is given, and else their own.
    """
    scenarios, dates = list_scenarios(case, study), select_days(case, start, days)
    if len(dates) == 1 and plan is not None:
        raise InputError("a study of one day ends as it began, and takes no plan")
    plan = Plan.load(plan) if isinstance(plan, str | Path) else plan
    jobs = [Job.checked(item.case, None, dates[0], len(dates), plan) for item in scenarios]
    jobs = [replace(job, label=item.name) for job, item in zip(jobs, scenarios, strict=True)]
    with open_workers(workers, cluster) as pool, Progress(progress) as display:
        if len(dates) == 1:
            results = _one_day(scenarios, dates[0], pool, display)
        else:
            if study in ("strategies", "confidence") and plan is None:
                # These differ only within the day, so all can start from one state.
                shared = plan_on(pool, scenarios[0].case)
                jobs = [replace(job, plan=shared) for job in jobs]
            results = pool.each(lambda job: job.run(pool, display), jobs)
    comparison = Comparison(scenarios, results)
    for text in comparison._notices():
        warnings.warn(text, ScheduleWarning, stacklevel=2)
    return comparison


def _one_day(
    scenarios: list[Scenario], day: datetime.date, workers: Workers, progress: Progress
) -> list[Results]:
    """Solve each alone, then let each start again from any stricter one that beat it."""
    began = time.perf_counter()

    def solve(scenario: Scenario) -> DayRecord:
        bar = progress.bar(scenario.name, [day], planned=True)
        record = Scheduler(scenario.case, None, workers).solve(day, None)
        bar.solved(day)
        return record

    by_name = {item.name: item for item in scenarios}
    records = dict(zip(by_name, workers.each(solve, scenarios), strict=True))

    def improve(scenario: Scenario) -> None:
        for name in scenario.stricter:
            improve(by_name[name])
            if not records[name].fallback and records[name].cost < records[scenario.name].cost:
                records[scenario.name] = records[name]
                with contextlib.suppress(ScheduleError):
                    records[scenario.name] = workers.call(
                        relax_day,
                        cut_to_days(scenario.case, day),
                        records[name],
                        timeout_s=Scheduler(scenario.case, None, workers).patience_s,
                    )

    for scenario in scenarios:
        improve(scenario)
    seconds = time.perf_counter() - began
    return [
        Results.from_records(item.case, None, [records[item.name]], seconds) for item in scenarios
    ]
