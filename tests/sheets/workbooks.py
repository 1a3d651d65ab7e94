"""Small workbooks, built part by part, and what a study makes of a sheet."""

import zipfile

from permbo import Study, sheets

_NAMESPACES = {"office": "office", "table": "table", "text": "text", "style": "style", "number": "datastyle"}


def write_ods(path, rows, styles="", columns=""):
    """`rows` holds the XML of each row."""
    names = " ".join(f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for k, x in _NAMESPACES.items())
    table = f'<table:table table:name="runs">{columns}{"".join(rows)}</table:table>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("styles.xml", f"<office:document-styles {names}>{styles}</office:document-styles>")
        archive.writestr("content.xml", f"<office:document-content {names}>{table}</office:document-content>")
    return path


def ods_row(*cells, style=None):
    """Each cell is XML, or a value."""
    default = f'table:default-cell-style-name="{style}"' if style else ""
    cells = [cell if str(cell).startswith("<table:") else ods_cell(cell) for cell in cells]
    return f"<table:table-row {default}>{''.join(cells)}</table:table-row>"


def ods_cell(value, style=None, shown=None, formula=None):
    attributes = 'office:value-type="string"'
    if not isinstance(value, str):
        attributes = f'office:value-type="float" office:value="{value}"'
    if style:
        attributes += f' table:style-name="{style}"'
    if formula:
        attributes += f' table:formula="of:{formula}"'
    return f"<table:table-cell {attributes}><text:p>{shown or value}</text:p></table:table-cell>"


def rewrite_member(path, name, change):
    """Change the text of one file in a zip archive, or add it."""
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member).decode() for member in archive.namelist()}
    members[name] = change(members.get(name, ""))
    with zipfile.ZipFile(path, "w") as archive:
        for member, text in members.items():
            archive.writestr(member, text)


def told(path, study=None, **options):
    """Every measurement that a study holds once it is told the sheet, and the notes on the sheet as one text."""
    study = study or Study(list("ABC"))
    sheet = sheets.read_results(path, study, sheets.Options(**options))
    study.tell_all(sheet.results)
    return [x.value for trial in study.trials for x in trial.measurements], " ".join(sheet.notes)
