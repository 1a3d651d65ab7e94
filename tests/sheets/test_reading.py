import csv
import io
import zipfile

import openpyxl
import pytest

from permbo import PermboError, Space, designs, sheets
from permbo.sheets import Options

LABELS = ["Buffer", "Enzyme", "Sérum", "Dye"]
ORDERS = [[1, 2, 0, 3], [3, 0, 2, 1], [0, 3, 1, 2], [2, 1, 3, 0], [1, 3, 2, 0]]
VALUES = [1.5, 2.25, -3.0, 1250.5, 0.125]
PLAN = " > ".join(LABELS)
STEPS = ["step_1", "step_2", "step_3", "step_4"]


def table(header=(*STEPS, "response"), row=lambda order, y: [*order, y], labels=LABELS):
    return [list(header), *(row([labels[c] for c in order], y) for order, y in zip(ORDERS, VALUES, strict=True))]


def text(rows, delimiter=",", encoding="utf-8", end="\r\n"):
    csv.writer(buffer := io.StringIO(), delimiter=delimiter, lineterminator=end).writerows(rows)
    return buffer.getvalue().encode(encoding)


def workbook(*tables):
    book = openpyxl.Workbook()
    for rows in tables:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def comma(y):
    return str(y).replace(".", ",")


def positions(order, start=1):
    return [order.index(label) + start for label in LABELS]


def timed(order):
    return [cell for label in order for cell in (label, 5)]


