"""A scheduler for community energy systems that share heat on one variable-temperature pipe.

The names in `__all__` are the public interface. The submodules are not.
"""

from iceharvest.case.change import changed as change_case
from iceharvest.case.load import load_case
from iceharvest.case.site import Case
from iceharvest.errors import DataWarning, InputError, ScheduleError, ScheduleWarning
from iceharvest.layers.day_ahead import DayAheadProblem, commit_day
from iceharvest.layers.dispatch import DispatchProblem, dispatch
from iceharvest.layers.handoffs import Commitment, Plan, Schedule
from iceharvest.layers.long_term import LongTermProblem, plan_year
from iceharvest.live.operator import Operator
from iceharvest.live.set_points import SetPoints
from iceharvest.plant.state import State
from iceharvest.results.reader import Results, open_results
from iceharvest.running import run
from iceharvest.sizing.chp_units import size_chp_units
from iceharvest.sizing.design import Front, design
from iceharvest.studies.compare import Comparison, compare
from iceharvest.trial.simulate import simulate
from iceharvest.trial.trial import Trial
from iceharvest.verification.run import verify
from iceharvest.version import __version__

__all__ = [
    "Case",
    "Commitment",
    "Comparison",
    "DataWarning",
    "DayAheadProblem",
    "DispatchProblem",
    "Front",
    "InputError",
    "LongTermProblem",
    "Operator",
    "Plan",
    "Results",
    "Schedule",
    "ScheduleError",
    "ScheduleWarning",
    "SetPoints",
    "State",
    "Trial",
    "__version__",
    "change_case",
    "commit_day",
    "compare",
    "design",
    "dispatch",
    "load_case",
    "open_results",
    "plan_year",
    "run",
    "simulate",
    "size_chp_units",
    "verify",
]
