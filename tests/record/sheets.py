"""Telling sheets and exports to a study, through files in the current folder."""

import csv
from pathlib import Path

from permbo import sheets


def tell_sheet(study, text, **options):
    Path("r.csv").write_text(text)
    return study.tell_all(sheets.read_results("r.csv", study).results, **options)


def exported(study):
    header, *rows = sheets.export_table(study.space, study.trials, study.outcomes, study.units)
    return [dict(zip(header, row, strict=True)) for row in rows]


def tell_rows(study, rows, **options):
    with Path("e.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, {name: None for row in rows for name in row})
        writer.writeheader()
        writer.writerows(rows)
    return study.tell_all(sheets.read_results("e.csv", study).results, **options)