FORMS = {
    "clean": text(table()),
    "tsv": text(table(), "\t"),
    "xlsx": workbook([["Notes on the study"]], table()),
    **{name: text(table(), encoding=name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "old mac": text(table(), end="\r"),
    "semicolons": text(table(row=lambda x, y: [*x, comma(y)]), ";"),
    "quoted commas": text(table(row=lambda x, y: [*x, comma(y)])),
    "thousands": text(table(row=lambda x, y: [*x, f"{y:,}"])),
    "sep line": b"sep=|\n" + text(table(), "|"),
    "title": text([["Order test, week 3"], ["by the lab, room 2"], [], *table(row=lambda x, y: [*x, comma(y)])], ";"),
    "empty rows": text([x for row in table() for x in (row, [], [""] * 5)]),
    "margins": workbook(
        [[], [None, "Title"], *([None, *row] for row in table()), [], [None, None, None, None, None, None, "done"]]
    ),
    "notes": text(table(["run", *STEPS, "notes", "temp", "response"], lambda x, y: [7, *x, 'a "b"; c,\nd', 21, y])),
    "case and spaces": text(
        table(
            [" Step 1", "STEP 2", "step.3 ", "Step4", "Response (mg)"],
            lambda x, y: [*(f" {c.upper()}\xa0" for c in x), y],
        )
    ),
    "shuffled steps": text(table(["response", *STEPS[::-1]], lambda x, y: [y, *x[::-1]])),
    "ordinals": text(table(["1st", "2nd", "third", "4th", "yield"])),
    "other headers": text([["A title"], *table(["eins", "zwei", "drei", "vier", "Ausbeute"])]),
    "no header": text(table()[1:]),
    "repeated header": text(table()[:3] + table()[:1] + table()[3:]),
    **{
        f"cell {mark}": text(table(["order", "y"], lambda x, y, mark=mark: [mark.join(x), y]))
        for mark in (" > ", ",", "->", " ", ";", " \u2013 ", " + ", " then ", "<")
    },
    "unnamed cell": text(table(["protocol", "y"], lambda x, y: [" > ".join(x), y])),
    "positions": text(table([*LABELS, "y"], lambda x, y: [*positions(x), y])),
    "positions from 0": workbook(table([*(f"pos_{x}" for x in LABELS), "y"], lambda x, y: [*positions(x, 0), y])),
    "positions in other words": text(
        table([*(f"{x} (step)" for x in LABELS[::-1]), "y"], lambda x, y: [*positions(x)[::-1], y])
    ),
    "row names from R": text(table(row=lambda x, y: [f"r{y}", *x, y]), "\t"),
    "times beside the steps": text(
        table([f"step {k}{unit}" for k in "1234" for unit in ("", " (min)")] + ["y"], lambda x, y: [*timed(x), y])
    ),
    "weeks": text([*table()[:3], ["Week 2"], [*table()[0], "notes"], *table()[3:], ["Note: new pipette"]]),
    "the order twice": text(table([*STEPS, "sequence", "y"], lambda x, y: [*x, " > ".join(x), y])),
    "planned and actual": text(table(["planned order", "actual order", "y"], lambda x, y: [PLAN, ">".join(x), y])),
    "actual steps": text(table([*STEPS, *(f"actual {x}" for x in STEPS), "y"], lambda x, y: [*LABELS, *x, y])),
    **{
        f"replicates {names}": text(table(["week", *STEPS, *names], lambda x, y: [3, *x, y - 1, y + 1]))
        for names in (("Trial 1", "Trial 2"), ("response", "replicate 2"), ("yield", "yield.1"), ("yield", "yield"))
    },
    "replicates": text(table([*STEPS, "od 1", "od 2", "avg", "sd"], lambda x, y: [*x, y - 1, y + 1, y, 1.4])),
}


@pytest.fixture
def file(tmp_path):
    def write(data):
        (tmp_path / "runs.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / "runs.csv"

    return write


def check(path, labels=LABELS, **options):
    results = sheets.read_results(path, Space(labels), Options(**options)).results
    assert [r.problem for r in results] == [""] * 5
    assert [r.order for r in results] == [[labels[c] for c in order] for order in ORDERS]
    assert [sum(r.value) / len(r.value) for r in results] == VALUES


@pytest.mark.filterwarnings("ignore:.*read as cp1252")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_result_of_the_clean_file(file, form):
    check(path := file(FORMS[form]))
    assert (
        designs.kendall_distances(sheets.read_design(path).orders).tolist()
        == designs.kendall_distances(ORDERS).tolist()
    )


@pytest.mark.parametrize(
    ("labels", "page"),
    [
        (["Буфер", "Фермент", "Соль", "Вода"], "cp1251"),
        (["Sůl", "Čaj", "Led", "Řasa"], "cp1250"),
        (["緩衝液", "酵素", "塩", "水"], "cp932"),
    ],
)
def test_the_studys_labels_settle_the_code_page(file, labels, page):
    check(file(text(table(labels=labels), encoding=page)), labels)


@pytest.mark.parametrize("study", [[0, 1, 2, 3], list("1234")])
@pytest.mark.parametrize("sheet", ["0123", "1234"])
def test_numeric_labels_count_from_0_or_from_1(file, study, sheet):
    check(file(text(table(labels=sheet))), study)
    check(file(workbook(table(["order", "y"], lambda x, y: [int("".join(x)), y], sheet))), study)


def test_letters_may_be_run_together(file):
    check(path := file(text(table(["sequence", "y"], lambda x, y: ["".join(x), y], "abcd"))), list("ABCD"))
    assert sheets.read_design(path).orders.tolist() == ORDERS


@pytest.mark.parametrize("header", [["1", "2", "3", "4", "y"], ["x1", "x2", "x3", "x4", "y"], None])
def test_order_or_positions_is_never_guessed(file, header):
    labels = list("1234")
    for layout, row in [
        ("order", lambda x, y: [*x, y]),
        ("positions", lambda x, y: [*(x.index(c) + 1 for c in labels), y]),
    ]:
        path = file(text(table(header or [], row, labels)))
        for read in (sheets.read_design, lambda p: sheets.read_results(p, Space(labels))):
            with pytest.raises(PermboError, match="layout='order'` or `layout='positions'"):
                read(path)
        check(path, labels, layout=layout)
        assert sheets.read_design(path, Options(layout=layout)).orders.tolist() == ORDERS


def test_other_ambiguities_name_their_option(file):
    path = file(text(table([*STEPS, "yield", "purity"], lambda x, y: [*x, y, 9])))
    with pytest.raises(PermboError, match=r'"yield", "purity".*response='):
        check(path)
    check(path, response=["Yield"])
    path = file(workbook(table(), table()))
    with pytest.raises(PermboError, match="sheet="):
        check(path)
    check(path, sheet="Sheet2")
    path = file('order,y\nAB,"1,234"\n')
    assert "decimal=" in sheets.read_results(path, Space(list("AB"))).results[0].problem
    assert [sheets.read_results(path, Space(list("AB")), Options(decimal=x)).results[0].value for x in ".,"] == [
        [1234],
        [1.234],
    ]


def test_blanks_states_and_bad_rows(file):
    rows = [
        "1,A,B,C,",
        "2,A,B,C,failed",
        "3,,,,4",
        "4,A,A,C,1",
        "5,A,B,C,high",
        "6,A,B,C,1,5",
        "x,A,B,C,1",
        ",,,,9",
        "9,A,,C,1",
    ]
    results = sheets.read_results(
        file("\n".join(["trial,step_1,step_2,step_3,response", *rows])), Space(list("ABC"))
    ).results
    assert [(r.value, r.state, r.problem) for r in results[:3]] == [
        (None, None, ""),
        (None, "failed", ""),
        ([4], None, ""),
    ]
    expected = [
        '"A" appears twice and "B" is missing',
        '"high" is no number',
        "more cells",
        "no trial number",
        "no order",
        '"B" is missing',
    ]
    for number, (result, message) in enumerate(zip(results[3:], expected, strict=True), 5):
        assert message in result.problem
        assert f"runs.csv, row {number}" in result.source


def test_a_formula_that_was_never_worked_out_is_no_blank(file):
    [result] = sheets.read_results(file(workbook([["order", "response"], ["AB", "=1+2"]])), Space(list("AB"))).results
    assert "save it" in result.problem


def bomb():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 20_000_001)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"x" * 20_000_001, "20 MB"),
        (bomb, "unpacks to more"),
        (lambda: "step_1,step_2\n" + "A,B\n" * 5001, "5,000"),
        (lambda: text([[f"step_{k}" for k in range(201)], range(201), range(201)]), "201 components"),
        (lambda: b"", "is empty"),
        (lambda: workbook(table())[:900], "no readable workbook"),
        (lambda: b"\xd0\xcf\x11\xe0", "no readable workbook"),
        (lambda: "step_1,step_2\n", "no runs"),
        (lambda: 'step_1,step_2,notes\nA,B,"open\nB,A,\n', "quotation"),
        (lambda: b"\x89PNG\0\1abcdefg", "no text file"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*not Unicode")
def test_files_past_the_limits_or_broken_are_refused(file, make, message):
    with pytest.raises(PermboError, match=message):
        sheets.read_design(file(make()))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("order,temp,yield/ABCD,20,45%/BACD,25,52%", '"temp", "yield"'),
        ("order,OD 260,OD 280/ABCD,1.2,0.6", "response="),
        ("order,first result,second result/ABCD,1.2,1.3", "response="),
        ("order,Run 1,Run 2,pH/ABCD,5,6,7.4", '"Run 1", "Run 2", "pH"'),
        ("order,mean,sd,temperature/ABCD,5,1,20", '"mean", "temperature"'),
        ("order,response 1 (mg),response 2 (%)/ABCD,5,60", "response="),
        ("order,Day 1,Day 2/ABCD,5,60", '"Day 1", "Day 2"'),
        ("order,response,response (sd)/ABCD,50,2", "response="),
        ("order,IC50 24h,IC50 48h/ABCD,50,2", "response="),
        ("order,temp,rep2,rep3/ABCD,37,1,2", '"temp", "rep2"'),
        ("order,response,y/ABCD,12.5 ± 0.3,25", '"response", "y"'),
        ("order,sample 1,sample 2,mean/ABCD,101,102,55", '"mean"'),
        ("order,yield,result/ABCD,5,ok", '"yield", "result"'),
        ('component positions,y/"2,3,1,4",5/"1,3,4,2",6', "layout="),
    ],
)
def test_a_doubtful_column_is_not_taken(file, lines, message):
    with pytest.raises(PermboError, match=message):
        sheets.read_results(file(lines.replace("/", "\n")), Space(list("ABCD")))


