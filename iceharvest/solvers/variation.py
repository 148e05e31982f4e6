"""Sends the solvers down another path, to show whether a test hangs on one.

The switches are in the environment, so that they reach every solver process.
"""

from __future__ import annotations

import os

from iceharvest.errors import InputError

SEED_VARIABLE = "ICEHARVEST_SOLVER_SEED"
SWAP_VARIABLE = "ICEHARVEST_SOLVER_SWAP"
LARGEST_SEED = 2**31 - 1


def solver_seed() -> int | None:
    """The seed for SCIP and HiGHS, or None to leave each with its own."""
    text = os.environ.get(SEED_VARIABLE)
    if not text:
        return None
    if not (text.isdecimal() and int(text) <= LARGEST_SEED):
        raise InputError(f'{SEED_VARIABLE}: "{text}" is not a whole number up to {LARGEST_SEED}')
    return int(text)


def solvers_are_swapped() -> bool:
    """Whether HiGHS takes the MILPs that are meant for SCIP, and SCIP those for HiGHS."""
    return os.environ.get(SWAP_VARIABLE) == "1"
