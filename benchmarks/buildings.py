"""A day's time and memory with ten times the buildings: `python -m benchmarks.buildings CASE`."""

from __future__ import annotations

import time
from pathlib import Path

import numpy as np
import typer

import iceharvest as ih
from benchmarks.measuring import in_fresh_process, spread_days
from iceharvest.case.network import Building
from iceharvest.core.profile import Profile
from iceharvest.layers.day import solve_day
from iceharvest.layers.day_inputs import DayInputs, cut_to_days

LOADS = ("heating_kw", "cooling_kw", "plug_kw", "refrigeration_kw")


def split(building: Building, parts: int, random: np.random.Generator) -> list[Building]:
    """Unlike buildings that share one's pipe and, by shares that vary in time, its loads."""
    changes: list[dict[str, object]] = [
        {"name": f"{building.name} {part}", "pipe_m": (building.pipe_m or 0) / parts}
        | {"fed_from": None, "cable_m": None}
        for part in range(parts)
    ]
    for key in LOADS:
        load = getattr(building, key)
        values = load.values if isinstance(load, Profile) else np.array([load])
        shares = random.uniform(0.3, 1, (parts, 1)) * random.uniform(0.8, 1, (parts, len(values)))
        for change, part in zip(changes, values * shares / shares.sum(axis=0), strict=True):
            change[key] = Profile(load.edges_s, part) if isinstance(load, Profile) else part[0]
    return [building.model_copy(update=change) for change in changes]


def time_days(case: ih.Case, count: int) -> tuple[float, int]:
    """Mean seconds for a day that ends as it began, and how many days fell back."""
    days, began = spread_days(case, count), time.perf_counter()
    records = [solve_day(cut_to_days(case, day), DayInputs(day)) for day in days]
    return (time.perf_counter() - began) / count, sum(bool(item.fallback) for item in records)


def main(case: Path, factor: int = 10, days: int = 4) -> None:
    """Both lower layers on one core, for the case and for its buildings split up."""
    site, random = ih.load_case(case), np.random.default_rng(0)
    many = tuple(part for building in site.building for part in split(building, factor, random))
    figures = []
    for variant in (site, site.model_copy(update={"building": many})):
        (seconds, fallbacks), peak_gb = in_fresh_process(time_days, variant, days)
        figures.append((seconds, peak_gb))
        print(
            f"{len(variant.building)} buildings: {seconds:.1f} s a day, {peak_gb:.2f} GB, "
            f"{fallbacks} fallback days",
            flush=True,
        )
    times, memory = np.divide(figures[1], figures[0])
    print(f"{times:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    typer.run(main)
