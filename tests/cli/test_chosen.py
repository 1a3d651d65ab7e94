"""The flags --start and --enqueue."""

import json
import signal
import sys

import pytest

from permbo import Space, Study
from permbo.cli.chosen import typed_run

FACTORS = "--factor", "dose=0.1:2", "--factor", "solvent=water,DMSO"


@pytest.mark.parametrize(
    "text",
    [
        "B > 2,4-D > A; dose=0.5; stir time=3",
        "b; 2,4-D; a stir time = 3, dose=0,5",
        "B → 2,4-D → A dose=.5 stir time=3;",
    ],
)
def test_a_run_is_read_as_people_type_it(text):
    space = Space(["A", "B", "2,4-D"], factors={"dose": (0.1, 2.0), "stir time": (1, 5)})
    assert typed_run(text, space) == (("B", "2,4-D", "A"), {"dose": 0.5, "stir time": 3})


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("B,A,C", '"B,A,C; dose=...; solvent=..."'),
        ("B,A,X; dose=1; solvent=water", '"X"'),
        ("B,A,C; dose=1; solvent=oil", '"oil"'),
        ("B,A,C; doze=1; solvent=water", '"doze" is no factor'),
        ("old.permbo", "no study at old.permbo"),
    ],
)
def test_a_bad_start_makes_no_study(cli, tmp_path, start, words):
    assert words in cli("init", "lab", "A", "B", "C", *FACTORS, "--start", start, code=1).err
    assert not list(tmp_path.iterdir())


def test_starts_and_the_queue_at_the_bench(cli):
    Study(["C", "B", "A"], path="old").tell("CBA", 1)
    said = cli("init", "lab", "A", "B", "C", *FACTORS, "--start", "old", "--start", "BAC dose=1 solvent=dmso").err
    assert "from trial 1 of old: set dose to 1.05" in said and "Baseline: B > A > C (dose 1.0, solvent DMSO)" in said
    good = "A,C,B; dose=2; solvent=water"
    cli("ask", "lab", "--enqueue", good, "--enqueue", "A,C,B; dose=3; solvent=water", code=1)
    cli("ask", "lab", "-n", 0, "--enqueue", good)
    assert cli("status", "lab").out.count("Queued: ") == 3
    asked = cli("ask", "lab", "--enqueue", good)
    assert [row[:7] for row in asked.out.splitlines()[1:]] == ["1,C,B,A", "2,B,A,C", "3,A,C,B", "4,A,C,B"]
    assert "Trial 2 is the baseline" in asked.err
    cli("undo", "lab")
    status = json.loads(cli("status", "lab", "--json").out)
    assert (len(status["queue"]), status["baseline"]["order"]) == (4, ["B", "A", "C"])
    assert {entry.source for entry in Study.open("lab").log} == {"command line"}


def test_a_program_is_run_from_its_start_once(cli, monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    cli("init", "s", "-m", 4)
    for budget in (1, 2):
        command = sys.executable, "-S", "-c", "import sys; print(sys.argv[1])", "{order}"
        assert "Baseline: 3 in trial 1" in cli("run", "s", "--budget", budget, "--start", "3 1 2 0", "--", *command).out
    assert len(Study.open("s").find([3, 1, 2, 0])) == 1


def test_a_refused_command_changes_no_plan_and_says_what_it_queued(cli):
    cli("init", "s", "A", "B", "C")
    cli("edit", "s", "--add", "D", "--start", "A,B,C", code=1)
    assert not Study.open("s").revisions
    assert "stays queued" in cli("ask", "s", "--reruns", 1, "--enqueue", "A,B,C", code=1).err
