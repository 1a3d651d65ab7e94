"""Spreadsheets in and out: CSV, TSV and xlsx, as people save them."""

from permbo.sheets.files import sheet_count
from permbo.sheets.reading import DesignSheet, Options, ResultSheet, read_design, read_results
from permbo.sheets.writing import Table, check_format, design_table, export_table, run_columns, run_table, write

__all__ = [
    "DesignSheet",
    "Options",
    "ResultSheet",
    "Table",
    "check_format",
    "design_table",
    "export_table",
    "read_design",
    "read_results",
    "run_columns",
    "run_table",
    "sheet_count",
    "write",
]
