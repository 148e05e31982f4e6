"""Real processes that are killed, interrupted, out of disk, or let down by their solver."""

import resource
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

import iceharvest as ih
from iceharvest.layers import year
from iceharvest.parallel.workers import LocalWorkers
from tests.running import faulty
from tests.running.commands import call, days_in, pause_after, start, wait_for


def assert_resumes(capsys, fortnight, output, unbroken):
    assert 0 < days_in(output) < 14
    assert ih.open_results(output).verify().passed
    assert call(capsys, "run", fortnight, "-o", output, "--resume", "--workers", 0)[0] == 0
    pd.testing.assert_frame_equal(ih.open_results(output).dispatch, unbroken.dispatch)
    assert not list(output.parent.glob(".*"))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("stop", "after_days", "status"), [(signal.SIGKILL, 9, -9), (signal.SIGINT, 2, 130)]
)
def test_a_stopped_run_resumes_to_the_unbroken_result(
    fortnight, unbroken, tmp_path, capsys, stop, after_days, status
):
    output = tmp_path / "results.h5"

    def heed_ctrl_c():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with start("run", fortnight, "-o", output, "--workers", 1, preexec_fn=heed_ctrl_c) as run:
        pause_after(run, output, after_days)
        second, _, refusal = call(capsys, "run", fortnight, "-o", output, "--resume")
        solvers = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(stop)
        run.send_signal(signal.SIGCONT)
        _, err = run.communicate(timeout=60)
    assert second == 2 and "another run is writing" in refusal
    assert run.returncode == status and "Traceback" not in err
    assert solvers
    wait_for(lambda: all(map(is_gone, solvers)), "the solver processes to end")
    assert_resumes(capsys, fortnight, output, unbroken)


def test_a_full_disk_ends_the_run_and_keeps_its_days(fortnight, unbroken, tmp_path, capsys):
    output = tmp_path / "results.h5"
    assert call(capsys, "run", fortnight, "-o", output, "--days", 3, "--workers", 0)[0] == 0
    room = output.stat().st_size // 2

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    longer = ("--resume", "--days", 14, "--workers", 0)
    with start("run", fortnight, "-o", output, *longer, preexec_fn=fill_disk) as run:
        _, err = run.communicate(timeout=120)
    assert run.returncode == 1 and "cannot save" in err and "Traceback" not in err
    assert days_in(output) == 3
    assert call(capsys, "run", fortnight, "-o", output, *longer)[0] == 0
    pd.testing.assert_frame_equal(ih.open_results(output).dispatch, unbroken.dispatch)


@pytest.mark.parametrize(
    ("fault", "cause"), [(faulty.crashing, "crashed"), (faulty.hanging, "hung")]
)
def test_a_lost_solver_costs_one_days_fallback(fortnight, unbroken, monkeypatch, fault, cause):
    patient_call = LocalWorkers.call

    def impatient_call(workers, function, case, day_inputs, losses, timeout_s):
        hangs = fault is faulty.hanging and day_inputs.day.day == faulty.BAD_DAY and not losses
        return patient_call(
            workers, function, case, day_inputs, losses, timeout_s=1 if hangs else timeout_s
        )

    monkeypatch.setattr(year, "solve_day", fault)
    monkeypatch.setattr(LocalWorkers, "call", impatient_call)
    plan = fortnight.parent / "unbroken.h5"
    with pytest.warns(ih.ScheduleWarning, match=f"2023-01-25 fell back: .*the solver {cause}"):
        results = ih.run(ih.load_case(fortnight), plan=plan, days=3, workers=1)
    assert (results.summary()["days"], results.summary()["fallback_days"]) == (3, 1)
    assert results.verify().passed


def test_a_ctrl_c_that_arrives_in_a_finaliser_still_stops_the_command():
    script = """
import signal, time, weakref
from iceharvest.cli import main
from iceharvest.cli.app import app

@app.command()
def wait():
    kept = weakref.ref(set(), lambda _: signal.raise_signal(signal.SIGINT))
    for _ in range(1000):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "wait"], capture_output=True, check=False)
    assert (done.returncode, done.stderr.strip()) == (130, b"")
