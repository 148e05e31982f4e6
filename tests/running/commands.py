"""A small case on disk, and ways to run the command line on it."""

import signal
import subprocess
import sys
import time

import iceharvest as ih
from iceharvest.cli import main

CASE = """
name = "{name}"
timezone = "America/Toronto"
timing = {{ start = 2023-01-24, days = {days}, long_term_step_min = 360, day_ahead_step_min = 360 }}
boiler = {{ heat_kw = 300 }}
tank = {{ volume_m3 = 10, heat_kw = 80 }}
battery = {{ energy_kwh = 100, power_kw = 40 }}
chp = {{ power_kw = 90, min_up_h = 12, start_cost = 3 }}
grid = {{}}

[tariff]
gas_per_kwh = 0.04
preset = "ontario-tou-2023"

[loop]
min_flow_kg_s = 2
max_flow_kg_s = 30
inner_diameter_m = 0.12
outer_diameter_m = 0.2
return_m = 100
exchanger_kw = 400

[[building]]
name = "hall"
pipe_m = 100
heating_kw = 200
cooling_kw = 20
plug_kw = 80
"""


def write_case(folder, days=2):
    folder.mkdir(exist_ok=True)
    (folder / "case.toml").write_text(CASE.format(name=folder.name, days=days))
    return folder


def call(capsys, *arguments):
    """The exit status, standard output and standard error of a command in this process."""
    status = None
    try:
        main([str(item) for item in arguments])
    except SystemExit as end:
        status = end.code
    return status, *capsys.readouterr()


def start(*arguments, **keys):
    """A command in a process of its own."""
    command = [sys.executable, "-m", "iceharvest", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes, **keys)


def wait_for(condition, what, seconds=180):
    deadline_s = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.02)


def days_in(path):
    return len(ih.open_results(path).days) if path.exists() else 0


def pause_after(run, path, days):
    """Let a run go on a moment at a time, so that it cannot end while its file is being read."""

    def is_far_enough():
        assert run.poll() is None, run.stderr.read()
        run.send_signal(signal.SIGSTOP)
        if days_in(path) >= days:
            return True
        run.send_signal(signal.SIGCONT)
        time.sleep(0.1)
        return False

    wait_for(is_far_enough, f"{days} days")
