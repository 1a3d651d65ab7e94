"""Zeros that are data, and zeros that a script stored in place of the values of formulas."""

import re

import openpyxl
import pytest
import xlwt

from permbo import PermboError, Study
from tests.sheets.workbooks import ods_cell, ods_row, rewrite_member, told, write_ods

FORMULA = "=0*1"  # A cell that is this formula, with 0 stored for it.
ORDERS = ["ABC", "BAC", "CAB"]


def xlsx(path, rows, asks_to_compute=False):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.calculation.fullCalcOnLoad = asks_to_compute
    book.save(path)
    rewrite_member(
        path, "xl/worksheets/sheet1.xml", lambda text: re.sub(r"(\d)\*1</f><v ?/>", r"\1*1</f><v>\1</v>", text)
    )


def xls(path, rows):
    book = xlwt.Workbook()
    book.add_sheet("other")
    sheet = book.add_sheet("runs")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, xlwt.Formula(value[1:]) if value == FORMULA else value)
    book.save(path)
    empty_text = b"\x03\0\0\0\0\0\xff\xff"  # What xlwt stores for a formula.
    path.write_bytes(path.read_bytes().replace(empty_text, bytes(8)))


def ods(path, rows):
    zero = ods_cell(0, formula=FORMULA)
    write_ods(path, [ods_row(*(zero if value == FORMULA else value for value in row)) for row in rows])


@pytest.mark.parametrize("write", [xlsx, xls, ods])
class TestEachFormat:
    def test_typed_zeros_are_data(self, tmp_path, write):
        write(tmp_path / "r", [["order", "response"], *([order, 0] for order in ORDERS)])
        assert told(tmp_path / "r") == ([0, 0, 0], "")

    def test_formulas_that_give_zero_beside_other_results_are_believed_and_named(self, tmp_path, write):
        write(tmp_path / "r", [["order", "yield", "impurity"], *([order, 40, FORMULA] for order in ORDERS)])
        study = Study(list("ABC"), outcomes={"yield": "maximize", "impurity": "minimize"})
        values, notes = told(tmp_path / "r", study)
        assert values == [40, 0] * 3
        assert '"impurity" all give 0' in notes

    def test_a_sheet_with_no_other_results_is_refused(self, tmp_path, write):
        write(tmp_path / "r", [["order", "response"], *([order, FORMULA] for order in ORDERS)])
        with pytest.raises(PermboError, match="Recalculate"):
            told(tmp_path / "r")


def test_a_file_that_asks_to_be_computed_is_believed_only_in_columns_with_other_values(tmp_path):
    path = tmp_path / "r.xlsx"
    xlsx(path, [["order", "y"], ["ABC", "=7*1"], ["BAC", FORMULA]], asks_to_compute=True)
    assert told(path)[0] == [7, 0]
    xlsx(path, [["order", "y"], ["ABC", 7], ["BAC", FORMULA]], asks_to_compute=True)
    with pytest.raises(PermboError, match=r"row 3.*no value yet"):
        told(path)


@pytest.mark.parametrize("stored", ["", 'office:value-type="float" office:value="0"'])
def test_an_ods_formula_that_shows_nothing_was_not_computed(tmp_path, stored):
    cell = f'<table:table-cell table:formula="of:=1+2" {stored}/>'
    with pytest.raises(PermboError, match="no value yet"):
        told(write_ods(tmp_path / "r.ods", [ods_row("order", "y"), ods_row("ABC", cell), ods_row("BAC", 5)]))
