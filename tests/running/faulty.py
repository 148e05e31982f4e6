"""Days that go wrong inside a solver process, which finds these functions by their names."""

import os
import signal
import time

from iceharvest.layers.day import solve_day

BAD_DAY = 25


def crashing(case, day_inputs, losses):
    if day_inputs.day.day == BAD_DAY and not losses:
        os.kill(os.getpid(), signal.SIGKILL)
    return solve_day(case, day_inputs, losses)


def hanging(case, day_inputs, losses):
    if day_inputs.day.day == BAD_DAY and not losses:
        time.sleep(600)
    return solve_day(case, day_inputs, losses)
