"""The program of a solver process: it answers pickled calls until its input closes."""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import pickle
import sys
import threading
import time
import traceback

from iceharvest.errors import ScheduleError

OBJECTS_BETWEEN_COLLECTIONS = 200_000
# It brings in the layers and the solvers, while the parent is still reading its case.
PRELOADED = "iceharvest.control.redispatch"


def _leave_with(parent: int) -> None:
    if sys.platform == "win32":  # There, a process keeps the number of a parent that has gone.
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)


def _failure(error: Exception) -> bytes:
    """The answer for an error. One that would not arrive whole is sent as its text."""
    error.add_note(trace := traceback.format_exc())
    try:
        pickle.loads(answer := pickle.dumps((False, error)))
    except Exception:
        stand_in = ScheduleError(f"the solver raised {type(error).__name__}: {error}")
        stand_in.add_note(trace)
        return pickle.dumps((False, stand_in))
    return answer


def serve(parent: int) -> None:
    """Answer each call with (True, its result) or (False, its exception)."""
    answers = os.fdopen(os.dup(1), "wb")
    # A solver that prints must not write into the answers.
    os.dup2(2, 1)
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()
    importlib.import_module(PRELOADED)
    # Each full collection would otherwise walk every module that has been imported.
    gc.freeze()
    # A day's models live until it is solved, so frequent collections find nothing.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    while True:
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
        except (EOFError, pickle.UnpicklingError):
            return
        try:
            answer = pickle.dumps((True, function(*arguments)))
        except Exception as error:
            answer = _failure(error)
        try:
            answers.write(answer)
            answers.flush()
        except BrokenPipeError:
            os._exit(1)


if __name__ == "__main__":
    serve(int(sys.argv[1]))
