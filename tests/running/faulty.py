"""Days that go wrong inside a solver process, which finds these functions by their names."""

import os
import signal
import time

from iceharvest.layers.day import solve_day

BAD_DAY = 25


def crashing(case, briefing, losses):
    if briefing.day.day == BAD_DAY and not losses:
        os.kill(os.getpid(), signal.SIGKILL)
    return solve_day(case, briefing, losses)


def hanging(case, briefing, losses):
    if briefing.day.day == BAD_DAY and not losses:
        time.sleep(600)
    return solve_day(case, briefing, losses)
