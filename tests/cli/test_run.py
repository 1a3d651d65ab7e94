import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from permbo import Space, Study, TrialFailed
from permbo.integrations.command import Command

PERMBO = [sys.executable, "-m", "permbo"]


def program(code):
    return ["--", sys.executable, "-S", "-c", f"import json, os, sys, time; {code}", "{order}"]


@pytest.fixture(autouse=True)
def keep_signal_handlers(monkeypatch):
    monkeypatch.setattr(signal, "signal", lambda *_: None)


def test_labels_and_settings_reach_the_program_as_text(cli):
    cli("init", "s", "a b", "$(touch x)", "{dose}", "--factor", "dose=1:2")
    code = "print(json.dumps(sys.argv[1:]), file=open('calls', 'a')); print('log line'); print(sys.argv.index('a b'))"
    assert "Best: 1 " in cli("run", "s", "--budget", 9, "--jobs", 2, *program(code), "--dose={dose}").out
    expected = [[*t.order, f"--dose={t.settings['dose']}"] for t in Study.open("s").completed]
    assert sorted(map(json.loads, Path("calls").read_text().splitlines())) == sorted(expected)
    assert (len(expected), Path("x").exists()) == (9, False)


@pytest.mark.parametrize(
    ("code", "text", "timeout"),
    [
        ("sys.exit('out of reagent')", "status 1. out of reagent", 60),
        ("print('soon')", '"soon", which is no number', 60),
        ("print('nan')", "nan", 60),
        ("os.kill(os.getpid(), 9)", "signal 9", 60),
        ("time.sleep(60)", "timed out", 0.1),
    ],
)
def test_five_failures_in_a_row_stop_the_run(cli, code, text, timeout):
    cli("init", "s", *"ABCD")
    assert text in cli("run", "s", "--budget", 20, "--timeout", timeout, *program(code), code=1).err.splitlines()[-1]
    assert [(t.state, text in t.error) for t in Study.open("s").trials] == [("failed", True)] * 5


@pytest.mark.parametrize(("command", "named"), [(["./missing", "{order}"], "missing"), ([sys.executable], "{order}")])
def test_a_command_that_cannot_work_uses_no_trial(cli, command, named):
    cli("init", "s", *"ABCD")
    assert named in cli("run", "s", "--budget", 3, "--", *command, code=1).err
    assert Study.open("s").trials == []


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_ends_the_children_and_the_same_command_resumes(cli, jobs):
    cli("init", "s", *"ABCDE")
    Path("hang").mkdir()
    code = "os.path.isdir('hang') and (open(f'hang/{os.getpid()}', 'w'), time.sleep(300)); print(sys.argv.index('A'))"
    command = [*PERMBO, "run", "s", "--budget", "4", "--jobs", str(jobs), *program(code)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as parent:
        while len(os.listdir("hang")) < jobs and parent.poll() is None:
            time.sleep(0.05)
        parent.send_signal(signal.SIGINT)
        assert "the same command resumes" in parent.communicate(timeout=60)[1]
    assert parent.returncode == 130
    for pid in os.listdir("hang"):
        with pytest.raises(ProcessLookupError):
            os.kill(int(pid), 0)
    Path("hang").rename("done")
    subprocess.run(command, check=True, capture_output=True)
    assert [t.state for t in Study.open("s").trials] == ["completed"] * 4


def test_failed_runs_can_be_retried_once_the_command_is_mended(cli):
    cli("init", "s", *"ABC")
    assert "--retry-failed" in cli("run", "s", "--budget", 3, *program("sys.exit(1)"), code=1).err
    cli("run", "s", "--budget", 6, "--retry-failed", *program("print(sys.argv.index('A'))"))
    assert len(Study.open("s").completed) == 6


def test_without_process_groups_the_whole_tree_is_ended(monkeypatch):
    calls = []
    monkeypatch.delattr(os, "killpg")
    monkeypatch.setattr(subprocess, "run", lambda arguments, **_: calls.append(arguments[:4]))
    with pytest.raises(TrialFailed, match="timed out"):
        Command(program("time.sleep(60)")[1:], Space(2), timeout=0.05)((0, 1))
    assert calls == [["taskkill", "/F", "/T", "/PID"]]
