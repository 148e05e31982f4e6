"""A real Dask scheduler and two workers on loopback, each in a folder of its own."""

import json
import signal
import socket
import subprocess
import sys

import pandas as pd
import pytest

import iceharvest as ih
from iceharvest.parallel import cluster as cluster_module
from tests.running.commands import call, days_in, pause_after, start, wait_for

distributed = pytest.importorskip("distributed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and the workers' processes."""
    processes = []

    def launch(*arguments):
        folder = tmp_path / f"machine-{len(processes)}"
        folder.mkdir()
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        notice = tmp_path / "scheduler.json"
        launch("scheduler", "--port", "0", "--scheduler-file", str(notice))
        wait_for(lambda: notice.exists() and notice.read_text().endswith("}"), "the scheduler")
        address = json.loads(notice.read_text())["address"]
        for _ in range(2):
            launch("worker", address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_run_outlives_a_killed_worker(cluster, fortnight, unbroken, tmp_path):
    (address, workers), output = cluster, tmp_path / "results.h5"
    with start("run", fortnight, "-o", output, "--cluster", address) as run:
        pause_after(run, output, days=1)
        workers[0].kill()
        saved_days = days_in(output)
        run.send_signal(signal.SIGCONT)
        _, err = run.communicate(timeout=300)
    assert run.returncode == 0, err
    assert saved_days < 14
    results = ih.open_results(output)
    assert results.summary()["fallback_days"] == 0
    pd.testing.assert_frame_equal(results.dispatch, unbroken.dispatch)
    assert not any(tmp_path.glob("machine-*/*.h5"))

    small = {"small": {"chp.power_kw": 60}}
    comparison = ih.compare(ih.load_case(fortnight), small, days=1, cluster=address)
    assert comparison.results["small"].case.chp.power_kw == 60
    assert comparison.to_dict()["small"]["verified"]


def test_an_address_without_a_scheduler_is_bad_input(fortnight, capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_TIMEOUT_S", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, err = call(
            capsys, "run", fortnight, "-o", tmp_path / "a.h5", "--cluster", address
        )
    assert status == 2 and f"no Dask scheduler answers at {address}" in err
