import os
import sys
from pathlib import Path

import pytest

import iceharvest as ih
from iceharvest.solvers.variation import LARGEST_SEED, SEED_VARIABLE, SWAP_VARIABLE
from tests.sites import small_case

# These send POSIX signals, and limit a process's files.
collect_ignore = ["running/test_faults.py"] if sys.platform == "win32" else []


def pytest_addoption(parser):
    group = parser.getgroup("iceharvest")
    group.addoption("--solver-seed", type=int, metavar="N", help="seed SCIP and HiGHS with N")
    group.addoption(
        "--solver",
        choices=("scip", "highs"),
        help="the MILP solver of a case that names none; with highs, the two trade places",
    )


def pytest_configure(config):
    seed, solver = config.getoption("--solver-seed"), config.getoption("--solver")
    patch = pytest.MonkeyPatch()
    config.add_cleanup(patch.undo)
    if seed is not None:
        if not 0 <= seed <= LARGEST_SEED:
            raise pytest.UsageError(f"--solver-seed must be from 0 to {LARGEST_SEED}")
        patch.setenv(SEED_VARIABLE, str(seed))
    if solver is not None:
        patch.setenv(SWAP_VARIABLE, "1" if solver == "highs" else "")


@pytest.fixture(scope="session")
def shared():
    """The folder of data that belongs to other people, and so is not in the repository."""
    folder = os.environ.get("ICEHARVEST_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ICEHARVEST_SHARED does not name the shared data")
    return Path(folder)


@pytest.fixture(scope="session")
def small_result(tmp_path_factory):
    """The path of a solved two-day run of the small site. Copy it before changing it."""
    path = tmp_path_factory.mktemp("small") / "small.h5"
    ih.run(small_case(), path, workers=0)
    return path
