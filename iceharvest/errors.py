"""The errors that a user is meant to read."""


class InputError(ValueError):
    """A case, file or argument is wrong. The command line exits with status 2."""


class ScheduleError(RuntimeError):
    """No schedule was found, or it could not be saved. The command line exits with status 1."""


class DataWarning(UserWarning):
    """A data file was read, but something was filled, dropped or assumed."""


class ScheduleWarning(UserWarning):
    """A schedule was found, but with a fallback, a shortfall, a time-out or a failed check."""
