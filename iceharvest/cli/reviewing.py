"""The commands that read a result."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from iceharvest.cli.options import AsJson, ResultPath
from iceharvest.cli.terminal import print_json, print_summary, warn
from iceharvest.results.notices import notices
from iceharvest.results.reader import open_results


def verify(file: ResultPath) -> None:
    """Replay a result against the physics, with no solver."""
    verification = open_results(file).verify()
    print(verification)
    if not verification.passed:
        raise Exit(1)


def summary(file: ResultPath, as_json: AsJson = False) -> None:
    """Show a result's totals beside the baseline's."""
    results = open_results(file)
    if not as_json:
        print_summary(results)
        return
    print_json(results.summary())
    for text in notices(results):
        warn(text)


def report(
    file: ResultPath,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="HTML", help="The page. Beside the result if left out."),
    ] = None,
) -> None:
    """Write a result as one web page that needs no network."""
    results = open_results(file)
    page = output or page_beside(file)
    results.report(page)
    print(f"Wrote {page}")


def page_beside(result: Path) -> Path:
    """Where a result's report goes, unless it is told."""
    page = result.with_suffix(".html")
    return result.with_name(f"{result.name}.html") if result.suffix.lower() == ".html" else page


def export(
    file: ResultPath,
    output: Annotated[Path, Option("--output", "-o", help="A .csv or .xlsx file.")],
) -> None:
    """Write a result for spreadsheets."""
    open_results(file).export(output)
    print(f"Wrote {output}")
