"""The command that runs the three layers."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from iceharvest.cli import options
from iceharvest.cli.reviewing import write_page_beside
from iceharvest.cli.terminal import print_summary, warn
from iceharvest.errors import InputError, ScheduleError

if TYPE_CHECKING:
    from iceharvest.runs.results import Results
    from iceharvest.runs.running import Job


def run(
    cases: Annotated[list[Path], Argument(metavar="CASE...", help="Case folders or TOML files.")],
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="The result file, results.h5 if left out. For several cases, their folder.",
        ),
    ] = None,
    start: options.Start = None,
    days: options.Days = None,
    plan: options.PlanPath = None,
    settings: options.Settings = None,
    without: options.Without = None,
    solver: options.SolverName = None,
    gap: options.Gap = None,
    time_limit: options.TimeLimit = None,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
    resume: Annotated[bool, Option("--resume", help="Carry on an interrupted run.")] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Schedule a case through all three layers, verify the result, and write its report."""
    from iceharvest.case.review import review
    from iceharvest.layers.handoffs import Plan
    from iceharvest.parallel.workers import open_workers
    from iceharvest.progress import Progress
    from iceharvest.results.store import ResultWriter
    from iceharvest.runs.running import Job

    sites = [options.read_case(path, settings, without, solver, gap, time_limit) for path in cases]
    earlier = plan and Plan.load(plan)
    jobs = [
        Job.checked(site, file, start, days, earlier, None, resume, overwrite)
        for site, file in zip(sites, _outputs(cases, output), strict=True)
    ]
    for job in jobs:
        # One site's taken file must not come to light only after the others have been solved.
        with ResultWriter(str(job.output), job.case, overwrite, resume):
            for text in review(job.case).warnings:
                warn(text if len(jobs) == 1 else f"{job.case.name}: {text}")
    try:
        with open_workers(workers, cluster) as pool, Progress(shown=True) as progress:

            def attempt(job: Job) -> Results | ScheduleError:
                try:
                    return job.run(pool, progress)
                except ScheduleError as error:
                    return error

            outcomes = pool.each(attempt, jobs) if len(jobs) > 1 else [attempt(jobs[0])]
    except KeyboardInterrupt:
        print("Interrupted. The finished days are saved: --resume carries on.", file=sys.stderr)
        raise
    passed = [_conclude(job, outcome) for job, outcome in zip(jobs, outcomes, strict=True)]
    if not all(passed):
        raise Exit(1)


def _outputs(cases: list[Path], output: Path | None) -> list[Path]:
    """A file for each case. Several cases share a folder, under their own names."""
    if len(cases) == 1:
        return [output or Path("results.h5")]
    folder = output or Path("results")
    if folder.suffix == ".h5" or folder.is_file():
        raise InputError(f"{folder}: several cases need a folder for their results")
    paths = [path.resolve() for path in cases]
    paths = [path.parent if path.name == "case.toml" else path for path in paths]
    names = [path.name if path.is_dir() else path.stem for path in paths]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'two cases are named "{name}", and would share one result file')
    folder.mkdir(parents=True, exist_ok=True)
    return [folder / f"{name}.h5" for name in names]


def _conclude(job: Job, outcome: Results | ScheduleError) -> bool:
    if isinstance(outcome, ScheduleError):
        print(f"error: {job.case.name}: {outcome}", file=sys.stderr)
        return False
    print_summary(outcome)
    print(f"Wrote {job.output}")
    verification = outcome.verify()
    print(f"Verification: {verification}")
    if job.output:
        write_page_beside(outcome.report, job.output, sys.stdout)
    return verification.passed
