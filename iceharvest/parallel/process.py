"""One solver process, replaced whenever it crashes or hangs.

The process pools of the standard library and of loky cannot stop one hung task, and cannot start
under a Dask worker, which is a daemon.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from iceharvest.errors import ScheduleError

Result = TypeVar("Result")
# MUMPS is not thread-safe, and each core already has a process of its own.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerLostError(ScheduleError):
    """The process that held a call crashed, or was stopped for taking too long."""


class SolverProcess:
    """Runs one call at a time."""

    def __init__(self) -> None:
        self._child = self._start()
        self._closed = False

    @staticmethod
    def _start() -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "iceharvest.parallel.child", str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            # Ctrl-C is for the parent, which then stops its children.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def call(
        self, function: Callable[..., Result], arguments: tuple[Any, ...], timeout_s: float | None
    ) -> Result:
        """The function's result. What it raises is raised here."""
        if self._closed:
            raise RuntimeError("the solver process is closed")
        if self._child.poll() is not None:
            self._stop()
            self._child = self._start()
        child, hung = self._child, threading.Event()
        assert child.stdin is not None and child.stdout is not None

        def give_up() -> None:
            hung.set()
            child.kill()

        watchdog = threading.Timer(min(timeout_s or 1e6, threading.TIMEOUT_MAX), give_up)
        watchdog.daemon = True
        watchdog.start()
        try:
            child.stdin.write(pickle.dumps((function, arguments)))
            child.stdin.flush()
            succeeded, value = pickle.load(child.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._stop()
            if self._closed:
                raise RuntimeError("the solver process is closed") from None
            cause = f"crashed (exit status {child.returncode})"
            if hung.is_set():
                cause = f"hung, and was stopped after {timeout_s:.0f} s"
            raise WorkerLostError(f"the solver {cause}") from None
        finally:
            watchdog.cancel()
        if not succeeded:
            raise value
        result: Result = value
        return result

    def _stop(self) -> None:
        self._child.kill()
        self._child.wait()
        for pipe in (self._child.stdin, self._child.stdout):
            with contextlib.suppress(OSError):
                assert pipe is not None
                pipe.close()

    def close(self) -> None:
        """Stop the process, in the middle of a call if need be."""
        self._closed = True
        self._stop()
