"""What the benchmarks share: a fresh process for each measurement, and its peak memory."""

from __future__ import annotations

import datetime
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

import numpy as np

from iceharvest import Case
from iceharvest.layers.day import solve_day
from iceharvest.layers.day_inputs import DayInputs

Result = TypeVar("Result")


def in_fresh_process(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """A function's result, and the peak memory in GB of its largest process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, *arguments).result()


def _with_memory(function: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    result = function(*arguments)
    whose = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(who).ru_maxrss for who in whose)
    return result, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def spread_days(case: Case, count: int) -> list[datetime.date]:
    """The middle days of `count` equal parts of the case."""
    days = case.days
    return [days[int(place)] for place in (np.arange(count) + 0.5) * len(days) / count]


# Not in the script that uses it, since a worker cannot import `__main__`.
def measure_day(case: Case, day_inputs: DayInputs) -> tuple[float, float, float, float]:
    """The cost; the cost with the energy left in store priced in; the MILP's gap; the seconds."""
    began = time.perf_counter()
    record = solve_day(case, day_inputs)
    objective, gap = record.dispatch.solves[-1].objective, record.day_ahead.solves[-1].gap
    return record.cost, objective, gap, time.perf_counter() - began
