"""Telling runs whose amounts belong to components, and runs between a factor's levels."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest

from permbo import Categorical, Continuous, Integer, PermboError, PermboWarning, Space, Study, sheets
from tests.record.sheets import exported, tell_rows, tell_sheet

DOSES = {f"dose {drug}": Continuous(0.1, 2, of=drug) for drug in "ABC"}
FORM = {"form C": Categorical(["none", "gel"], of="C")}
NOTHING = ["", "0", "0.0", "-", "\u2013", "n/a", "NA", "NaN", "0 mg"]
LEVELS = [1.2, 1.4, 2, 5]


def drugs(**keywords):
    return Study(Space(list("ABC"), length=(1, 3), factors=DOSES | FORM), **keywords)


def planned(**keywords):
    """A study whose one trial is A > B, with doses of 0.5123 and 1.5."""
    study = drugs(**keywords)
    study.enqueue("AB", settings(0.5123, 1.5))
    study.ask()
    return study


def settings(a=None, b=None, c=None, form=None):
    return {"dose A": a, "dose B": b, "dose C": c, "form C": form}


@pytest.mark.parametrize("unit", ["", " mg"])
def test_every_way_to_say_absent_is_the_same_run(unit):
    study = drugs()
    for nothing in NOTHING:
        rows = [
            f"A > B,0.5{unit},1{unit},{nothing},{nothing},7",
            f"C > A,1{unit},{nothing},2{unit},none,8",
            f"B,{nothing},2{unit},{nothing},none,9",
        ]
        tell_sheet(study, "\n".join(["order,dose A,dose B,dose C,form C,yield", *rows]))
        assert [t.settings for t in study.trials] == [settings(0.5, 1), settings(1, None, 2, "none"), settings(b=2)]
        assert len(study.log) == 1


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_written_sheets_are_blank_and_read_back(suffix):
    study = planned(path="lab")
    study.tell(["C"], 3.0, settings={"dose C": 1.0, "form C": "none", "dose A": 0, "dose B": math.nan})
    assert sheets.run_table(study.space, study.trials)[1][4:8] == [0.5123, 1.5, None, None]
    sheets.write(sheets.export_table(study.space, study.trials), "export" + suffix)
    for other in (Study.open("lab"), drugs()):
        other.tell_all(sheets.read_results("export" + suffix, other).results)
        assert [t.settings for t in other.trials] == [settings(0.5123, 1.5), settings(c=1, form="none")]
        assert not other.space.leftovers


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (",A,1,0.7,,,3", '"dose B" is 0.7, but the run lacks "B"'),
        (",A,1,,,gel,3", '"form C" is "gel", but the run lacks "C"'),
        ("1,,,,0.7,,3", '"dose C" is 0.7, but the run lacks "C"'),
        (",A > B,1,,,,3", 'no setting for "dose B"'),
        ("1,A > B,1,-,,,3", 'no setting for "dose B"'),
        ("1,A > C,1,,,gel,3", 'no setting for "dose C"'),
    ],
)
def test_a_row_at_odds_with_its_order_is_named(row, words):
    text = f"trial,order,dose A,dose B,dose C,form C,yield\n{row}\n,B > A,1,1,,,4"
    receipt = tell_sheet(planned(), text, skip_invalid=True)
    [problem] = receipt.problems
    assert "row 2" in problem and words in problem
    assert receipt.recorded == [2]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("trial,dose A,dose C,form C,yield\n1,,0,0,3", settings(0.5123, 1.5)),
        ("trial,dose A,dose C (mg),form C,yield\n1,0.5,-,n/a,3", settings(0.5, 1.5)),
        ("order,dose A,dose B,yield\nA > B,0.51,1.52,3", settings(0.51, 1.52)),
        ("trial,order,dose A,dose B,yield\n1,A,0.5123,1.5,3", settings(0.5123)),
        ("trial,order,dose C,form C,yield\n1,C > A,1,gel,3", settings(0.5123, None, 1, "gel")),
        ("order,actual order,dose A,dose B,yield\nA > B,A,0.51,1.5,3", settings(0.51)),
        ("order,actual order,dose A,dose B,yield\nA > B,A,0.51,0,3", settings(0.51)),
        ("order,actual order,dose A,dose B,actual dose B,yield\nA > B,A,0.51,1.5,-,3", settings(0.51)),
        ("trial,order,dose A,actual dose A,dose B,actual dose B,yield\n1,A,0.5,0.6,1.4,0,3", settings(0.6)),
        (
            "order,actual order,dose A,dose B,dose C,form C,yield\nA > B,A > C,0.51,1.5,1,gel,3",
            settings(0.51, None, 1, "gel"),
        ),
    ],
)
def test_a_row_finds_its_pending_trial_and_is_told_once(text, expected):
    study = planned()
    assert tell_sheet(study, text).recorded == [1]
    assert [trial.settings for trial in study.trials] == [expected]
    assert tell_sheet(study, text).unchanged == [1]


@pytest.mark.parametrize("labels", [[0, 1, 2, 3], [1, 2, 3, 4], ["oil", "water", "lipid", "salt"], list("ABCD")])
@pytest.mark.parametrize("name", ["{}", "dose {}", "dose_{}", "{} (mg)"])
@pytest.mark.parametrize("length", [2, (1, 4), None])
def test_columns_that_are_named_after_components(labels, name, length):
    space = Space(labels, length=length, factors={name.format(x): Integer(1, 4, of=x) for x in labels})
    runs = space.decode(space.sample_new(5, space.encode([]), np.random.default_rng(0)))
    rows = [[*sheets.run_cells(space, *run), value] for value, run in enumerate(runs, 10)]
    sheets.write([[*sheets.run_columns(space), "response"], *rows], "runs.csv")
    study = Study(space)
    study.tell_all(sheets.read_results("runs.csv", study).results)
    assert [trial.run for trial in study.trials] == runs


@pytest.mark.parametrize("name", ["{}", "dose {}"])
def test_amounts_beside_trial_numbers_are_no_positions(name):
    factors = {name.format(drug): Integer(1, 3, of=drug) for drug in "ABC"}
    study = Study(Space(list("ABC"), length=(2, 3), factors=factors))
    study.enqueue("ABC", dict.fromkeys(factors, 2))
    study.ask()
    tell_sheet(study, f"trial,{','.join(factors)},yield\n1,3,1,2,40")
    assert study.trials[0].point == (("A", "B", "C"), (3, 1, 2))


def test_a_sheet_needs_no_column_for_a_component_that_it_lacks():
    Path("r.csv").write_text("order,dose A,dose B,response\nA > B,1,2,3\nA,1,,4")
    sheet = sheets.read_results("r.csv", drugs())
    assert [result.settings for result in sheet.results] == [settings(1, 2), settings(1)]
    assert not sheet.notes


def test_a_run_that_strayed():
    study = planned()
    with pytest.raises(PermboError, match='no setting for "dose C"'):
        study.tell(1, 3.0, order=["A", "C"])
    with pytest.raises(PermboError, match='lacks "B"'):
        study.tell(1, 3.0, order=["A"], settings={"dose B": 0.7})
    trial = study.tell(1, 3.0, order=np.array(["A", "C"]), settings={"dose C": 1.0, "form C": "gel"})
    assert trial.settings == settings(0.5123, None, 1, "gel")
    assert study.log[-1].changes[0].new == "A > C (dose A 0.5123, dose C 1.0, form C gel)"
    assert not study.tell(1, 3.0, order=["A", "B"], replace=True).strayed


@pytest.mark.parametrize(("water", "words"), [(0.504, "weighing error"), (0.7, "never be recommended")])
def test_a_run_that_misses_its_total_is_kept_with_a_warning(water, words):
    shares = {name: Continuous(0.1, 0.9, of=name) for name in ("oil", "water", "lipid")}
    study = Study(Space(list(shares), length=(2, 3), factors=shares, totals={tuple(shares): 1}))
    with pytest.warns(PermboWarning, match=words):
        tell_sheet(study, f"order,oil,water,lipid,yield\noil > water,0.5,{water},0,3")
    assert study.trials[0].settings == {"oil": 0.5, "water": water, "lipid": None}


def test_the_data_frame_has_numbers_with_blanks():
    study = Study(Space(list("ABC"), length=2, factors={"dose C": DOSES["dose C"], "pills": Integer(1, 3, of="A")}))
    study.tell(["A", "B"], 1.0, settings={"pills": 2})
    frame = study.to_dataframe()
    assert frame["dose C"].dtype == float and frame["dose C"].isna().all()
    assert frame["pills"].dtype == "Int64"


@pytest.mark.parametrize("levels", [LEVELS, [str(level) for level in LEVELS]], ids=["numbers", "text"])
@pytest.mark.parametrize("told", [1.3, 7])
def test_a_run_off_the_levels_is_kept_and_never_advised(levels, told):
    study = Study(Space(list("ABC"), factors={"speed": levels}), "maximize", path="lab")
    with pytest.warns(PermboWarning, match=f'"speed" at {told}, which is not one of'):
        study.tell("ABC", 9.0, settings={"speed": told})
    with pytest.warns(PermboWarning, match="1.75"):
        tell_sheet(study, f'order,speed,yield\nABC,{told:.2f},9\nCBA,"1,75",2\nBAC,1.40,3\nBCA,2,4')
    study = Study.open("lab")
    assert [str(trial.settings["speed"]) for trial in study.trials] == [str(told), "1.75", "1.4", "2"]
    assert tell_rows(study, exported(study)).unchanged == [1, 2, 3, 4]
    assert len(study.history.values) == 4
    assert study.recommend().settings["speed"] in levels
    assert all(trial.settings["speed"] in levels for trial in study.ask_batch(8))
    with pytest.raises(PermboError):
        study.ask(fixed={"speed": told})
    with pytest.raises(PermboError, match=r"not queued|not one of"):
        study.enqueue("CAB", {"speed": told})


@pytest.mark.parametrize(
    ("levels", "told"), [(LEVELS, "fast"), (LEVELS, "1.3a"), (["slow", 2], 1.3), ([True, False], 3)]
)
def test_what_is_no_level_and_no_number_among_levels_is_refused(levels, told):
    study = Study(Space(list("ABC"), factors={"speed": levels}))
    with pytest.raises(PermboError, match="is not one of"):
        study.tell("ABC", 1.0, settings={"speed": told})
    with pytest.raises(PermboError, match="is not one of"):
        tell_sheet(study, f"order,speed,yield\nABC,{told},1")


def test_memberships_interpolate_between_levels():
    levels = [5, 1.2, 2, 1.4]
    between = [1.3, 1.9, 4.25]
    factor = Categorical(levels, retired=(*between, 7))
    memberships = factor.memberships(np.arange(8.0))
    assert memberships @ factor.known == pytest.approx(factor.known)
    assert memberships.sum(axis=1) == pytest.approx(1)
    assert (memberships > 0).sum(axis=1).tolist() == [1, 1, 1, 1, 2, 2, 2, 1]
    assert memberships[4, [1, 3]] == pytest.approx(0.5)


def test_runs_between_levels_inform_the_model():
    study = Study(Space(list("ABC"), factors={"speed": LEVELS}), "maximize")
    rng = np.random.default_rng(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PermboWarning)
        for speed in np.linspace(2.1, 4.9, 12).tolist():
            study.tell(rng.permutation(list("ABC")), speed + rng.normal(0, 0.05), settings={"speed": speed})
    slow, fast = study.predict(["ABC", "ABC"], [{"speed": 2}, {"speed": 5}]).mean
    assert (slow, fast) == pytest.approx((2, 5), abs=0.4)


def test_a_run_between_levels_may_be_undone_or_become_a_level():
    study = Study(Space(list("ABC"), factors={"speed": LEVELS}))
    with pytest.warns(PermboWarning):
        study.tell("ABC", 1.0, settings={"speed": 1.3})
    study.revise(Space(list("ABC"), factors={"speed": [*LEVELS, 1.3]}))
    assert not study.space.objections_to(*study.trials[0].run)
    study.undo()
    study.undo()
    assert study.space.factors["speed"].known == tuple(LEVELS)


@pytest.mark.parametrize("dash", ["--", "\u2212"])
def test_any_dash_is_an_absent_dose_and_a_run_is_found_as_it_was_told(dash, tmp_path):
    study = Study(Space(list("ABC"), length=2, factors={"dose": Continuous(0.1, 2, of="A")}))
    path = tmp_path / "runs.csv"
    path.write_text(f"step_1,step_2,dose,response\nA,B,1,3\nB,C,{dash},4\n", "utf-8")
    study.tell_all(sheets.read_results(path, study).results)
    assert [trial.value for trial in study.find(["B", "C"], {"dose": 0})] == [4]
    assert not study.find(["B", "C"], {"dose": 1})
