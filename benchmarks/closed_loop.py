"""A week of each season in the closed loop: `python -m benchmarks.closed_loop CASE`."""

from __future__ import annotations

import datetime
from pathlib import Path

import typer

import iceharvest as ih

MONTHS = (1, 4, 7, 10)


def weeks(case: ih.Case) -> list[datetime.date]:
    """The third Monday of January, April, July and October."""
    return [
        d for d in case.days[:-7] if d.month in MONTHS and 15 <= d.day <= 21 and not d.weekday()
    ]


def main(case: Path, plan: Path | None = None, days: int = 7, folder: Path | None = None) -> None:
    """Print each week's figures, and keep its trial in `folder` if that is given."""
    site = ih.load_case(case)
    year = ih.Plan.load(plan) if plan else ih.plan_year(site)
    for start in weeks(site):
        trial = ih.simulate(site, start=start, days=days, plan=year)
        if folder:
            trial.save(folder / f"{start}.h5", overwrite=True)
        rows = trial.to_dict()
        ours, rules, perfect = (row["cost"] for row in rows.values())
        print(
            f"{start}: {ours / perfect - 1:+.2%} on perfect, {ours / rules - 1:+.2%} on the rules"
        )
        for name, row in rows.items():
            shown = {k: round(v, 2) if isinstance(v, float) else v for k, v in row.items()}
            print(" ", name, {k: v for k, v in shown.items() if k != "events"}, flush=True)


if __name__ == "__main__":
    typer.run(main)
