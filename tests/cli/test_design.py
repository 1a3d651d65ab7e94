import json
from pathlib import Path

import pytest

from permbo import designs, sheets
from tests.reference import obeys


def test_a_design_is_scored_as_python_scores_it(cli):
    assert "cannot estimate the PWO model" in cli("design", "-m", 6, "--runs", 12, "-o", "d.xlsx").err
    scores, expected = (
        json.loads(cli("score", "d.xlsx", "--json").out),
        designs.criteria(designs.space_filling(6, 12)),
    )
    assert (scores["k_min"], scores["phi"], scores["pwo_estimable"]) == (expected.k_min, expected.phi, False)
    assert f"k_min,{expected.k_min},<= 7" in cli("score", "d.xlsx", "--plot", "d.png").out
    assert Path("d.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("method", ["space-filling", "fsa-kd", "d-optimal", "random", "maximin-hamming", "maximin-l2"])
def test_each_method_prints_csv(cli, method):
    header, *rows = cli("design", *"ABCD", "--runs", 9, "--method", method).out.splitlines()
    assert header == "step_1,step_2,step_3,step_4"
    assert [sorted(row.split(",")) for row in set(rows)] == [list("ABCD")] * 9


def test_rules_factors_and_augmenting(cli):
    cli("design", *"ABCD", "-n", 5, "--before", "A:C", "--factor", "dose=1:2", "-o", "old.csv")
    cli("design", "--augment", "old.csv", "-n", 7, "--before", "A:C", "-o", "new.csv")
    orders = {tuple(x) for name in ("old.csv", "new.csv") for x in sheets.read_design(name).orders.tolist()}
    assert len(orders) == 12
    assert all(obeys(order, [(0, 2)]) for order in orders)


def test_a_sheet_with_results_is_set_aside(cli):
    Path("d.csv").write_text(filled := "step_1,step_2,yield\nA,B,1\nB,A,2\n")
    cli("design", *"ABC", "-o", "d.csv")
    assert [path.read_text() for path in Path().glob("d.old*")] == [filled]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("design A B A", '"A"'),
        ("design -m 3 --runs 7", "7 runs"),
        ("design -m 4 --weight 1.5", "1.5"),
        ("design -m 999999999", "limit"),
        ("design", "-m 4"),
        ("design -m 4 --method random --effort 2", "--effort"),
        ("design A B --before A:B --before B:A", "cycle"),
        ("design A B --before A:Z", "A:Z"),
        ("design A B --factor x=3", "x=3"),
        ("design -m 4 -o no/x.csv", "no/x.csv"),
        ("score bad.csv", 'row 3: B, B, C is no order: "B" appears twice and "A" is missing'),
        ("score none.csv", "none.csv"),
        ("status none.permbo", "none.permbo"),
        ("demo -m 30", "30"),
    ],
)
def test_bad_input_is_one_line(cli, command, named):
    Path("bad.csv").write_text("step_1,step_2,step_3\nA,B,C\nB,B,C\nC,B,A\n")
    outcome = cli(*command.split(), code=1)
    assert named in outcome.err
    assert (outcome.out, outcome.err.count("\n")) == ("", 1)


def test_the_demo_shows_the_best_order_beside_the_optimum(cli):
    rows = [line.split() for line in cli("demo", "-m", 4, "--budget", 20).out.splitlines()]
    assert [row[:3] for row in rows[1:3]] == [["best", "by", "paper"], ["best", "by", "auto"]]
    assert rows[1][3:] == rows[2][3:] == rows[3][2:]
    assert Path("permbo-demo.png").stat().st_size > 10_000
