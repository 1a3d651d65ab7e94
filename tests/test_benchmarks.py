import json
import subprocess
import sys

import pytest

from benchmarks.paper import methods
from tests.reference import ROOT


def benchmark(name, out, *arguments, code=0):
    command = [sys.executable, "-m", f"benchmarks.{name}", "--quick", "--jobs", "1", "--out", out, *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == code, done.stderr
    return done


def test_the_papers_studies_run_with_an_added_method_and_resume(tmp_path):
    added = "--add", ROOT / "examples/paper_method.py"
    tables = benchmark("paper", tmp_path, *added).stdout
    assert {path.name for path in tmp_path.glob("*.png")} == {"weight.png", "comparison.png", "bo.png"}
    assert all("free runs" in (tmp_path / f"{name}.md").read_text() for name in ("comparison", "pwo", "gp", "bo"))
    log = tmp_path / "gp.jsonl"
    whole = log.read_text()
    log.write_text(whole[:-20])  # As a crash in mid-write leaves it.
    assert benchmark("paper", tmp_path, "gp", *added).stdout.strip() in tables
    *kept, _, redone = log.read_text().splitlines()
    assert (kept, json.loads(redone)[0]) == (whole.splitlines()[:-1], json.loads(whole.splitlines()[-1])[0])


def test_an_added_method_runs_anew_once_it_is_edited(tmp_path):
    (file := tmp_path / "mine.py").write_text("one")
    before = methods.versioned(file)
    file.write_text("two")
    assert methods.versioned(file) != before


def test_an_unknown_study_lists_the_valid_ones(tmp_path):
    assert "weight, comparison, pwo, gp, bo" in benchmark("paper", tmp_path, "table9", code=1).stderr


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("optimizers", "nevergrad"),
        ("designs", "times sooner"),
        ("speed", "peak memory"),
        ("mixed", "3 doses"),
        ("parallel", "times sooner"),
    ],
)
def test_each_benchmark_runs(tmp_path, name, expected):
    assert expected in benchmark(name, tmp_path).stdout
