"""Spreadsheets in and out: CSV, TSV, xlsx, xls and ods, as people save them."""

from permbo.sheets.options import Options
from permbo.sheets.reading import DesignSheet, ResultSheet, read_design, read_results
from permbo.sheets.writing import (
    Table,
    check_format,
    design_table,
    export_table,
    run_cells,
    run_columns,
    run_table,
    write,
)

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
    "run_cells",
    "run_columns",
    "run_table",
    "write",
]
