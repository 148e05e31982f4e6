"""What the default limits cost against tight ones: `python -m benchmarks.gap CASE`."""

from __future__ import annotations

import datetime
from pathlib import Path

import numpy as np
import typer

import iceharvest as ih
from benchmarks.measuring import measure_day, spread_days
from iceharvest.layers.day_inputs import cut_to_days, inputs_for_day
from iceharvest.parallel.workers import open_workers


def main(
    case: Path,
    plan: Path | None = None,
    days: int = 24,
    gap: float = 0.0005,
    nodes: int = 5000,
    time_limit_s: float = 60,
) -> None:
    """Solve days spread over the case twice, each time from the plan's state."""
    site = ih.load_case(case)
    year = ih.Plan.load(plan) if plan else ih.plan_year(site)
    limits = {"solver.gap": gap, "solver.node_limit": nodes, "solver.time_limit_s": time_limit_s}
    variants = (site, ih.change_case(site, limits))
    with open_workers() as workers:

        def both(day: datetime.date) -> list[tuple[float, ...]]:
            day_inputs = inputs_for_day(site, year, day, None)
            usual, tight = (
                workers.call(measure_day, cut_to_days(item, day), day_inputs) for item in variants
            )
            print(
                f"{day}: {usual[1]:9,.1f} (gap {usual[2]:.2%}, {usual[3]:4.1f} s), "
                f"tight {tight[1]:9,.1f} (gap {tight[2]:.2%}, {tight[3]:4.1f} s)",
                flush=True,
            )
            return [usual, tight]

        figures = np.array(workers.each(both, spread_days(site, days)))
    usual, tight = figures.sum(axis=0)
    print(f"cost: {usual[0]:,.0f} against {tight[0]:,.0f}, {usual[0] / tight[0] - 1:+.2%}")
    print(f"with the stores priced in: {usual[1] / tight[1] - 1:+.2%}")


if __name__ == "__main__":
    typer.run(main)
