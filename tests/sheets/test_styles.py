"""Units and strikes that a workbook keeps in its styles, or within a cell."""

import openpyxl
import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from permbo import BadRows
from permbo.sheets.cells.formats import shown_unit
from tests.sheets.workbooks import ods_cell, ods_row, rewrite_member, told, write_ods

HEADER = ods_row("order", "response")
LINE = '<style:text-properties style:text-line-through-style="{}"/>'
NUMBER = "<number:number/>"


def style(name, inside="", family="table-cell", **attributes):
    more = " ".join(f'style:{key}-style-name="{value}"' for key, value in attributes.items())
    return f'<style:style style:name="{name}" style:family="{family}" {more}>{inside}</style:style>'


def rule(condition, name):
    return f'<style:map style:condition="{condition}" style:apply-style-name="{name}"/>'


def number_format(name, *parts):
    inside = "".join(part if part.startswith("<") else f"<number:text>{part}</number:text>" for part in parts)
    return f'<number:number-style style:name="{name}">{inside}</number:number-style>'


def span(name, text):
    return f'<text:span text:style-name="{name}">{text}</text:span>'


STRIKES = "".join(
    [
        style("out", LINE.format("solid")),
        style("out", LINE.format("none"), family="graphic"),
        style("child", parent="out"),
        style("restored", LINE.format("none"), parent="out"),
        style("low", rule("cell-content()&lt;10", "out")),
        style("by formula", rule("is-true-formula([.C2]=1)", "out")),
        style("loop", parent="loop"),
        style("T1", LINE.format("solid"), family="text"),
        style("T2", LINE.format("none"), family="text"),
    ]
)


@pytest.mark.parametrize(
    ("row", "values"),
    [
        (ods_row("ABC", 1, style="out"), []),
        (ods_row("ABC", 1, style="child"), []),
        (ods_row(ods_cell("ABC", "restored"), ods_cell(1, "restored"), style="out"), [1]),
        (ods_row("ABC", ods_cell(1, "low")), []),
        (ods_row("ABC", ods_cell(11, "low")), [11]),
        (ods_row("ABC", ods_cell(1, "loop")), [1]),
        (ods_row("ABC", ods_cell(1, shown=span("T1", 1))), []),
        (ods_row("ABC", ods_cell(span("T1", 41) + "43")), [43]),
        (ods_row("ABC", ods_cell(4143, shown=span("T1", 41) + "43")), [43]),
        (ods_row("ABC", ods_cell("41" + span("T2", 43), "out")), [43]),
        (ods_row("ABC", ods_cell(span("T1", 41) + "</text:p><text:p>" + span("T1", 42))), []),
    ],
)
def test_strikes_in_ods(tmp_path, row, values):
    path = write_ods(tmp_path / "r.ods", [HEADER, row, ods_row("BAC", 50)], STRIKES)
    assert told(path)[0] == [*values, 50]


def test_a_rows_style_comes_before_its_columns(tmp_path):
    columns = '<table:table-column/><table:table-column table:default-cell-style-name="out"/>'
    rows = [ods_row("order", "y", style="restored"), ods_row("ABC", 1), ods_row("BAC", 2, style="restored")]
    assert told(write_ods(tmp_path / "r.ods", rows, STRIKES, columns))[0] == [2]


def test_a_strike_that_depends_on_a_formula_is_named(tmp_path):
    path = write_ods(tmp_path / "r.ods", [HEADER, ods_row("ABC", ods_cell(1, "by formula"))], STRIKES)
    assert "conditional format" in told(path)[1]


UNITS = "".join(
    [
        number_format("mM", NUMBER, " mM"),
        number_format("uM", NUMBER, " ", "µM"),
        number_format("signed", "(", NUMBER, " µM)", rule("value()&gt;=0", "uM")),
        number_format("dashed", "-", rule("value()&gt;0", "uM"), rule("value()&lt;0", "uM")),
        number_format("by size", NUMBER, " mM", rule("value()&gt;100", "uM")),
        number_format("scaled", '<number:number number:display-factor="1000"/>', " mM"),
        *(style(name, data=name) for name in ("mM", "uM", "signed", "dashed", "by size", "scaled")),
        style("child", parent="signed"),
    ]
)


