"""Sheets that `permbo fit` reads without a study to name their components."""

import itertools
from pathlib import Path

import pytest

from permbo import sheets

PASSES = ["fold", "hoist", "sink"]
ORDERS = list(itertools.permutations(PASSES))


@pytest.mark.parametrize(
    "beside",
    [
        lambda k: "p1,900,300",
        lambda k: "p1,900,300" if k else "p2,800,200",
        lambda k: f"p{k},{k % 2},{1 - k % 2}",
        lambda k: f"2026-03-0{k + 1},on,{'AB' if k % 2 else 'BA'}",
    ],
    ids=["constants", "nearly constants", "flags that swap", "codes"],
)
@pytest.mark.parametrize(("names", "mark"), [("pass_order", "-"), ("x1,x2,x3", ",")])
def test_other_columns_are_not_taken_for_the_order(tmp_path, beside, names, mark):
    rows = [f"{beside(k)},{mark.join(order)},{2 + k / 7:.2f}" for k, order in enumerate(ORDERS)]
    (tmp_path / "runs.csv").write_text("\n".join([f"program,text,binary,{names},ms", *rows]))
    assert sheets.read_labels(tmp_path / "runs.csv") == PASSES


def test_fit_finds_the_order_beside_constant_columns(cli):
    rows = [f"p1,{'-'.join(order)},900,300,{2 + k * k / 50:.2f}" for k, order in enumerate(ORDERS)]
    Path("runs.csv").write_text("\n".join(["program,pass_order,text_size,binary_size,median_ms", *rows]))
    assert "fold before hoist" in cli("fit", "runs.csv", "--response", "median_ms", "--model", "pwo").out


def test_a_component_that_never_moves_is_kept_beside_a_control(tmp_path):
    (tmp_path / "runs.csv").write_text("x1,x2,x3,y\n-,-,-,1\nA,B,C,2\nA,C,B,3\nA,B,C,4\nA,C,B,5\nA,C,B,5\n")
    assert sheets.read_labels(tmp_path / "runs.csv") == list("ABC")


@pytest.mark.parametrize(
    "text",
    [
        "order,y|A > B,1|B > C > A,2|C,3|C > A,4",
        "sequence,y|AAB,1|ABA,2|BAA,3",
        "program,passes,ms|p1,fold-sink,1|p1,sink-hoist-fold,2|p1,hoist-hoist,3|p1,fold,4",
        "step_1,step_2,step_3,y|A,B,,1|B,C,A,2|C,,,3|C,A,,4",
        "step_1,step_2,y|A,B,1|B,C,2|C,A,3|D,A,4",
    ],
)
def test_fit_says_when_the_runs_are_sequences(cli, text):
    Path("runs.csv").write_text(text.replace("|", "\n"))
    assert "are sequences" in cli("fit", "runs.csv", code=1).err


def test_small_letters_that_are_run_together_are_permutations(tmp_path):
    (tmp_path / "runs.csv").write_text("order,y\nabc,1\nbac,2\ncab,3\n")
    assert sheets.read_labels(tmp_path / "runs.csv") == list("abc")


def test_one_order_that_is_repeated_is_found_by_its_arrows(tmp_path):
    (tmp_path / "runs.csv").write_text("program,recipe,y\np1,A > B > C,1\np1,A > B > C,2\n")
    assert sheets.read_labels(tmp_path / "runs.csv") == list("ABC")


def test_a_mistyped_run_is_no_sequence(cli):
    Path("runs.csv").write_text("order,y\nABC,1\nBAC,2\nCAB,3\nAAB,4\n")
    assert 'row 5: A, A, B is no order: "A" appears twice' in cli("fit", "runs.csv", code=1).err
