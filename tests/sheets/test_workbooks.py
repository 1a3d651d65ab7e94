"""One sheet with every kind of formatting, in each kind of workbook."""

import zipfile

import openpyxl
import pytest
import xlwt
from openpyxl.styles import Font

from permbo import Space, Study, sheets

ROWS = [
    ["order", "dose", "yield", "response"],  # The last column is hidden.
    ["ABC", 0.5, 41.2, 1],  # Its dose is merged with the next.
    ["BAC", None, 0.551, 2],  # Formatted as a percentage.
    ["CAB", 1, 38.6, 3],  # Struck through.
    ["CBA", 1, 47.9, 4],  # Hidden.
]


def xlsx(path):
    sheet = (book := openpyxl.Workbook()).active
    for row in ROWS:
        sheet.append(row)
    sheet.merge_cells("B2:B3")
    sheet["C3"].number_format, sheet["A4"].font = "0.0%", Font(strike=True)
    sheet.row_dimensions[5].hidden = sheet.column_dimensions["D"].hidden = True
    book.save(path)


def xls(path):
    sheet = (book := xlwt.Workbook()).add_sheet("runs", cell_overwrite_ok=True)
    styles = {(2, 2): xlwt.easyxf(num_format_str="0.0%"), (3, 0): xlwt.easyxf("font: struck_out on")}
    for r, row in enumerate(ROWS):
        for c, value in enumerate(row):
            sheet.write(r, c, value, styles.get((r, c), xlwt.Style.default_style))
    sheet.write_merge(1, 2, 1, 1, 0.5)
    sheet.row(4).hidden = sheet.col(3).hidden = True
    book.save(path)


def ods(path):
    def cell(r, c, value):
        if value is None:
            return "<t:covered-table-cell/>"
        kind = "string" if isinstance(value, str) else "percentage" if (r, c) == (2, 2) else "float"
        more = {(1, 1): 't:number-rows-spanned="2"', (3, 0): 't:style-name="out"'}.get((r, c), "")
        return f'<t:table-cell o:value-type="{kind}" o:value="{value}" {more}><x:p>{value}</x:p></t:table-cell>'

    spaces = {"o": "office", "t": "table", "x": "text", "s": "style"}
    names = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for k, name in spaces.items())
    rows = "".join(
        f'<t:table-row t:visibility="{"collapse" if r == 4 else "visible"}">'
        + "".join(cell(r, c, value) for c, value in enumerate(row))
        + '<t:table-cell t:number-columns-repeated="16380"/></t:table-row>'
        for r, row in enumerate(ROWS)
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            f'<o:document-content {names}><s:style s:name="out"><s:text-properties s:text-line-through-style="solid"/>'
            '</s:style><t:table t:name="runs"><t:table-column t:number-columns-repeated="3"/>'
            f'<t:table-column t:visibility="collapse"/>{rows}<t:table-row t:number-rows-repeated="1048570">'
            "<t:table-cell/></t:table-row></t:table></o:document-content>",
        )


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_workbook_is_read_as_it_looks(tmp_path, write):
    write(path := tmp_path / f"runs.{write.__name__}")
    study = Study(Space(list("ABC"), factors={"dose": (0.1, 2.0)}))
    study.tell_all((sheet := sheets.read_results(path, study.space)).results)
    assert [("".join(t.order), t.settings["dose"], t.value) for t in study.trials] == [
        ("ABC", 0.5, 41.2),
        ("BAC", 0.5, 55.1),
        ("CAB", 1.0, None),
    ]
    assert [x.exclusion for x in study.trials[2].excluded] == ["struck through"]
    assert all(words in " ".join(sheet.notes) for words in ("Row 4 is struck", "Row 5 is hidden", "response (hidden"))


@pytest.mark.parametrize(("name", "expected"), [("yield", [0.412, 0.551]), ("yield (%)", [41.2, 55.1])])
def test_a_column_formatted_as_percentages(tmp_path, name, expected):
    sheet = (book := openpyxl.Workbook()).active
    for row in (["order", name], ["AB", 0.412], ["BA", 0.551]):
        sheet.append(row)
    sheet["B2"].number_format = sheet["B3"].number_format = "0.0%"
    book.save(tmp_path / "r.xlsx")
    results, study = sheets.read_results(tmp_path / "r.xlsx", Space(list("AB"))).results, Study(list("AB"))
    assert [result.value[0] for result in results] == expected
    study.tell("AB", 60 if expected[0] < 1 else 0.6)
    assert "hundredfold" in study.tell_all(results, skip_invalid=True).problems[0]
