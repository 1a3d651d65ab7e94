"""Errors and notes hold each keyword as data, so that the command line and the page can word it their own way."""

import ast
import re
import warnings
from pathlib import Path

import openpyxl
import pytest

from permbo import PermboError, Space, Study, sheets
from permbo._support import files
from permbo.errors import worded

DOSED = {"factors": {"dose": (0.1, 2.0)}}
ONE = {"outcomes": {"yield": "maximize"}}
TWO = {"outcomes": {"yield": "maximize", "purity": "maximize"}}


def said_about(path, factors=None, outcomes=None, **options):
    """Every error, warning, note and problem that reading the sheet gives, with a study and without one."""
    study = Study(Space(list("ABC"), factors=factors), outcomes=outcomes)
    readers = [
        lambda: sheets.read_results(path, study, sheets.Options(**options)),
        lambda: sheets.read_design(path, sheets.Options(**options)),
        lambda: sheets.read_design(path, sheets.Options(**options), skip_invalid=True),
        lambda: sheets.read_labels(path, sheets.Options(**options)),
    ]
    said = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for read in readers:
            try:
                found = read()
            except PermboError as error:
                said.append(error)
                continue
            said += getattr(found, "notes", [])
            said += [result.problem for result in getattr(found, "results", [])]
    return said + [warning.message for warning in caught]


def check(said, keyword):
    text = " ".join(worded(item, lambda named: f"<{named.name}>") for item in said)
    assert f"<{keyword}>" in text
    assert "`" not in text
    assert not re.search("[Pp]ass <", text)


@pytest.mark.parametrize(
    ("text", "keyword", "given"),
    [
        ("a,b|x,y", "order", {}),
        ("order,y|ABC,1", "order", {"order": "steps"}),
        ("order,comment|ABC,high", "response", {}),
        ("order,temp,yield|ABC,20,5", "response", {}),
        ("ABC,20,5|BAC,25,9", "response", {}),
        ("order,temp,y|ABC,20,5", "response", {}),
        ("order,y|ABC,5", "response", {"response": "z"}),
        ("order,mass (g),mass (mg)|ABC,5,6", "response", {"response": "mass"}),
        ("order,y|ABC,5", "block", {"block": "day"}),
        ("order,y|ABC,5", "column", {"column": "y"}),
        ("order,y|ABC,5", "column", {"column": {"heat": "y"}}),
        ("order,y|ABC,5", "column", DOSED),
        ("order,dose mg,dose g,y|ABC,1,1,5", "column", DOSED),
        ("order,mass|ABC,5", "column", ONE),
        ("order,yield,temp|ABC,5,20", "column", ONE),
        ("order,yield 3,yield 7|ABC,5,6", "column", ONE),
        ("order,mass|ABC,5", "column", TWO),
        ("order,yield|ABC,5", "response", TWO | {"response": "yield"}),
        ("order,yield,purty|ABC,5,6", "ignore", TWO),
        ("order,y,status|ABC,5,ok|BAC,7,redo?|CAB,7,ok", "ignore", {}),
        ("order,analyte,y|ABC,IL-6,41|ABC,TNF,55", "ignore", {}),
        ("order,kind,y|ABC,u,1|ABC,v,9|BAC,u,2|BAC,v,8", "ignore", {}),
        ('order,y|ABC,"1,234"', "decimal", {}),
        ("x1,x2,x3,y|1,2,3,5|2,1,3,6|3,1,2,7", "layout", {}),
        ("pos1,pos2,pos3|2,3,1|1,2,3", "layout", {}),
        ("order,y,notes|ABC,5,trüb|BAC,6,", "encoding", {}),
        ("a,b|trüb,y", "encoding", {}),
        ("order,y,notes|ABC,5,trüb", "encoding", {"encoding": "utf-8"}),
        ("order,y|A > B,1|B > C > A,2|C > A,3", "length", {}),
    ],
)
def test_no_keyword_is_left_as_plain_text(tmp_path, text, keyword, given):
    path = tmp_path / "runs.csv"
    path.write_text(text.replace("|", "\n"), encoding="cp1252")
    check(said_about(path, **given), keyword)


def test_the_choice_of_a_tab_is_a_keyword(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet()):
        for row in (["order", "y"], ["ABC", 1], ["BAC", 2]):
            sheet.append(row)
    book.save(tmp_path / "runs.xlsx")
    check(said_about(tmp_path / "runs.xlsx"), "sheet")


def test_no_message_in_the_source_spells_a_keyword_out():
    for path in [*Path(sheets.__file__).parent.rglob("*.py"), Path(files.__file__)]:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        assert [text for text in texts if isinstance(text, str) and "`" in text] == [], path
