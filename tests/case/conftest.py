import pytest

from tests.case.files import Folder


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)
