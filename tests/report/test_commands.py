import re
import shlex
import shutil
from pathlib import Path

import pandas as pd

import iceharvest as ih
from tests.running.commands import call, write_case

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def test_the_tutorial_runs_as_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    header, *rows = blocks("csv")[0].splitlines()
    values = [row.partition(",")[2] for row in rows]
    stamps = pd.date_range(rows[0].partition(",")[0], periods=48, freq="h")
    lines = [f"{at:%Y-%m-%d %H:%M},{values[at.hour % len(values)]}" for at in stamps]
    Path("site").mkdir()
    Path("site/meters.csv").write_text("\n".join([header, *lines]))
    Path("site/case.toml").write_text(blocks("toml")[0])
    for command in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(command)
        # Starting solver processes would take longer than the solves.
        extra = ["--workers", "0"] if arguments[0] in ("run", "compare") else []
        status, _, errors = call(capsys, *arguments, *extra)
        assert (program, status) == ("iceharvest", 0), errors
    page = Path("arena.html").read_text("utf-8")
    assert "Verified: " in page
    assert "All loads were served" in page
    assert page == Path("for-the-client.html").read_text("utf-8")
    assert "no-chp: without chp" in Path("options.html").read_text("utf-8")


def test_a_page_never_replaces_a_result(small_result, tmp_path, capsys):
    odd = Path(shutil.copy(small_result, tmp_path / "result.html"))
    status, _, errors = call(capsys, "report", small_result, "-o", odd)
    assert (status, "is a result file" in errors) == (2, True)
    assert call(capsys, "report", odd)[:2] == (0, f"Wrote {odd}.html\n")
    assert odd.read_bytes() == small_result.read_bytes()


def test_a_page_that_cannot_be_written_leaves_the_result(tmp_path, capsys):
    (tmp_path / "out.html").mkdir()
    site, result = write_case(tmp_path / "site", days=1), tmp_path / "out.h5"
    status, output, errors = call(capsys, "run", site, "-o", result, "--workers", 0)
    assert (status, f"Wrote {result}" in output) == (0, True)
    assert "is saved, but its report is not" in errors
    assert ih.open_results(result).verify()


def test_compare_refuses_a_bad_page_before_it_solves(tmp_path, capsys):
    arguments = ("compare", write_case(tmp_path / "site"), "--study", "direct", "-o")
    for page, cause in (("page.pdf", "must end in .html"), ("gone/page.html", "no folder")):
        status, output, errors = call(capsys, *arguments, tmp_path / page)
        assert (status, output, cause in errors) == (2, "", True)
