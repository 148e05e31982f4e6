"""A scheduler for community energy systems that share heat on one variable-temperature pipe.

The names in `__all__` are the public interface. The submodules are not.
"""

import logging

from iceharvest.case.change import changed as change_case
from iceharvest.case.load import load_case
from iceharvest.case.site import Case
from iceharvest.control.operator import Operator
from iceharvest.control.set_points import SetPoints
from iceharvest.core.state import State
from iceharvest.errors import DataWarning, InputError, ScheduleError, ScheduleWarning
from iceharvest.layers.day_ahead import DayAheadProblem, commit_day
from iceharvest.layers.dispatch import DispatchProblem, dispatch
from iceharvest.layers.handoffs import Commitment, Plan, Schedule
from iceharvest.layers.long_term import LongTermProblem, plan_year
from iceharvest.runs.results import Results, open_results, verify
from iceharvest.runs.running import run
from iceharvest.simulation.simulate import simulate
from iceharvest.simulation.trial import Trial
from iceharvest.sizing.chp_units import size_chp_units
from iceharvest.sizing.design import Front, design
from iceharvest.studies.compare import Comparison, compare
from iceharvest.version import __version__

logging.getLogger(__name__).addHandler(logging.NullHandler())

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
