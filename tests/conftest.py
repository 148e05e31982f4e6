import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of data that belongs to other people, and so is not in the repository."""
    folder = os.environ.get("ICEHARVEST_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ICEHARVEST_SHARED does not name the shared data")
    return Path(folder)
