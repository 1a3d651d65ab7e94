"""A released program keeps working, and a released study keeps opening."""

import functools
import importlib
import json
import shutil
from pathlib import Path

import pytest

from permbo import Study
from tests.promises import surface

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))]
STUDIES = json.loads((HERE / "studies/version-1.json").read_text())


def accepts_the_same_calls(old, new):
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = by_name.pop(name)
        assert kind == "KEYWORD_ONLY" or (new_place, new_kind) == (place, kind), name
        assert default in (None, new_default), name
    assert all(default is not None or kind.startswith("VAR_") for _, kind, default in by_name.values())


@pytest.mark.parametrize(
    ("path", "names"), [pytest.param(*x, id=x[0]) for release in RELEASES for x in release.items() if x[0] != "flags"]
)
def test_a_released_module_offers_its_names_and_parameters(path, names):
    module = importlib.import_module(path)
    for name, old in names.items():
        *owners, last = name.split(".")
        owner = functools.reduce(getattr, owners, module)
        assert hasattr(owner, last) or last in surface.members(owner), name
        if old:
            accepts_the_same_calls(old, surface.parameters(getattr(owner, last)))


def test_released_commands_take_their_flags():
    now = surface.flags()
    for release in RELEASES:
        for command, flags in release["flags"].items():
            assert set(flags) <= set(now[command])


def contents(study):
    trials = [[t.id, t.order, t.settings, t.state, t.values, t.error, t.asked, t.note] for t in study.trials]
    header = [study.direction, study.seed, study.strategy, study.n_init, study.budget]
    return json.loads(json.dumps({"space": repr(study.space), "header": header, "trials": trials}))


@pytest.mark.parametrize("name", STUDIES)
def test_a_released_study_opens_whole_and_goes_on(name, tmp_path):
    path, expected = Path(shutil.copy(HERE / f"studies/{name}.permbo", tmp_path)), dict(STUDIES[name])
    plan, stored, count = expected.pop("plan") or [], path.read_bytes(), len(expected["trials"])
    assert contents(Study.open(path)) == expected
    assert path.read_bytes() == stored
    trial = Study.open(path).ask()
    Study.open(path).tell(trial, 1.5)
    *earlier, last = (after := contents(Study.open(path)))["trials"]
    assert ({**after, "trials": earlier}, last[0], last[4]) == (expected, count + 1, [1.5])
    if count < len(plan):
        assert list(trial.order) == plan[count]
