"""Sheets and exports that come back out of date, trimmed or corrected."""

import pytest

from permbo import BadRows, PermboError, PermboWarning, Space, Study
from tests.record.sheets import exported, tell_rows, tell_sheet


def without(rows, *columns):
    return [{name: cell for name, cell in row.items() if name not in columns} for row in rows]


@pytest.fixture
def mixed():
    """Two batches, a plate that is named like the first, replicates, exclusions, a note and a failure."""
    study = Study(list("ABCD"))
    study.ask_batch(2)
    study.ask_batch(2)
    study.tell(1, [1, 2, 4], comment="fine")
    study.exclude(1, "bubble", replicate=2)
    study.exclude(study.tell(2, 7), "spilt")
    study.tell(3, 5)
    study.fail(4, "boiled over")
    study.tell(list("DCBA"), 9, block="1")
    return study


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize(
    "columns", ["trial", "state", "error", "block", "notes", "why excluded", "response", "replicate_1,replicate_2"]
)
def test_an_export_that_lost_a_column_changes_nothing(mixed, columns, replace):
    entries = len(mixed.log)
    tell_rows(mixed, without(exported(mixed), *columns.split(",")), replace=replace)
    assert len(mixed.log) == entries


def test_an_export_with_its_columns_in_another_order_changes_nothing(mixed):
    entries = len(mixed.log)
    tell_rows(mixed, [dict(reversed(row.items())) for row in exported(mixed)])
    assert len(mixed.log) == entries


def test_named_outcomes_keep_their_replicates_in_reversed_columns():
    study = Study(list("ABC"), outcomes={"yield": "maximize", "size": "record"})
    trial = study.tell(list("ABC"), {"yield": [1, 2, 4], "size": [7, 8]})
    copy = Study(study.space, outcomes=study.outcomes)
    tell_rows(copy, [dict(reversed(row.items())) for row in exported(study)])
    assert copy.trials[0].measurements == trial.measurements


def test_an_added_column_of_remarks_keeps_the_note(mixed):
    for _ in range(2):
        tell_rows(mixed, [row | {"remarks": "checked"} for row in exported(mixed)][:2])
    assert mixed.trials[0].comment == "fine; checked"


def test_a_new_study_counts_nothing_that_was_excluded_though_the_state_is_gone(mixed):
    other = Study(mixed.space)
    tell_rows(other, without(exported(mixed), "state"))
    assert [trial.shown for trial in other.trials] == [trial.shown for trial in mixed.trials]


def test_a_corrected_export_gives_all_of_its_replicates():
    study = Study(list("ABC"))
    trial = study.tell(list("ABC"), [1, 2, 30])
    [row] = exported(study)
    tell_rows(study, [row | {"replicate_2": None, "replicate_3": 3}], replace=True)
    assert trial.values == (1, 3)


def test_an_old_export_takes_back_no_note_and_no_inclusion(mixed):
    rows = exported(mixed)
    mixed.tell(1, [1, 4], comment="tube cracked")
    mixed.include(1)
    with pytest.warns(PermboWarning, match="2 was included in trial 1 again"):
        tell_rows(mixed, rows)
    assert (mixed.trials[0].values, mixed.trials[0].comment) == ((1, 2, 4), "tube cracked")


def test_reasons_are_corrected_in_an_export(mixed):
    rows = exported(mixed)
    rows[2]["why excluded"] = "dropped"
    rows[4]["error"] = "froze"
    tell_rows(mixed, rows)
    assert (mixed.trials[1].excluded[0].exclusion, mixed.trials[3].error) == ("dropped", "froze")


def test_a_struck_row_and_a_later_inclusion():
    study = Study(list("ABC"))
    struck = "order,response,status\nABC,1,excluded\nBAC,2,ok\n"
    tell_sheet(study, struck)
    with pytest.warns(PermboWarning, match="stays so"):
        tell_sheet(study, struck.replace("excluded", "ok"))
    assert len(study.completed) == 1
    study.include(2)
    study.include(1)
    with pytest.warns(PermboWarning, match="was included"):
        tell_sheet(study, struck)
    assert len(study.completed) == 2


def test_a_struck_row_is_mended_as_a_correction():
    study = Study(list("ABC"))
    tell_sheet(study, "order,response,status\nABC,1,excluded\n")
    tell_sheet(study, "order,response,status\nABC,1,ok\n", replace=True)
    assert [trial.values for trial in study.trials] == [(1,)]


def test_a_correction_neither_revives_an_excluded_replicate_nor_touches_other_days(mixed):
    with pytest.warns(PermboWarning, match="2 is excluded"):
        assert mixed.tell(1, [1, 2, 3], replace=True).shown == "1, 3, excluded 2"
    mixed.tell(5, 8, block="Tue", replicate=True)
    assert mixed.tell(5, 7, block="Wed", replace=True).values == (9, 8, 7)


def test_two_copies_of_a_study_each_add_a_day():
    study = Study(list("ABC"))
    trial = study.tell(list("ABC"), 1, block="Mon")
    copy = Study(study.space)
    tell_rows(copy, exported(study))
    study.tell(1, 2, block="Tue", replicate=True)
    copy.tell(1, 3, block="Wed", replicate=True)
    for _ in range(2):
        tell_rows(study, exported(copy), replace=True)
        assert dict(zip(trial.blocks, trial.values, strict=True)) == {"Mon": 1, "Tue": 2, "Wed": 3}


def test_an_identifier_finds_the_run_whose_dose_is_corrected():
    study = Study(Space(list("ABC"), factors={"dose": (0.1, 2.0)}))
    sheet = "sample id,order,dose,response\nS1,ABC,{},5\nS2,BAC,1.0,6\n"
    tell_sheet(study, sheet.format(0.5))
    with pytest.raises(BadRows, match="other settings"):
        tell_sheet(study, sheet.format(0.57))
    tell_sheet(study, sheet.format(0.57), replace=True)
    assert [trial.settings["dose"] for trial in study.trials] == [0.57, 1.0]


def test_two_sheets_may_share_a_row_number_and_a_score():
    study = Study(list("ABC"))
    tell_sheet(study, "id,order,response\n1,ABC,3\n2,BAC,4\n")
    tell_sheet(study, "id,order,response\n1,CAB,3\n2,CBA,5\n")
    assert len(study.trials) == 4


def test_a_copy_keeps_the_units():
    study = Study(list("ABC"))
    tell_sheet(study, "order,yield (mg)\nABC,5\n")
    copy = Study(study.space)
    tell_rows(copy, exported(study))
    tell_sheet(copy, "order,yield (g)\nBAC,0.007\n")
    assert [trial.value for trial in copy.trials] == [5, 7]


def test_an_undone_trial_cannot_overwrite_the_one_that_has_its_number():
    study = Study(list("ABCD"))
    undone = study.ask()
    study.undo()
    study.tell(undone.order[::-1], 3)
    with pytest.raises(PermboError, match="was undone"):
        study.tell(undone, 5, order=undone.order, replace=True)


def test_a_heading_is_no_order_of_its_letters():
    study = Study(list("ABCDE"))
    study.ask_batch(2)
    tell_sheet(study, "trial,response,date\n1,5,2025-01-01\n2,6,2025-01-01\n")
    assert [trial.value for trial in study.trials] == [5, 6]
