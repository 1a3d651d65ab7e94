"""A released program keeps working, and a released study keeps opening."""

import functools
import importlib
import json
import shutil
from pathlib import Path

import pytest

from permbo import Study
from tests.promises import surface
from tests.promises.contents import contents

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*.json"))]
VERSION_1 = json.loads((HERE / "studies/version-1.json").read_text())
VERSION_2 = json.loads((HERE / "studies/version-2.json").read_text())


def accepts_the_same_calls(old, new):
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        new_place, new_kind, new_default = by_name.pop(name)
        assert kind == "KEYWORD_ONLY" or (new_place, new_kind) == (place, kind), name
        assert default in (None, new_default), name
    assert all(default is not None or kind.startswith("VAR_") for _, kind, default in by_name.values())


OFFERED = [pytest.param(*x, id=x[0]) for release in RELEASES for x in release.items() if x[0].startswith("permbo")]


@pytest.mark.parametrize(("path", "names"), OFFERED)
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


def test_released_module_paths_import():
    for release in RELEASES:
        assert all(map(importlib.import_module, release["modules"]))


def test_released_addresses_are_served():
    now = set(surface.addresses())
    for release in RELEASES:
        assert set(release["addresses"]) <= now


def version_1_contents(study):
    trials = [[t.id, t.order, t.settings, t.state, t.values, t.error, t.asked, t.note] for t in study.trials]
    header = [study.direction, study.seed, study.strategy, study.n_init, study.budget]
    return json.loads(json.dumps({"space": repr(study.space), "header": header, "trials": trials}))


@pytest.mark.parametrize("name", VERSION_1)
def test_a_version_1_study_opens_whole_and_goes_on(name, tmp_path):
    path, expected = Path(shutil.copy(HERE / f"studies/{name}.permbo", tmp_path)), dict(VERSION_1[name])
    plan, stored, count = expected.pop("plan") or [], path.read_bytes(), len(expected["trials"])
    assert version_1_contents(Study.open(path)) == expected
    assert path.read_bytes() == stored
    trial = Study.open(path).ask()
    Study.open(path).tell(trial, 1.5)
    *earlier, last = (after := version_1_contents(Study.open(path)))["trials"]
    assert ({**after, "trials": earlier}, last[0], last[4]) == (expected, count + 1, [1.5])
    if count < len(plan):
        assert list(trial.order) == plan[count]


@pytest.mark.parametrize("name", VERSION_2)
def test_a_version_2_study_opens_whole_and_goes_on(name, tmp_path):
    path = Path(shutil.copy(HERE / f"studies/{name}.permbo", tmp_path))
    stored = path.read_bytes()
    expected = dict(VERSION_2[name])
    del expected["next"]
    assert contents(Study.open(path)) == expected
    assert path.read_bytes() == stored

    trial = Study.open(path).ask()
    after = contents(Study.open(path))
    assert after["trials"].pop()["run"][0] == trial.id
    assert after == expected
    assert Study.open(path).fail(trial).id == len(expected["trials"]) + 1


@pytest.mark.parametrize("name", ["version-2-blocks", "version-2-revised"])
def test_a_version_2_study_goes_on_with_its_initial_design_or_its_model(name, tmp_path):
    study = Study.open(shutil.copy(HERE / f"studies/{name}.permbo", tmp_path))
    trial = study.ask()
    assert study.space.allows(study.space.encode([trial.order], [trial.settings])).all()
    if not trial.note:  # It comes from the stored design, and not from a model.
        assert [list(trial.order), trial.settings] == VERSION_2[name]["next"]
