import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

from benchmarks import durability
from permbo import Continuous, PermboError, Study
from permbo.record.storage import codec, file
from permbo.strategies import AutoStrategy
from tests.reference import ROOT, displacement

WORKER = """
import sys
from permbo import Study
study = Study.open(sys.argv[1])
print(flush=True)
input()
for _ in range(6):
    for trial in study.ask_batch(2):
        study.tell(trial, trial.order.index(0) + trial.order[0] / 10)
        print(trial.id, *trial.order)
"""


@pytest.fixture
def path(tmp_path):
    return shutil.copy(ROOT / "tests/promises/studies/version-1.permbo", tmp_path / "lab.permbo")


def sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


def test_a_version_1_file_opens_whole_and_goes_on(path):
    before, study = path.read_bytes(), Study.open(path)
    assert (study.space.labels, study.space.before) == (("Buffer", "Enzyme", "Mg²⁺", "=1+1"), (("Buffer", "Enzyme"),))
    assert list(study.space.factors) == ["dose", "cycles", "solvent"]
    assert study.space.factors["dose"] == Continuous(0.01, 10, log=True)
    assert (study.direction, study.seed, study.n_init, study.budget) == ("maximize", 7, 4, 30)
    assert [(t.state, t.values) for t in study.trials] == [
        ("completed", (1.5, 2.5)),
        ("completed", (3,)),
        ("completed", (0.25,)),
        ("failed", ()),
        ("abandoned", ()),
        ("pending", ()),
        ("pending", ()),
    ]
    first = study.trials[0]
    assert (first.order, first.asked) == (("Mg²⁺", "Buffer", "=1+1", "Enzyme"), False)
    assert first.settings == {"dose": 0.5, "cycles": 2, "solvent": "DMSO"}
    assert (study.trials[3].error, study.trials[-1].note["results"]) == ("spilled", 4)
    assert path.read_bytes() == before
    assert study.ask().id == 8


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda p: sql(p, "PRAGMA user_version = 4"), "version 4.*Upgrade"),
        (lambda p: sql(p, "PRAGMA application_id = 0"), "no permbo study"),
        (lambda p: sql(p, "DROP TABLE trials"), "damaged"),
        (lambda p: sql(p, "DELETE FROM trials WHERE id = 2"), "damaged"),
        (lambda p: sql(p, "UPDATE trials SET components = '[0, 0, 1, 2]'"), "damaged"),
        (lambda p: sql(p, "UPDATE study SET header = '{'"), "damaged"),
        (lambda p: p.write_bytes(p.read_bytes()[:6000]), "damaged"),
        (lambda p: p.write_bytes(p.read_bytes()[:8192] + b"\xff" * 4096), "damaged"),
        (lambda p: p.write_text("trial,response\n" * 50), "no permbo study"),
        (lambda p: p.write_text(""), "no permbo study"),
    ],
)
def test_a_newer_or_damaged_file_is_refused_and_left_untouched(path, damage, message):
    damage(path)
    before = path.read_bytes()
    with pytest.raises(PermboError, match=message):
        Study.open(path)
    with pytest.raises(PermboError, match="already exists"):
        Study(4, path=path)
    assert (path.read_bytes(), os.listdir(path.parent)) == (before, [path.name])


def test_no_file_is_left_by_a_refusal(tmp_path):
    for attempt in (
        lambda: Study.open(tmp_path / "x"),
        lambda: Study([(1, 2), (3, 4)], path=tmp_path / "x"),
        lambda: Study(3, path=tmp_path / "no" / "x"),
    ):
        with pytest.raises(PermboError):
            attempt()
    assert os.listdir(tmp_path) == []


def test_a_file_system_without_hard_links_works(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    assert Study(3, path=tmp_path / "a #1?.permbo").trials == []
    assert os.listdir(tmp_path) == ["a #1?.permbo"]


def test_kills_lose_no_acknowledged_result(tmp_path):
    found = durability.kill(str(tmp_path / "s"), kills=8, seed=0)
    assert (found["lost"], found["invented"], found["acknowledged"] >= 8) == (0, 0, True)


@pytest.mark.parametrize("writes", [0, 1, 3])
def test_a_notebook_follows_a_backup_that_takes_the_files_place(path, writes):
    backup, notebook = shutil.copy(path, path.with_name("backup")), Study.open(path)
    first, second = notebook.trials[0], notebook.trials[1]
    notebook.tell(6, 100)
    mine = notebook.tell(first.order, 101, settings=first.settings)
    shutil.copy(backup, path)
    for k in range(writes):
        Study.open(path).tell(second.order, 200 + k, settings=second.settings)
    assert notebook.trials == Study.open(path).trials
    notebook.tell(7, 300)
    assert [t.value for t in Study.open(path).trials[5:]] == [None, 300, 200, 201, 202][: 2 + writes]
    assert (mine.order, mine.value) == (first.order, 101)


def test_the_first_write_migrates_a_file_in_one_transaction(path, monkeypatch):
    before, study = path.read_bytes(), Study.open(path)
    with monkeypatch.context() as patch:
        patch.setattr(codec, "dump_trial", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            study.tell(6, 1)
    assert path.read_bytes() == before
    study.tell(6, 1)
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (3,)
    assert Study.open(path).trials == study.trials


def test_a_windows_share_is_no_host_in_the_uri():
    assert file._uri(PureWindowsPath(r"\\server\lab\a b.permbo")) == "file:////server/lab/a%20b.permbo?mode=rw"
    assert file._uri(PureWindowsPath(r"C:\lab\a.permbo")) == "file:///C:/lab/a.permbo?mode=rw"


def test_four_processes_get_no_duplicate_and_lose_nothing(tmp_path):
    Study(5, path=(path := tmp_path / "s"))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    children = [subprocess.Popen([sys.executable, "-c", WORKER, path], **pipes) for _ in range(4)]
    for child in children:
        child.stdout.readline()
    for child in children:
        print(file=child.stdin, flush=True)
    told = sorted(tuple(map(int, line.split())) for child in children for line in child.communicate()[0].splitlines())
    assert told == [(t.id, *t.order) for t in Study.open(path).completed]
    assert len({row[1:] for row in told}) == 48


def test_the_file_is_free_while_a_model_is_fitted(tmp_path):
    class Watched(AutoStrategy):
        def fit(self, *arguments):
            Study.open(path).tell(range(6), 0)
            return super().fit(*arguments)

    study = Study(6, strategy=Watched(), n_init=4, path=(path := tmp_path / "s"))
    for trial in study.ask_batch(4):
        study.tell(trial, displacement(trial.order))
    assert study.ask().id > 5
    with pytest.raises(PermboError, match="strategy=Watched"):
        Study.open(path).ask()
