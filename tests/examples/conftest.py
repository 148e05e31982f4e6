import pytest

from iceharvest.case.load import load_case
from iceharvest.case.site import Case
from iceharvest.examples.bundled import cases_folder, example_names


@pytest.fixture(scope="session")
def cases() -> dict[str, Case]:
    return {name: load_case(cases_folder() / name) for name in example_names()}
