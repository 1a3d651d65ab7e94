"""Spreadsheets in and out: CSV, TSV, xlsx, xls and ods, as people save them."""

from typing import TYPE_CHECKING

from permbo._support.lazy import lazy
from permbo.sheets.options import Options
from permbo.sheets.tables import Table, design_table, export_table, run_cells, run_columns, run_table
from permbo.sheets.writing import check_format, check_target, write

if TYPE_CHECKING:
    from permbo.sheets.reading import DesignSheet, ResultSheet, read_design, read_labels, read_results
else:
    __getattr__ = lazy(
        __name__, dict.fromkeys(["DesignSheet", "ResultSheet", "read_design", "read_labels", "read_results"], "reading")
    )

__all__ = [
    "DesignSheet",
    "Options",
    "ResultSheet",
    "Table",
    "check_format",
    "check_target",
    "design_table",
    "export_table",
    "read_design",
    "read_labels",
    "read_results",
    "run_cells",
    "run_columns",
    "run_table",
    "write",
]
