"""Times the three layers and then PyPSA on one case: `python -m benchmarks.year CASE`."""

from __future__ import annotations

import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import typer

import iceharvest as ih
from benchmarks.measuring import in_fresh_process
from iceharvest.results.store import ResultWriter
from iceharvest.runs.running import select_days


def time_ours(
    path: Path, output: Path, start: str | None, days: int | None
) -> tuple[float, Counter[str]]:
    """The wall time from reading the case to its verification, and the time spent in saving."""
    storing_s: Counter[str] = Counter()

    def timed(name: str) -> Any:
        method: Callable[..., None] = getattr(ResultWriter, name)

        def call(*arguments: Any) -> None:
            began = time.perf_counter()
            method(*arguments)
            storing_s[name] += time.perf_counter() - began  # type: ignore[assignment]

        return patch.object(ResultWriter, name, call)

    began = time.perf_counter()
    with timed("write_plan"), timed("append_days"):
        ih.run(ih.load_case(path), output, start=start, days=days, progress=True)
    return time.perf_counter() - began, storing_s


def time_pypsa(path: Path, start: str | None, days: int | None) -> Any:
    """The rival's run. It is imported here, so that its memory never counts as ours."""
    from benchmarks.pypsa_model import run_pypsa

    case = ih.load_case(path)
    return run_pypsa(case, select_days(case, start, days))


def print_ours(results: ih.Results, storing_s: Counter[str]) -> None:
    """Each layer's cost and time, and what a fast run must not hide."""
    summary, solves = results.summary(), results.solves
    seconds = solves.groupby("layer")[["build_seconds", "seconds"]].sum()
    print(f"\n{'layer':10} {'cost':>12} {'building, s':>12} {'solving, s':>11} {'storing, s':>11}")
    for layer, cost, stored_s in (
        ("long_term", summary["long_term_cost"], f"{storing_s['write_plan']:.1f}"),
        ("day_ahead", summary["day_ahead_cost"], "with below"),
        ("dispatch", summary["cost"], f"{storing_s['append_days']:.1f}"),
    ):
        built_s, solved_s = seconds.loc[layer]
        print(f"{layer:10} {cost:12,.0f} {built_s:12.1f} {solved_s:11.1f} {stored_s:>11}")
    print("The long-term times are wall times. The others are summed over the processes.\n")
    daily = solves[solves["layer"] != "long_term"]
    day_s = (daily["build_seconds"] + daily["seconds"]).groupby(daily["time"].dt.date).sum()
    print(f"one day on one core: median {day_s.median():.1f} s, worst {day_s.max():.1f} s")
    for key in ("baseline_cost", "fallback_days", "unserved_kwh", "time_outs"):
        print(f"{key}: {summary[key]:,.0f}")
    print(f"verification: {results.verify()}")


def main(
    case: Path,
    output: Path | None = None,
    start: str | None = None,
    days: int | None = None,
    pypsa: bool = True,
) -> None:
    """Run one after the other, on a machine that does nothing else."""
    with tempfile.TemporaryDirectory() as folder:
        file = output or Path(folder) / "results.h5"
        (ours_s, storing_s), ours_gb = in_fresh_process(time_ours, case, file, start, days)
        results = ih.open_results(file)
    print_ours(results, storing_s)
    cost = results.summary()["cost"]
    print(f"iceharvest: {ours_s:,.0f} s, cost {cost:,.0f}, {ours_gb:.2f} GB", flush=True)
    if pypsa:
        rival, rival_gb = in_fresh_process(time_pypsa, case, start, days)
        print(
            f"PyPSA:      {rival.seconds:,.0f} s, cost {rival.cost:,.0f}, {rival_gb:.2f} GB, "
            f"{rival.unbalanced_kwh:,.0f} kWh unbalanced"
        )
        print(f"ratio of the wall times: {ours_s / rival.seconds:.2f}")


if __name__ == "__main__":
    typer.run(main)
