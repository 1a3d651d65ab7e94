"""The sheets in the folder `cases` beside the public data, told through the command line."""

import json
import os
from pathlib import Path

import pytest

from permbo import Study

FOLDER = Path(os.environ.get("PERMBO_DATA", "data")).absolute().parent / "cases"
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8")) if FOLDER.is_dir() else []


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"][-1])
def test_each_case(cli, case):
    refused = case["files"][-1] in ("two-cytokines.csv", "time-course.xlsx", "uncomputed-formulas.xlsx", "purities.csv")
    assert case["may_refuse"] or not refused
    cli("init", "s", *case["init"])
    for file in case["files"]:
        before, code = Path("s").read_bytes(), int(refused and file == case["files"][-1])
        cli("tell", "s", FOLDER / file, code=code)
    if not refused:
        before, trials = Path("s").read_bytes(), Study.open("s").trials
        assert sorted(x for trial in trials for x in trial.values) == sorted(case["values"])
        assert [x for trial in trials for x in trial.settings.values()] == case.get("settings", [])
        cli("tell", "s", FOLDER / case["files"][-1])
    assert Path("s").read_bytes() == before
