"""Plausible ranges and confirmations, on the command line and the page."""

import math
import re
from pathlib import Path

import pytest
from werkzeug.datastructures import MultiDict

from permbo import Study
from permbo.web import create_app


def ranges():
    return [outcome.plausible for outcome in Study.open("s.permbo").all_outcomes]


def test_flags_set_change_and_drop_a_range(cli):
    cli("init", "s.permbo", *"ABC", "--outcome", "yield=max", "--outcome", "size=min", "--plausible", "yield=0:100")
    cli("edit", "s.permbo", "--plausible", "size=-1.5:", "--rename", "yield=purity")
    assert ranges() == [(0, 100), (-1.5, math.inf)]
    cli("edit", "s.permbo", "--plausible", "purity=none")
    assert ranges() == [None, (-1.5, math.inf)]


@pytest.mark.parametrize(
    ("text", "named"), [("100", "no plausible range"), ("0:1,5", "no number"), ("9:1", "is empty"), ("y=0:1", '"y"')]
)
def test_a_bad_range_is_refused(cli, text, named):
    assert named in cli("init", "s.permbo", *"ABC", "--plausible", text, code=1).err
    assert not Path("s.permbo").exists()


def test_a_confirmation_lasts_until_the_number_is_corrected(cli):
    study = Study(list("ABC"), path="s.permbo")
    study.tell(list("ABC"), [1, 50])
    assert "trial 1: 50." in cli("confirm", "s.permbo", 1, "--replicate", 2).err
    assert [x.confirmed for x in study.trials[0].measurements] == [False, True]
    assert not any(x.confirmed for x in study.tell(1, [1, 5], replace=True).measurements)


def test_the_plan_form_shows_and_keeps_a_range(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    client = create_app(tmp_path, "t").test_client()

    def post(path, once, *rows, **fields):
        names = "outcome_name", "outcome_was", "outcome_goal", "outcome_level", "outcome_least", "outcome_most"
        data = MultiDict({"once": once, "title": "s", "components": "A, B, C", **fields})
        for row in rows:
            for name, text in zip(names, row, strict=False):
                data.add(name, text)
        return client.post(f"/t/{path}", data=data).json

    aim = "yield", "", "maximize", "", "0", "100"
    assert "two possible" in post("new", "a", aim, ("yield", "", "low", "5", "0", "1"))["errors"]["outcome_most#1"]
    post("new", "b", aim, ("yield", "", "low", "5", "", ""))
    assert ranges() == [(0, 100)]
    assert re.search('name="outcome_most" value="100"', client.get("/t/study/s.permbo/plan").text)
    post("study/s.permbo/plan", "c", ("purity", "yield", "maximize", ""), seen="0")
    assert ranges() == [(0, 100)]
    post("study/s.permbo/plan", "d", ("purity", "purity", "maximize", "", "", ""), seen="1")
    assert ranges() == [None]
