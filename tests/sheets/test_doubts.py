"""Sheets that could be misread in silence."""

import pytest

from permbo import PermboError, Space, sheets
from permbo.sheets import Options


@pytest.fixture
def path(tmp_path):
    def write(lines):
        (tmp_path / "runs.csv").write_text(lines.replace("/", "\n"))
        return tmp_path / "runs.csv"

    return write


@pytest.fixture
def read(path):
    return lambda lines, **options: sheets.read_results(path(lines), Space(list("ABC")), Options(**options))


def test_an_actual_order_counts_where_it_is_filled_in(read):
    sheet = read(
        "step_1,step_2,step_3,response,actual order/A,B,C,1,/B,A,C,2,C > A > B/C,B,A,3,same/A,C,B,4,CCB/A,B,C,5,xyz"
    )
    assert ["".join(r.order) for r in sheet.results[:3]] == ["ABC", "CAB", "CBA"]
    assert '"C" appears twice' in sheet.results[3].problem
    assert '"xyz" is no order' in sheet.results[4].problem


def test_two_orders_in_a_row_are_refused_if_neither_is_the_actual_one(read):
    agree, differ = read("order,y,protocol/ABC,1,A > B > C/BAC,2,C > A > B").results
    assert (agree.problem, '"order" and "protocol" give different orders' in differ.problem) == ("", True)


@pytest.mark.parametrize(
    ("names", "cells", "values"),
    [
        ("y", "321", [321]),
        ("y1,y2,y3", "3.0,1.0,2.0", [3, 1, 2]),
        ("actual temp,y", "132,5", [5]),
        ("actual time 1,actual time 2,actual time 3,y", "3,1,2,5", [5]),
    ],
)
def test_numbers_are_not_taken_for_a_second_order(path, names, cells, values):
    [result] = sheets.read_results(path(f"step_1,step_2,step_3,{names}/1,2,3,{cells}"), Space([1, 2, 3])).results
    assert (result.order, result.value) == ([1, 2, 3], values)


def test_amounts_are_not_taken_for_positions(read):
    with pytest.raises(PermboError, match="layout="):
        read("dose A,dose B,dose C,y/2,3,1,5/3,1,2,6")
    assert read("x1,x2,x3,dose A,dose B,dose C,y/A,B,C,2,3,1,5/B,A,C,3,1,2,6").results[0].order == list("ABC")


def test_positions_go_by_the_names_in_the_header(read):
    for header in ("Drug C,Drug A,Drug B", "x3,x1,x2"):
        assert read(f"{header},y/1,3,2,5/2,1,3,6", layout="positions").results[0].order == list("CBA")
    with pytest.raises(PermboError, match="Head them A, B, C"):
        read("Cc,A,B,y/1,3,2,5/2,1,3,6", layout="positions")


def test_the_reading_of_pos1_is_stated(path):
    assert "layout='positions'" in sheets.read_design(path("pos1,pos2,pos3/2,3,1/1,2,3")).notes[0]


@pytest.mark.parametrize(
    "lines",
    [
        "Ag,Be,Ca,Dy/1,2,3,4/2,3,1,4/3,1,2,4/2,1,3,4",
        "Ag,Be,Ca,Dy/1,2,3,4/1,3,4,2/1,4,2,3/1,2,4,3",
        "Ag,Be,Ca,Dy,reps/1,2,3,4,5/2,3,1,4,5/3,1,2,4,5/2,1,3,4,5",
        "step 1 (cold),step 2,step 3,step 4/Ag,Be,Ca,Dy/Ag,Ca,Be,Dy/Ag,Dy,Ca,Be",
        "1st,2nd,3rd,last/Ag,Be,Ca,Dy/Be,Ag,Ca,Dy/Ca,Be,Ag,Dy",
    ],
)
def test_a_component_that_never_moves_is_kept(path, lines):
    assert sheets.read_design(path(lines)).labels == ["Ag", "Be", "Ca", "Dy"]


def test_a_stray_decimal_comma_changes_no_number(read):
    assert "Write 41.2" in read("order,response,notes/ABC,41,2").results[0].problem
    assert read("order;response;notes/ABC;41;2").results[0].value == [41]
    assert "decimal=" in read('order,response/ABC,1.234/BAC,"2,5"').results[0].problem
    assert read('order,response/ABC,"1,234"/BAC,"2,5"').results[0].value == [1.234]


def test_a_remark_is_named_and_a_mistyped_run_is_no_remark(read):
    sheet = read("order,y/ABC,1/Week 2/ABB/BAC 2.5/B;A;C;2/CBA,2")
    assert "Week 2" in sheet.notes[0]
    assert [bool(result.problem) for result in sheet.results] == [False, True, True, True, False]
    assert "one cell" in read("trial,order,y/1,ABC,1/2;B;A;C;2/3,CBA,2").results[1].problem
