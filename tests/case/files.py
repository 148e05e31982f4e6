"""Writes small data files, and reads them back as series of a case."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from iceharvest.case.inspection import inspect_file
from iceharvest.case.load import load_case
from iceharvest.errors import DataWarning

TORONTO = "America/Toronto"
HOUR = pd.Timedelta(hours=1)
HOMES = {
    "heating_kw": '[tariff]\n[[building]]\nname = "hall"\n',
    "plug_kw": '[tariff]\n[[building]]\nname = "hall"\n',
    "ground_c": "[tariff]\n[weather]\n",
    "wet_bulb_c": "[tariff]\n[weather]\n",
}


def stamps(start="2023-01-13", rows=48, step="h", zone=TORONTO):
    return pd.date_range(start, periods=rows, freq=step, tz=zone)


def table(header, row, times=None):
    """A header, then one line for each time. `row` takes the time and the row's number."""
    times = stamps() if times is None else times
    return "\n".join([header, *(row(time, n) for n, time in enumerate(times))]) + "\n"


def flat(header, value, times=None):
    return table(f"time,{header}", lambda time, _: f"{time.isoformat()},{value}", times)


def assert_counts_up(series, times=None):
    """The series is 0, 1, 2, ... at exactly these times."""
    times = stamps() if times is None else times
    assert list(series.index.as_unit("s").asi8) == list(times.as_unit("s").asi8)
    np.testing.assert_allclose(series, np.arange(len(times)))


@dataclass
class Folder:
    """A case's folder. `told` holds the warnings of the last load."""

    path: Path
    told: str = ""

    def write(self, content, name="data.csv"):
        file = self.path / name
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    def inspect(self, content, timezone=None, **options):
        return inspect_file(self.write(content), timezone, **options)

    def load(self, toml, zone=TORONTO, **changes):
        self.write(f'timezone = "{zone}"\n{toml}', "case.toml")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            case = load_case(self.path, **changes)
        self.told = "\n".join(str(warning.message) for warning in caught)
        return case

    def case(self, content, key="heating_kw", zone=TORONTO, more="", **options):
        """A case whose one series comes from a file, or from the content of one."""
        file = content if isinstance(content, Path) else self.write(content)
        keys = {"file": file.as_posix(), **options}
        inline = ", ".join(f"{name} = {json.dumps(value)}" for name, value in keys.items())
        return self.load(HOMES.get(key, "[tariff]\n") + f"{key} = {{ {inline} }}\n{more}", zone)

    def series(self, content, key="heating_kw", zone=TORONTO, **options):
        profiles = self.case(content, key, zone, **options).profiles()
        return next(p for name, p in profiles if name.endswith(key)).to_series(zone)
