import pytest

import iceharvest as ih
from tests.running.commands import write_case


@pytest.fixture(scope="session")
def fortnight(tmp_path_factory):
    """A case folder whose days cross into a second month."""
    return write_case(tmp_path_factory.mktemp("cases") / "fortnight", days=14)


@pytest.fixture(scope="session")
def unbroken(fortnight):
    """Its result, from a run that nothing disturbed."""
    return ih.run(ih.load_case(fortnight), fortnight.parent / "unbroken.h5", workers=0)
