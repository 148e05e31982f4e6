"""Workers take calls from any number of threads, and run `count` of them at a time."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from iceharvest.errors import InputError
from iceharvest.parallel.process import Result, SolverProcess

Item = TypeVar("Item")
# A year has twelve parts, so more processes would only take memory.
MOST_DEFAULT_PROCESSES = 12


class Workers:
    """Runs each call in the calling process, where a debugger can follow it."""

    count = 1

    def __init__(self) -> None:
        self._turn = threading.Lock()

    def call(
        self, function: Callable[..., Result], *arguments: Any, timeout_s: float | None = None
    ) -> Result:
        """Wait for a function's result. Raises WorkerLostError if it crashes or times out."""
        with self._turn:
            return function(*arguments)

    def each(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Run, side by side in threads, functions that spend their time in `call`."""
        threads = ThreadPoolExecutor(self.count)
        try:
            return list(threads.map(function, items))
        finally:
            threads.shutdown(wait=False, cancel_futures=True)

    def close(self) -> None:
        """Stop whatever is still running."""


class LocalWorkers(Workers):
    """Processes on this machine, started as they are needed."""

    def __init__(self, count: int) -> None:
        self.count = count
        # Its queue makes callers take turns; each of its threads keeps one process.
        self._threads = ThreadPoolExecutor(count)
        self._processes: dict[int, SolverProcess] = {}
        self._changing = threading.Lock()
        self._closed = False

    def call(
        self, function: Callable[..., Result], *arguments: Any, timeout_s: float | None = None
    ) -> Result:
        return self._threads.submit(
            lambda: self._own_process().call(function, arguments, timeout_s)
        ).result()

    def _own_process(self) -> SolverProcess:
        with self._changing:
            if self._closed:
                raise RuntimeError("the workers are closed")
            if threading.get_ident() not in self._processes:
                self._processes[threading.get_ident()] = SolverProcess()
            return self._processes[threading.get_ident()]

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._changing:
            self._closed = True
            for process in self._processes.values():
                process.close()


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_workers(count: int | None = None, cluster: str | None = None) -> Iterator[Workers]:
    """A process for each core, or `count` of them, or a cluster. A count of 0 starts none."""
    if count is not None and count < 0:
        raise InputError(f"workers: {count} is negative")
    if cluster is not None:
        from iceharvest.parallel.cluster import ClusterWorkers

        workers: Workers = ClusterWorkers(cluster, count)
    elif count == 0:
        workers = Workers()
    else:
        workers = LocalWorkers(count or min(usable_cores(), MOST_DEFAULT_PROCESSES))
    try:
        yield workers
    finally:
        workers.close()