def test_no_number_is_dropped_in_silence(file):
    space = Space(list("AB"), factors={"dose": (0.0, 2.0)})
    sheet = sheets.read_results(file("order,dose mg,response,,respnse_2\nAB,0.5,1,,3\nBA,1,1.2,1.3\n"), space)
    assert sheet.results[0].settings == {"dose": 0.5}
    assert "1.3 stands beside the result" in sheet.results[1].problem
    assert "respnse_2" in sheet.notes[0]
    assert "no column for dose" in sheets.read_results(file("trial,response\n1,5\n"), space).notes[0]


def test_a_control_right_under_the_header_is_a_bad_row(file):
    control, run = sheets.read_results(file("recipe,y\ncontrol,9\nABCD,5\n"), Space(list("ABCD"))).results
    assert (control.problem.startswith('"control" is no order'), run.value) == (True, [5])


@pytest.mark.parametrize("header", ["run,s1,s2,s3,s4\n", "run,Drug 1st,Drug 2nd,Drug 3rd,Drug 4th\n", ""])
def test_a_component_that_is_always_first_is_kept(file, header):
    assert sheets.read_design(file(header + "1,A,B,C,D\n2,A,C,B,D\n3,A,D,C,B\n4,A,B,D,C")).labels == list("ABCD")


def test_an_export_takes_a_new_replicate_and_no_edited_mean(file):
    path = file("order,response,replicate_1,replicate_2,replicate_3\nAB,6.0,5,7,9\nBA,3.002,3.0\n")
    added, edited = sheets.read_results(path, Space(list("AB"))).results
    assert (added.value, "not the mean" in edited.problem) == ([5, 7, 9], True)
