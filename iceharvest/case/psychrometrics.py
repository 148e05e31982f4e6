"""PsychroLib, kept apart from any other use of it in the process."""

from __future__ import annotations

import builtins
import functools
import importlib.util
from typing import Any


@functools.cache
def psychrolib() -> Any:
    """A copy of its own, in SI units.

    The library's units are global, so the caller's must not be changed. And if it finds numba, it
    compiles itself anew at each change of them, into functions of which one ends the process.
    """

    def without_numba(name: str, *others: Any) -> Any:
        if name == "numba":
            raise ImportError(name)
        return builtins.__import__(name, *others)

    spec = importlib.util.find_spec("psychrolib")
    assert spec and spec.loader
    library = importlib.util.module_from_spec(spec)
    vars(library)["__builtins__"] = vars(builtins) | {"__import__": without_numba}
    spec.loader.exec_module(library)
    library.SetUnitSystem(library.SI)
    return library
