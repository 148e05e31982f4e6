"""A week of each season in the closed loop: `python -m benchmarks.closed_loop CASE`."""

from __future__ import annotations

import datetime
from pathlib import Path
from typing import Annotated

import typer

import iceharvest as ih
from benchmarks.sizing import with_solar_and_demand

MONTHS = (1, 4, 7, 10)


def weeks(case: ih.Case) -> list[datetime.date]:
    """The third Monday of January, April, July and October."""
    return [
        d for d in case.days[:-7] if d.month in MONTHS and 15 <= d.day <= 21 and not d.weekday()
    ]


def main(
    case: Path,
    weather: Annotated[
        Path | None, typer.Option(help="Add solar under this weather, and a demand charge.")
    ] = None,
    plan: Annotated[Path | None, typer.Option(help="One plan for every controller.")] = None,
    days: int = 7,
    seeds: int = 1,
    folder: Annotated[Path | None, typer.Option(help="Keep each simulation here.")] = None,
) -> None:
    """Print each week's figures."""
    site = with_solar_and_demand(case, weather) if weather else ih.load_case(case)
    for start in weeks(site):
        for seed in range(seeds):
            trial = ih.simulate(site, start=start, days=days, plan=plan, seed=seed)
            if folder:
                trial.save(folder / f"{start}-{seed}.h5", overwrite=True)
            rows = trial.to_dict()
            ours = rows["optimiser"]["cost"]
            others = (f"{ours / row['cost'] - 1:+.2%} on {name}" for name, row in rows.items())
            print(f"{start}, seed {seed}: {', '.join(list(others)[1:])}")
            for name, row in rows.items():
                shown = {k: round(v, 2) if isinstance(v, float) else v for k, v in row.items()}
                print(" ", name, {k: v for k, v in shown.items() if k != "events"}, flush=True)


if __name__ == "__main__":
    typer.run(main)
