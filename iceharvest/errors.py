"""The errors that a user is meant to read."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A case, file or argument is wrong. The command line exits with status 2."""


class ScheduleError(RuntimeError):
    """No schedule was found, or it could not be saved. The command line exits with status 1."""


class DataWarning(UserWarning):
    """A data file was read, but something was filled, dropped or assumed."""


class ScheduleWarning(UserWarning):
    """A schedule was found, but with a fallback, a shortfall, a time-out or a failed check."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or else all of them."""
    names = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold(), names, n=1, cutoff=0.6)
    near = near or [name for name in names if name.startswith(word.casefold())]
    if near:
        return f'did you mean "{names[near[0]]}"?'
    listed = ", ".join(list(names.values())[:30]) + (", ..." if len(names) > 30 else "")
    return f"known: {listed or 'none'}"
