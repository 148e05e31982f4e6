from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from iceharvest.examples import bundled, copy_example, example_names
from iceharvest.examples.__main__ import main
from iceharvest.examples.series import GENERATORS, SEED, ontario, ontario_day


def read_series(name: str) -> pd.DataFrame:
    table = pd.read_csv(bundled.cases_folder() / name / "series.csv", index_col="time")
    return table.set_axis(pd.to_datetime(table.index, utc=True))


@pytest.fixture(scope="module")
def year() -> pd.DataFrame:
    return ontario()


@pytest.mark.parametrize("name", example_names())
def test_the_file_is_what_the_generator_makes(name: str) -> None:
    saved, made = read_series(name), GENERATORS[name]()
    assert list(saved.columns) == list(made.columns)
    assert list(saved.index) == list(made.index)
    np.testing.assert_allclose(saved, made, rtol=0, atol=0.051)


def test_the_command_rewrites_every_file(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    saved = {name: read_series(name) for name in example_names()}
    for name in saved:
        (copy_example(name, tmp_path / "cases" / name) / "series.csv").write_text("stale")
    monkeypatch.setattr(bundled, "PACKAGE", tmp_path)
    main([])
    for name, series in saved.items():
        pd.testing.assert_frame_equal(read_series(name), series, rtol=0, atol=0.11)


def test_another_seed_changes_the_loads_but_not_the_calibrated_total() -> None:
    first, second = (
        ontario_day(seed).filter(like="heating").to_numpy() for seed in (SEED, SEED + 1)
    )
    assert not np.allclose(first, second, rtol=0.01)
    assert first.sum() == pytest.approx(second.sum())


def test_the_climate_is_like_southern_ontario(year: pd.DataFrame) -> None:
    air_c = year["dry_bulb_c"]
    assert -8 < air_c.loc["2023-01":"2023-02"].mean() < -2
    assert 19 < air_c.loc["2023-07":"2023-08"].mean() < 24
    assert (year["wet_bulb_c"] <= air_c + 0.01).all()


def test_spells_last_for_days(year: pd.DataFrame) -> None:
    daily_c = year["dry_bulb_c"].resample("D").mean()
    anomaly_k = daily_c - daily_c.rolling(45, center=True).mean()
    assert anomaly_k.autocorr(1) > 0.5
    assert abs(anomaly_k.autocorr(14)) < 0.3


def test_the_library_closes_at_night_and_keeps_short_hours_on_holidays(year: pd.DataFrame) -> None:
    plug_kw = year["library_plug_kw"]
    assert plug_kw.at_time("14:00").mean() > 2 * plug_kw.at_time("03:00").mean()
    assert plug_kw["2023-09-04 18:00"] < 0.7 * plug_kw["2023-09-11 18:00"]
