"""The sheets in the folder `cases` beside the public data, told through the command line."""

import json
import os
from pathlib import Path

import pytest

from permbo import Study

FOLDER = Path(os.environ.get("PERMBO_DATA", "data")).absolute().parent / "cases"
CASES = json.loads((FOLDER / "expected.json").read_text("utf-8")) if FOLDER.is_dir() else []
REFUSED = ("two-cytokines.csv", "time-course.xlsx", "uncomputed-formulas.xlsx", "purities.csv", "two-species.csv")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"][-1])
def test_each_case(cli, case):
    *earlier, last = case["files"]
    cli("init", "s", *case["init"])
    for file in earlier:
        cli("tell", "s", FOLDER / file)
    if last in REFUSED:
        assert case["may_refuse"]
    else:
        cli("tell", "s", FOLDER / last)
        trials = Study.open("s").trials
        assert sorted(x for trial in trials for x in trial.values) == sorted(case["values"])
        assert [x for trial in trials for x in trial.settings.values()] == case.get("settings", [])
    before = Path("s").read_bytes()
    cli("tell", "s", FOLDER / last, code=int(last in REFUSED))
    assert Path("s").read_bytes() == before