@pytest.mark.parametrize(
    ("row", "value"),
    [
        (ods_row("BAC", ods_cell(500, "signed")), 0.5),
        (ods_row("BAC", ods_cell(-500, "signed")), -0.5),
        (ods_row("BAC", ods_cell(500, "child")), 0.5),
        (ods_row("BAC", 500, style="signed"), 0.5),
        (ods_row("BAC", ods_cell(0, "dashed")), 0),
        (ods_row("BAC", ods_cell(500, "by size")), 0.5),
        (ods_row("BAC", ods_cell(5, "by size")), 5),
    ],
)
def test_units_in_ods(tmp_path, row, value):
    path = write_ods(tmp_path / "r.ods", [HEADER, ods_row("ABC", ods_cell(2, "mM")), row], UNITS)
    assert told(path)[0] == [2, value]


def test_the_unit_of_a_scaled_number_is_not_that_of_its_value(tmp_path):
    rows = [HEADER, ods_row("ABC", ods_cell(2, "mM")), ods_row("BAC", ods_cell(5000, "scaled"))]
    with pytest.raises(BadRows, match="other cells lack"):
        told(write_ods(tmp_path / "r.ods", rows, UNITS))
    by_size = '[>=1000]0.0," mM";0" µM"'
    assert [shown_unit(by_size, 500), shown_unit(by_size, 5000), shown_unit('#,##0" g"', 5000)] == ["µM", "", "g"]


def inline_xlsx(path, whole_cell):
    book = openpyxl.Workbook()
    first = "41" if whole_cell else TextBlock(InlineFont(strike=True), "41")
    for row in (["order", "y"], ["ABC", CellRichText(first, TextBlock(InlineFont(b=True), "43"))], ["BAC", 50]):
        book.active.append(row)
    book.active["B2"].font = Font(strike=whole_cell)
    book.save(path)


def shared_xlsx(path, whole_cell):
    inline_xlsx(path, whole_cell)
    sheet = "xl/worksheets/sheet1.xml"
    moved = []

    def take_out(text):
        start = text.index('t="inlineStr"><is><r>')
        inside, after = text[start:].removeprefix('t="inlineStr"><is>').split("</is>", 1)
        moved.append(inside)
        return f'{text[:start]}t="s"><v>0</v>{after}'

    rewrite_member(path, sheet, take_out)
    strings = f'<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><si>{moved[0]}</si></sst>'
    rewrite_member(path, "xl/sharedStrings.xml", lambda _: strings)
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{kind}"/>'
    rewrite_member(path, "[Content_Types].xml", lambda text: text.replace("</Types>", f"{entry}</Types>"))


def xls(path, whole_cell):
    book = xlwt.Workbook()
    sheet = book.add_sheet("runs")
    for place, value in {(0, 0): "order", (0, 1): "y", (1, 0): "ABC", (2, 0): "BAC", (2, 1): 50}.items():
        sheet.write(*place, value)
    first = "41" if whole_cell else ("41", xlwt.easyfont("struck_out on"))
    parts = [first, ("43", xlwt.easyfont("bold on"))]
    sheet.write_rich_text(1, 1, parts, xlwt.easyxf(f"font: struck_out {whole_cell}"))
    book.save(path)


@pytest.mark.parametrize("whole_cell", [False, True], ids=["by its own font", "by the cell's font"])
@pytest.mark.parametrize("write", [inline_xlsx, shared_xlsx, xls])
def test_text_that_is_struck_within_a_cell_is_left_out(tmp_path, write, whole_cell):
    write(tmp_path / "runs", whole_cell)
    assert told(tmp_path / "runs")[0] == [43, 50]
