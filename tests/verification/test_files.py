"""`verify` on files: whole, unfinished and damaged."""

import h5py
import numpy as np
import pytest

from iceharvest.results.store import ResultWriter
from iceharvest.runs.results import open_results, verify
from tests.verification.simulation import simulate, site


@pytest.fixture(scope="module")
def content(tmp_path_factory):
    case, path = site(), tmp_path_factory.mktemp("verification") / "run.h5"
    with ResultWriter(path, case) as writer:
        writer.write_request(case.days[0], 3)
        for day in simulate(case):
            writer.append_days([day], 1.0)
    return path.read_bytes()


@pytest.fixture
def path(content, tmp_path):
    (tmp_path / "run.h5").write_bytes(content)
    return tmp_path / "run.h5"


def test_an_unfinished_run_passes_and_says_so(path):
    verification = verify(path)
    assert verification.passed, verification
    assert "unfinished: 2 of 3 days" in str(verification)
    assert verify(open_results(path)) == verify(str(path)) == verification


@pytest.mark.parametrize(
    ("name", "values", "check"),
    [
        ("time", None, "time is missing"),
        ("chp/on", None, "chp/on is missing"),
        ("solves/status", None, "solves/status is missing"),
        ("buildings/name", None, "buildings/name is missing"),
        ("buildings/name", ["pool", "shop", "shed"], "buildings/name is not the case's buildings"),
        ("chp/bonus_kw", np.zeros(98), "chp/bonus_kw is unknown"),
        ("cost", np.zeros(97), "cost has shape (97,), not (98,)"),
        ("cost", 1.0, "cost has shape (), not (98,)"),
        ("cost", ["free"] * 98, "cost is not numbers"),
        ("cost", np.full(98, np.nan), "cost is not finite"),
        ("buildings/pump_kw", np.zeros(98), "buildings/pump_kw has shape (98,), not (98, 3)"),
        ("solves/objective", np.zeros(2), "/dispatch/solves/objective does not match its checksum"),
    ],
)
def test_a_malformed_dataset_is_named(path, name, values, check):
    with h5py.File(path, "r+") as file:
        file["dispatch"].pop(name, None)
        if values is not None:
            file["dispatch"][name] = values
    assert check in [failure.check for failure in verify(path).failures]


def test_a_change_too_small_for_physics_fails_the_checksum(path):
    with h5py.File(path, "r+") as file:
        file["dispatch/cost"][5] += 1e-9
    assert str(verify(path)) == "\n".join(
        ["Failed: 1 fault.", "  /dispatch/cost does not match its checksum"]
        + [f"Note: {note}" for note in verify(path).notes]
    )
