"""A week of each season in the closed loop: `python -m benchmarks.closed_loop CASE`.

It runs what `simulate` runs, but makes each plan, and each week of perfect foresight, only once.
"""

from __future__ import annotations

import datetime
import json
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

import iceharvest as ih
from benchmarks.sizing import with_solar_and_demand
from iceharvest.parallel.workers import Workers, open_workers
from iceharvest.runs.running import Job, plan_on
from iceharvest.simulation.contenders import Contender, contenders
from iceharvest.simulation.controllers import run_optimiser, run_tuned_rules

MONTHS = (1, 4, 7, 10)
RIVALS = ("perfect", "rules", "idle")


def weeks(case: ih.Case) -> list[datetime.date]:
    """The third Monday of January, April, July and October."""
    return [
        d for d in case.days[:-7] if d.month in MONTHS and 15 <= d.day <= 21 and not d.weekday()
    ]


def label_of(name: str, seed: int) -> str:
    """Perfect foresight is the same under every seed."""
    return name if name == "perfect" else f"{name}-{seed}"


def week_of(job: Job, seed: int, pool: Workers, folder: Path) -> dict[str, Contender]:
    """The controllers of one week, with the plans that the folder keeps."""

    def plan_of(name: str, told: ih.Case) -> ih.Plan:
        if not (path := folder / f"plan-{label_of(name, seed)}.h5").exists():
            plan_on(pool, told).save(path)
        return ih.Plan(told, ih.Plan.load(path).record)

    found = contenders(job, None, seed, None, plan_of)
    return {"idle": found["optimiser"], "rules": found["optimiser"]} | found


def figures_of(name: str, contender: Contender, every_min: int, pool: Workers) -> dict[str, Any]:
    """One controller's week."""
    experiment, told = contender
    if name == "rules":
        return experiment.score(run_tuned_rules(experiment, pool))
    return experiment.score(run_optimiser(experiment, told.at, 60 * every_min, pool, lambda: None))


def compare(
    site: ih.Case, days: int, seed: int, every_min: int, pool: Workers, folder: Path
) -> None:
    """Print the weeks of one seed."""
    found = {
        start: week_of(Job.checked(site, None, start, days), seed, pool, folder)
        for start in weeks(site)
    }

    def kept(task: tuple[datetime.date, str]) -> dict[str, Any]:
        start, name = task
        path = folder / f"{start}-{days}d-{every_min}min-{label_of(name, seed)}.json"
        if not path.exists():
            path.write_text(json.dumps(figures_of(name, found[start][name], every_min, pool)))
        return dict(json.loads(path.read_text()))

    tasks = [(start, name) for name in ("optimiser", "perfect", "idle", "rules") for start in found]
    rows = dict(zip(tasks, pool.each(kept, tasks), strict=True))
    for start in found:
        ours = rows[start, "optimiser"]["cost"]
        others = (f"{ours / rows[start, name]['cost'] - 1:+.2%} on {name}" for name in RIVALS)
        print(f"{start}, seed {seed}: {', '.join(others)}")
        for name in ("optimiser", *RIVALS):
            row = {
                k: round(v, 2) if isinstance(v, float) else v for k, v in rows[start, name].items()
            }
            print(" ", name, {k: v for k, v in row.items() if k != "events"}, flush=True)


def main(
    case: Path,
    weather: Annotated[
        Path | None, typer.Option(help="Add solar under this weather, and a demand charge.")
    ] = None,
    days: int = 7,
    seeds: int = 1,
    every_min: int = 30,
    folder: Annotated[
        Path | None, typer.Option(help="Keep this case's plans and figures here, to carry on from.")
    ] = None,
) -> None:
    """Print each week's figures."""
    site = with_solar_and_demand(case, weather) if weather else ih.load_case(case)
    with tempfile.TemporaryDirectory() as spare, open_workers() as pool:
        for seed in range(seeds):
            compare(site, days, seed, every_min, pool, folder or Path(spare))


if __name__ == "__main__":
    typer.run(main)
