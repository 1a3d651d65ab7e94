import datetime
import re

import openpyxl
import pytest
from openpyxl.styles import Font

from permbo import PermboError, Space, Study, cli, sheets

LABELS = ["Buffer", "Dye 2", "Salt"]
EXPECTED = {
    "Buffer": {"pKa": 4.2, "kind": "acid"},
    "Dye 2": {"pKa": 9.0, "kind": "base"},
    "Salt": {"pKa": None, "kind": "acid"},
}
ROWS = "Buffer,4.2,acid\nDye 2,9,base\nSalt,,acid\n"
PLAIN = f"name,pKa,kind\n{ROWS}"


@pytest.fixture
def read(tmp_path):
    def read(text, labels=LABELS, **options):
        (tmp_path / "d.csv").write_text(text, encoding="utf-8")
        return sheets.read_descriptors(tmp_path / "d.csv", labels, sheets.Options(**options))

    return read


@pytest.mark.parametrize("labels", [LABELS, None])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "name;pKa;kind\nBuffer;4,2;acid\nDye 2;9;base\nSalt;n/a;Acid \n",
        f"Our reagents\n\n# from the catalogue\n{PLAIN}Mean,6.6\nSource: the catalogue\n",
        ",name,pKa,kind,notes\n0,Buffer,4.2,acid,12\n1,Dye 2,9,base,old\n2,Salt,-,acid,old\n",
        f",pKa,kind\n{ROWS}",
        "kind,pKa,name\nacid,4.2,Buffer\nbase,9,Dye 2\nacid,,Salt\n```\n",
    ],
)
def test_a_sheet_is_read_as_people_keep_it(read, text, labels):
    assert read(text, labels).table == EXPECTED


def test_labels_are_found_in_any_column_and_spelling(read):
    assert read("kind\tpKa\treagent\nacid\t\tSALT\nacid\t4.2\tbuffer\nbase\t9\tdye  2\n").table == EXPECTED
    assert read(",job,time\n0,1,5\n1,0,7\n", [0, 1]).table == {1: {"time": 5}, 0: {"time": 7}}
    assert read("1 2.5 3\n2 4 1\n", [1, 2]).table == {1: {"x1": 2.5, "x2": 3}, 2: {"x1": 4, "x2": 1}}


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        ("n;t\nA;30 min\nB;2 h\n", "t (min)", [30, 120]),
        ("n;t\n;min\nA;30\nB;2 h\n", "t (min)", [30, 120]),
        ("n;t;unit\nA;30;min\nB;2;h\n", "t (min)", [30, 120]),
        ("n;due\nA;02/01/2000\nB;13/01/2000\n", "due", [10958, 10969]),
        ("n;due\nA;02/01/2000\nB;01/13/2000\n", "due", [10988, 10969]),
        ("n;at\nA;0:01\nB;1:00:05\n", "at", [60, 3605]),
        ("n;toxic\nA;TRUE\nB;false\n", "toxic", ["yes", "no"]),
        ("n;series\nA;2a\nB;3b\n", "series", ["2a", "3b"]),
        ("n;metal\nA;Co\nB;CO\n", "metal", ["Co", "CO"]),
    ],
)
def test_each_kind_of_column(read, text, name, values):
    assert read(text, "AB").table == {"A": {name: values[0]}, "B": {name: values[1]}}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (PLAIN.replace("Buffer", "Bufer"), 'row 2: "Bufer" is no component. The nearest is "Buffer"'),
        (PLAIN.replace("Buffer", "Drug 7"), 'row 2: "Drug 7" is no component'),
        (PLAIN.replace("Buffer", ""), "row 2: It has values but no label"),
        ("reagent,kind\nBufer,acid\nSalt,base\n", 'row 2: "Bufer" is no component'),
        (f"{PLAIN}buffer,1,acid\n", 'row 5: "Buffer" is in row 2 too'),
        (PLAIN.replace("4.2", "4.2x"), 'row 2: Under "pKa", "4.2x" is no number'),
        (PLAIN.replace("4.2", "4.2q"), 'row 2: Under "pKa", "4.2q" has a unit'),
        (PLAIN.replace("4.2", "high"), 'row 2: Under "pKa", "high" is no number'),
        (PLAIN.replace("4.2", "-inf"), 'row 2: Under "pKa", "-inf" is not finite'),
        (PLAIN.replace("4.2", "1e999"), "is not finite"),
        (PLAIN.replace("4.2", "4,2"), 'row 2: "acid" stands in a column with no name'),
        (PLAIN.replace("kind", "pKa"), 'several columns "pKa"'),
        ("name,due\nBuffer,02/01/2026\nSalt,03/01/2026\n", "may be 2026-01-02 or 2026-02-01"),
        ("what,Buffer,Dye 2,Salt\npKa,1,2,3\n", "side by side"),
        ("", "is empty"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, said):
    with pytest.raises(PermboError, match=re.escape(said)):
        read(text)


def test_amounts_are_not_taken_for_labels(read):
    with pytest.raises(PermboError, match="with its label in the first column"):
        read("x,y\n3.5,1\n7,2\n", None)


def test_a_workbook_with_other_tabs_and_struck_cells(tmp_path):
    book = openpyxl.Workbook()
    for row in (["step 1", "step 2", "step 3", "y"], [*LABELS, 1], [*LABELS[::-1], 2]):
        book.active.append(row)
    tab = book.create_sheet("reagents")
    due = datetime.date(1970, 1, 11)
    for row in (["name", "purity", "due"], ["Buffer", 0.5, due], ["Old", 1, due], ["Salt", 0.25, due]):
        tab.append(row)
    tab["B2"].number_format = tab["B4"].number_format = "0%"
    tab["A3"].font = tab["C4"].font = Font(strike=True)
    book.save(tmp_path / "d.xlsx")
    sheet = sheets.read_descriptors(tmp_path / "d.xlsx", LABELS)
    assert sheet.table == {"Buffer": {"purity (%)": 50, "due": 10}, "Salt": {"purity (%)": 25, "due": None}}
    assert "Row 3 is struck through, and was skipped." in sheet.notes


def command(capsys, text):
    with pytest.raises(SystemExit) as ended:
        cli.main(text.split())
    return ended.value.code, capsys.readouterr().err


def test_the_commands_and_python_read_the_same(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "d.csv").write_text(PLAIN)
    code, said = command(capsys, "init s --descriptors d.csv")
    assert code == 0
    assert "pKa as a number; kind (acid, base) as a category; 1 value missing" in said
    assert Study.open("s").space == Space(LABELS, descriptors=tmp_path / "d.csv")

    (tmp_path / "e.csv").write_text("name,pKa,kind\nNew,1,ACID\nTris,,acid\n")
    assert command(capsys, "edit s --descriptors e.csv --add New")[0] == 1
    assert command(capsys, "edit s --descriptors e.csv --add New --rename Buffer=Tris --retire Salt")[0] == 0
    assert Study.open("s").space.descriptors == {
        "Tris": {"kind": "acid"},
        "Dye 2": EXPECTED["Dye 2"],
        "Salt": {"kind": "acid"},
        "New": {"pKa": 1, "kind": "acid"},
    }
    assert "dropped the descriptor kind" in command(capsys, "edit s --drop-descriptors kind")[1]
