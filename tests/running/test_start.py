"""A command imports only what it needs."""

import subprocess
import sys
from pathlib import Path

import pytest

import iceharvest as ih
from iceharvest.cli import studying
from iceharvest.studies.scenarios import STUDIES

RESULT = str(Path(__file__).parents[1] / "formats/1/results.h5")
SOLVERS = {"pyomo", "pyscipopt", "cyipopt", "highspy", "piqp"}
SCRIPT = """
import atexit, sys
from iceharvest.cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""


@pytest.mark.parametrize(
    ("arguments", "spared"),
    [
        (["--help"], {"numpy", "pandas", "pydantic", *SOLVERS}),
        (["run", "--help"], {"numpy", "pandas", *SOLVERS}),
        (["summary", RESULT], {"plotly", *SOLVERS}),
        (["verify", RESULT], {"plotly", *SOLVERS}),
    ],
)
def test_a_command_loads_no_library_that_it_does_not_use(arguments, spared):
    command = [sys.executable, "-c", SCRIPT, *arguments]
    loaded = set(subprocess.run(command, capture_output=True, text=True, check=True).stderr.split())
    assert "typer" in loaded and not loaded & spared


def test_every_public_name_can_be_had_and_no_other():
    assert all(getattr(ih, name) and name in dir(ih) for name in ih.__all__)
    with pytest.raises(AttributeError, match="no attribute 'plan'"):
        ih.plan  # noqa: B018


def test_the_help_lists_every_study():
    assert tuple(STUDIES) == studying.STUDIES
