"""Workers on a Dask cluster. Calls carry their own data, so no folder is shared."""

from __future__ import annotations

import pickle
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from iceharvest.errors import InputError, ScheduleError
from iceharvest.parallel.process import Result, SolverProcess, WorkerLostError
from iceharvest.parallel.workers import Workers
from iceharvest.version import __version__

CONNECT_TIMEOUT_S = 10
# How long a run waits on a cluster that has no worker.
EMPTY_TIMEOUT_S = 60
POLL_S = 2

_own = threading.local()


def _call_in_own_process(call: bytes, timeout_s: float | None) -> bytes:
    """On a Dask worker: keep the solvers, which may crash or hold the interpreter, outside it."""
    if not hasattr(_own, "process"):
        _own.process = SolverProcess()
    try:
        answer = True, _own.process.call(*pickle.loads(call), timeout_s)
    except (InputError, ScheduleError) as error:
        answer = False, error
    return pickle.dumps(answer)


class ClusterWorkers(Workers):
    """Dask repeats the calls of a worker that dies, so losing one costs only time."""

    def __init__(self, address: str, count: int | None) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('a cluster needs Dask: install iceharvest with "[cluster]"') from None
        self._address, self._distributed = address, distributed
        try:
            self._client = distributed.Client(
                address, timeout=CONNECT_TIMEOUT_S, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cluster: no Dask scheduler answers at {address}: {error}") from None
        try:
            self._require_workers()
            self._require_same_version()
        except BaseException:
            self.close()
            raise
        self.count = count or sum(self._client.nthreads().values())

    def _require_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=EMPTY_TIMEOUT_S)
        except TimeoutError:
            raise ScheduleError(
                f"the cluster at {self._address} has had no worker for {EMPTY_TIMEOUT_S} s"
            ) from None

    def _require_same_version(self) -> None:
        # Local, so that Dask sends its code and a worker without the package can run it.
        def version() -> str:
            try:
                from iceharvest.version import __version__ as found
            except ImportError:
                return "no iceharvest"
            return f"iceharvest {found}"

        for worker, found in self._client.run(version, on_error="ignore").items():
            if found != f"iceharvest {__version__}":
                raise InputError(f"cluster: {worker} has {found}, but this is {__version__}")

    def call(
        self, function: Callable[..., Result], *arguments: Any, timeout_s: float | None = None
    ) -> Result:
        # A whole case is sent once, for its plan; Dask's advice to scatter it would lose it with
        # the worker that holds it.
        warnings.filterwarnings("ignore", "Sending large graph")
        try:
            future = self._client.submit(
                _call_in_own_process, pickle.dumps((function, arguments)), timeout_s, pure=False
            )
            while True:
                try:
                    succeeded, value = pickle.loads(future.result(timeout=POLL_S))
                    break
                except TimeoutError:
                    self._require_workers()
        except self._distributed.KilledWorker:
            raise WorkerLostError("every worker that took this solve died") from None
        except (CancelledError, OSError, self._distributed.client.ClosedClientError) as error:
            raise ScheduleError(f"the cluster at {self._address} was lost: {error}") from None
        if not succeeded:
            raise value
        result: Result = value
        return result

    def close(self) -> None:
        self._client.close()
