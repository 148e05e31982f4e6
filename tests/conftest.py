import os
from pathlib import Path

import pytest

import iceharvest as ih
from tests.sites import small_case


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
