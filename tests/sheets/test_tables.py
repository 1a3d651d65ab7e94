"""Tables as programs write them: with blank headings, comment lines, or several things measured in each run."""

import pytest

from permbo import PermboError, Space, Study
from tests.sheets.workbooks import told


@pytest.fixture
def tell(tmp_path):
    """Tells a sheet whose lines are parted by |, and returns every measurement and the notes."""

    def run(text, study=None, **options):
        (tmp_path / "runs.csv").write_text(text.replace("|", "\n"), encoding="utf-8")
        return told(tmp_path / "runs.csv", study, **options)

    return run


@pytest.mark.parametrize(
    ("text", "values"),
    [
        (",rep 1,rep 2|ABC,1,2|BAC,3,4", [1, 2, 3, 4]),
        (""",yield|"('A', 'B', 'C')",41|"('B', 'A', 'C')",55""", [41, 55]),
        (",,,y,notes|A,B,C,5,|B,A,C,7,excluded", [5]),
        ("Title||,y,temp|ABC,,20|BAC,7,25", [7]),
        (",y|ABC,5|,checked|BAC,7", [5, 7]),
        (",,y|0,ABC,5|1,BAC,7", [5, 7]),
        (",order,y|0,ABC,5|1,BAC,7", [5, 7]),
    ],
)
def test_a_header_may_leave_the_order_without_a_name(tell, text, values):
    found, notes = tell(text)
    assert (found, "no header" in notes) == (values, False)


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        ("ABC,5,60|BAC,7,80", {"response": "y"}, 'No header was found.*"column 2", "column 3"'),
        ("ABC,5,60|BAC,7,80", {"ignore": "y"}, '"column 1", "column 2", "column 3"'),
        ("order|ABC|BAC", {"response": "y"}, "Every column has another role"),
    ],
)
def test_the_columns_to_choose_from_are_never_none(tell, text, options, remedy):
    with pytest.raises(PermboError, match=remedy):
        tell(text, **options)


def test_columns_without_a_header_go_by_their_places(tell):
    assert tell("ABC,5,60|BAC,7,80", response="column 3")[0] == [60, 80]
    assert tell("ABC,5,60|BAC,7,80", ignore="column 3")[0] == [5, 7]


@pytest.mark.parametrize(
    "text",
    [
        "recipe;y|// Started 2025-01-06T09:00:00|// Options --fast|ABC;5|BAC;7",
        "recipe,y|# Started, in fast mode|ABC,5|#pause|BAC,7|% done",
        "# seed, 3|# Started, fast|order,y|ABC,5|# CAB,9|BAC,7",
        "# Logged by hand|# recipe,y|ABC,5|BAC,7",
        "y;recipe|;// Started|5;ABC|7;BAC",
        "id,order,y|a,ABC,5|// b,CAB,9|c,BAC,7",
        "#,order,y|#1,ABC,5|#2,BAC,7",
        "id,order,y|# 1,ABC,5|# 2,BAC,7",
        "# of run,order,y|1,ABC,5|2,BAC,7",
    ],
)
def test_comment_lines_are_no_runs(tell, text):
    values, notes = tell(text)
    assert (values, "no header" in notes) == ([5, 7], False)


def test_a_run_that_is_commented_out_is_named(tell):
    assert 'Row 3, "# CAB", is a comment' in tell("order,y|ABC,5|# CAB,9|BAC,7")[1]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("recipe;y|0,1,2;NaN|2,1,0;4|1,0,2;5", [4, 5]),
        ("x1,x2,x3,y|0,1,2,failed|2,1,0,4|1,0,2,5", [4, 5]),
        ("x1,x2,x3,y,notes|2,0,1,3,|0,1,2,6,cloudy|2,1,0,4,|1,0,2,5,", [3, 6, 4, 5]),
    ],
)
def test_a_run_of_numbers_with_a_word_beside_it_is_no_header(tell, text, values):
    study = Study(3)
    assert tell(text, study, layout="order")[0] == values
    assert len(study.trials) == text.count("|")


def test_timings_are_replicates_and_moments_are_not(tell):
    assert tell("order,time_1,time_2|ABC,5.5,5.7|BAC,4.3,4.1|CAB,4E+00,4.2")[0] == [5.5, 5.7, 4.3, 4.1, 4, 4.2]
    with pytest.raises(PermboError, match="could be in"):
        tell("order,time_1,time_2|ABC,5.5,5.7|BAC,4.3,4.4|CAB,4,4.2")


SPECIES = "{},order,y|rotifer,ABC,30|ciliate,ABC,900|rotifer,BAC,55|ciliate,BAC,400"


@pytest.mark.parametrize("name", ["species", "condition"])
def test_text_that_splits_each_run_into_unlike_results_is_refused(tell, name):
    with pytest.raises(PermboError, match=f'"{name}" splits the rows of each run into rotifer, ciliate.*ignore='):
        tell(SPECIES.format(name))
    assert tell(SPECIES.format(name), ignore=name)[0] == [30, 900, 55, 400]
    assert tell(SPECIES.format(name), block=name)[0] == [30, 900, 55, 400]
    space = Space(list("ABC"), factors={name: ["rotifer", "ciliate"]})
    assert tell(SPECIES.format(name), Study(space))[0] == [30, 900, 55, 400]


@pytest.mark.parametrize(
    "text", ["order,y,reader|ABC,30,old|ABC,31,new|BAC,55,old|BAC,53,new", "order,y,reader|ABC,30,old|ABC,90,new"]
)
def test_text_that_splits_each_run_is_named_where_the_results_leave_it_open(tell, text):
    assert '"reader" splits the rows' in tell(text)[1]


@pytest.mark.parametrize(
    "text",
    [
        SPECIES.format("operator"),
        "sample,order,y|s1,ABC,30|s2,ABC,90|s3,BAC,55|s4,BAC,400",
        "colour,order,y|red,ABC,30|red,ABC,90|blue,BAC,55|blue,BAC,400",
    ],
)
def test_other_text_beside_replicates_needs_no_word(tell, text):
    assert "splits" not in tell(text)[1]


@pytest.mark.parametrize(
    ("page", "note"), [("cp1251", "мутный раствор"), ("cp1252", "5 µL at 37 °C, trüb"), ("cp932", "溶液が濁っている")]
)
def test_a_code_page_that_was_guessed_is_named(tmp_path, page, note):
    path = tmp_path / "runs.csv"
    path.write_text(f'order,y,notes\nABC,4.1,"{note}"\nBAC,3.3,\n', encoding=page)
    study = Study(list("ABC"))
    notes = told(path, study)[1]
    assert f"was read as {page}" in notes
    assert "`encoding=`" in notes
    assert study.trials[0].comment == note
    assert "was read as" not in told(path, encoding=page)[1]


def test_labels_settle_a_code_page_only_as_far_as_they_go(tmp_path):
    path = tmp_path / "runs.csv"
    for note, is_named in (("clear", False), ("très", True)):
        path.write_text(f"order,y,notes\nSérum > Dye,4.1,{note}\n", encoding="cp1252")
        assert ("read as cp1252" in told(path, Study(["Sérum", "Dye"]))[1]) == is_named
    with pytest.raises(PermboError, match="read as cp1252"):
        path.write_text("x,y\nSérum,4.1\n", encoding="cp1252")
        told(path)
