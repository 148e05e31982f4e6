"""Rewrites the series file of every bundled case."""

from __future__ import annotations

import argparse

from iceharvest.examples.bundled import cases_folder
from iceharvest.examples.series import GENERATORS, write_series


def main(arguments: list[str] | None = None) -> None:
    """Write each file, and print its path."""
    parser = argparse.ArgumentParser(prog="python -m iceharvest.examples", description=__doc__)
    parser.parse_args(arguments)
    for name, generate in GENERATORS.items():
        file = cases_folder() / name / "series.csv"
        write_series(generate(), file)
        print(file)


if __name__ == "__main__":
    main()
