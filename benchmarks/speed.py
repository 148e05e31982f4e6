"""This version beside an earlier commit and PyPSA: `python -m benchmarks.speed CASE...`.

Each job is a fresh program, timed from its start to its end, and none runs beside another.
"""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

ROOT = Path(__file__).resolve().parents[1]
JOB = Path(__file__).with_name("speed_job.py")
DEMAND_PER_KW = 12
REPEATS = 5


@dataclass(frozen=True)
class Timed:
    """The processor time is that of all its processes, and the memory that of the largest."""

    wall_s: float
    processor_s: float
    gigabytes: float
    printed: str

    @property
    def figures(self) -> dict[str, Any]:
        """What a job has printed last."""
        return dict(json.loads(self.printed.splitlines()[-1]))


def timed(source: Path, *command: object) -> Timed:
    """Run a program that imports iceharvest from `source`."""
    began, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(source)}
    with subprocess.Popen(
        list(map(str, command)), cwd=source, env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        assert process.stdout
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return Timed(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, gigabytes, printed)


@dataclass(frozen=True)
class Version:
    """A checkout, and where its results go."""

    name: str
    source: Path
    folder: Path
    changes: dict[str, Any]
    python: str = sys.executable

    def result(self, case: Path, job: str = "1") -> Path:
        """The file of a run."""
        return self.folder / f"{self.name}-{case.name}-{job}.h5"

    def job(self, job: str, case: Path, changes: dict[str, Any] | None = None) -> Timed:
        """Run and print one of `speed_job`'s jobs."""
        keys = json.dumps(self.changes | (changes or {}))
        done = timed(self.source, self.python, "-P", JOB, job, case, keys, self.result(case, job))
        figures = done.figures
        assert Path(figures.pop("source")).is_relative_to(self.source)
        print(
            f"{self.name}, {case.name}, {job} {keys}: {done.wall_s:,.0f} s, processor "
            f"{done.processor_s:,.0f} s, {done.gigabytes:.2f} GB, {figures}",
            flush=True,
        )
        return done

    def command_s(self, *arguments: object) -> float:
        """A command's median wall time."""
        command = self.python, "-m", "iceharvest", *arguments
        seconds = statistics.median(timed(self.source, *command).wall_s for _ in range(REPEATS))
        print(f"{self.name}, {arguments[0]}: {seconds:.2f} s", flush=True)
        return seconds


def judge(measure: str, value: float, most: float) -> None:
    """Print a figure beside its bar."""
    print(f"{'met   ' if value <= most else 'MISSED'} {measure}: {value:.4g}, at most {most:g}")


def main(
    cases: list[Path],
    against: str = "ede58a5",
    pypsa_python: str = sys.executable,
    days: int | None = None,
    keep: Path | None = None,
) -> None:
    """The first case also meets PyPSA, a demand charge and three years of data.

    `pypsa_python` may belong to an environment with a newer PyPSA. `keep` is a folder for the
    results, and `days` cuts the cases short.
    """
    cases = [case.resolve() for case in cases]
    if len({case.name for case in cases}) < len(cases):
        raise typer.BadParameter("each case needs a name of its own, which its results take")
    first, changes = cases[0], {"timing.days": days} if days else {}
    with tempfile.TemporaryDirectory() as temporary:
        source = Path(temporary).resolve() / "source"
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, source], check=True)
        subprocess.run(["git", "checkout", "--quiet", against], cwd=source, check=True)
        folder = (keep or Path(temporary)).resolve()
        ours, old = (
            Version("ours", ROOT, folder, changes),
            Version(against, source, folder, changes),
        )

        years = {case: ours.job("1", case) for case in cases}
        plain = ours.job("plan", first)
        charged = ours.job("plan", first, {"tariff.demand_per_kw": DEMAND_PER_KW})
        judge("plan with a demand charge, of that without", charged.wall_s / plain.wall_s, 1.5)
        three = ours.job("3", first)
        judge("three years, of one", three.wall_s / years[first].wall_s, 3.3)
        judge("three years, GB", three.gigabytes, 2)
        rival = Version("PyPSA", ROOT, folder, changes, pypsa_python).job("pypsa", first)
        judge(f"{first.name}, of PyPSA's wall time", years[first].wall_s / rival.wall_s, 0.25)
        print(f"       of its processor time: {years[first].processor_s / rival.processor_s:.2f}")
        for case, year in years.items():
            before, figures = old.job("1", case), year.figures
            if case == first:
                judge("--help", ours.command_s("--help") / old.command_s("--help"), 0.2)
                new_s, old_s = (it.command_s("summary", it.result(case)) for it in (ours, old))
                judge("summary", new_s / old_s, 0.5)
            else:
                judge(f"{case.name}, of {against}'s wall time", year.wall_s / before.wall_s, 0.3)
            judge(
                f"{case.name}, % dearer", 100 * (figures["cost"] / before.figures["cost"] - 1), 0.2
            )
            faults = figures["fallback_days"] + (not figures["verified"])
            judge(f"{case.name}, fallback days and failed verifications", faults, 0)


if __name__ == "__main__":
    typer.run(main)
