"""Times the reading of each format at two sizes: `python benchmarks/reading.py [ROWS]`."""

from __future__ import annotations

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from iceharvest.case.inspection import inspect_file

STEP_S = 60


def meter(rows: int) -> pd.DataFrame:
    """Four loads, a row a minute."""
    stamps = pd.date_range("2023-01-01", periods=rows, freq=f"{STEP_S}s", name="time")
    values = np.random.default_rng(0).uniform(0, 2000, (rows, 4)).round(2)
    return pd.DataFrame(values, stamps, [f"load {number} (kW)" for number in range(4)])


def write_german_csv(frame: pd.DataFrame, path: Path) -> None:
    """Semicolons, decimal commas and day-first dates, which take the slow paths."""
    frame.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")


def write_green_button(frame: pd.DataFrame, path: Path) -> None:
    """The first load alone."""
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>{STEP_S}</duration><start>{STEP_S * row}</start>"
        f"</timePeriod><value>{value}</value></IntervalReading>"
        for row, value in enumerate(frame.iloc[:, 0])
    )
    kind = "<ReadingType><uom>72</uom></ReadingType>"
    path.write_text(f"<feed>{kind}<IntervalBlock>{readings}</IntervalBlock></feed>")


def write_modelica(frame: pd.DataFrame, path: Path) -> None:
    """The rows under a declaration, with the seconds of the year first."""
    rows = frame.set_axis(STEP_S * np.arange(len(frame))).to_csv(header=False, lineterminator="\n")
    path.write_text(f"#1\ndouble tab1({len(frame)},5)\n{rows}")


WRITERS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "iso.csv": pd.DataFrame.to_csv,
    "german.csv": write_german_csv,
    "meter.xlsx": pd.DataFrame.to_excel,
    "meter.parquet": pd.DataFrame.to_parquet,
    "green_button.xml": write_green_button,
    "modelica.mos": write_modelica,
}


def reading_s(path: Path, rows: int) -> float:
    """The least processor time of three readings."""
    WRITERS[path.name](meter(rows), path)
    times_s = []
    for _ in range(3):
        start_s = time.process_time()
        if inspect_file(path, "UTC")["rows"] != rows:
            raise RuntimeError(f"{path.name} was misread")
        times_s.append(time.process_time() - start_s)
    return min(times_s)


def main(rows: int) -> None:
    """Print a Markdown table."""
    print(f"| File | {rows:,} rows, s | {10 * rows:,} rows, s | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name in WRITERS:
            small_s, large_s = (reading_s(Path(folder, name), n) for n in (rows, 10 * rows))
            print(f"| {name} | {small_s:.2f} | {large_s:.2f} | {large_s / small_s:.1f} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
