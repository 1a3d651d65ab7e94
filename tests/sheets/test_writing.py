import csv
import math

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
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


@settings(max_examples=150)
@given(st.data())
def test_any_export_reads_back_whole(tmp_path_factory, data):
    m = data.draw(st.integers(2, 4))
    labels = data.draw(st.sampled_from([range(m), range(1, m + 1), "ABCD"[:m], ["=x", "a b", "5-FU", "y"][:m]]))
    factors = data.draw(st.sampled_from([{}, {f"step{k}_min": (1, m) for k in range(1, m + 1)}]))
    space, small = Space(list(labels), factors=factors), st.integers(0, m)  # Small counts can pass for orders.
    study = Study(space)
    for order, amounts in space.decode(space.sample(data.draw(st.integers(1, 4)), np.random.default_rng(m))):
        values = st.permutations(range(m)) | st.lists(small | st.floats(-1e6, 1e6), min_size=1, max_size=4)
        study.tell(order, data.draw(values | st.just(math.nan)), settings=amounts)
    path = tmp_path_factory.getbasetemp() / data.draw(st.sampled_from(["export.csv", "export.tsv", "export.xlsx"]))
    sheets.write(sheets.export_table(space, study.trials), path)
    results, copy = sheets.read_results(path, space).results, Study(space)
    assert len(study.tell_all(results).unchanged) == len(study.trials)
    copy.tell_all(results)
    assert [(t.place, t.state, t.values) for t in copy.trials] == [
        (t.place, t.state, pytest.approx(t.values)) for t in study.trials
    ]
