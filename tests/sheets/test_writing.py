import csv

import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from permbo import Space, Study, sheets

AWKWARD = ["=1+1", "<b>", "-x", "@a", "'=1+1", "007", "2,4-D", 'a "b"', "é", "+1"]
labels = st.lists(
    st.text("aA1=+-' ,;\"<é", min_size=1, max_size=4).filter(lambda x: x == x.strip()),
    min_size=2,
    max_size=5,
    unique=True,
)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx"])
@given(labels=labels)
@example(labels=AWKWARD)
def test_an_export_rebuilds_the_study(tmp_path_factory, suffix, labels):
    space = Space(labels, factors={"dose": (0.001, 5.0, "log"), "n": (1, 3), "kind": ["=A1", "b"]})
    study, copy = Study(space, n_init=0), Study(space)
    first, second, third, fourth, _ = study.ask_batch(5)
    study.tell(first, [0.1, 1e-20, -3])
    study.tell(second, 1.234)
    study.fail(third, "=bad")
    study.abandon(fourth)
    sheets.write(sheets.export_table(space, study.trials), path := tmp_path_factory.mktemp("x") / f"all.{suffix}")
    results = sheets.read_results(path, space).results
    copy.tell_all(results)
    assert [(t.id, t.place, t.state, t.values, t.error) for t in copy.trials] == [
        (t.id, t.place, t.state, t.values, t.error) for t in study.trials
    ]
    assert study.tell_all(results).unchanged == [1, 2, 3, 4]


def test_no_label_becomes_a_formula(tmp_path):
    for name in ("x.xlsx", "x.csv"):
        sheets.write([AWKWARD], tmp_path / name)
    [cells] = openpyxl.load_workbook(tmp_path / "x.xlsx").active.rows
    assert [(cell.value, cell.data_type) for cell in cells] == [(label, "s") for label in AWKWARD]
    [row] = csv.reader((tmp_path / "x.csv").read_text("utf-8-sig").splitlines())
    assert row[:5] == ["'=1+1", "<b>", "'-x", "'@a", "''=1+1"]
