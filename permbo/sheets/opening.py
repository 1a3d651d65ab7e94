"""Opening a sheet: choosing the workbook's tab, or the delimiter, under which it has orders."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from permbo._support.files import read_bytes
from permbo.errors import PermboError
from permbo.sheets import files
from permbo.sheets.cells import Labels
from permbo.sheets.finding import find_layout
from permbo.sheets.layout import Layout
from permbo.space import Categorical, Space


@dataclass(frozen=True)
class Options:
    """What settles an ambiguous sheet. Each is also a flag of `permbo tell`."""

    response: Sequence[str] = ()  # The columns that hold the result or its replicates.
    layout: str | None = None  # "order" or "positions"
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    by_order: bool = False  # Ignore the trial numbers.


def locate(path: str | os.PathLike[str], options: Options, space: Space | None) -> tuple[Layout, str | None]:
    """The layout of the file, and its delimiter if it is text."""
    name, data, labels = str(path), read_bytes(path), Labels(space.labels) if space else None
    if options.layout not in (None, "order", "positions"):
        raise PermboError(f'The layout is "{options.layout}". Use order or positions.')
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise PermboError(f"{name} is an old .xls file, or has a password. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        sheets = files.workbook_sheets(data, name, options.sheet)
        found = {title: layout for title, rows in sheets.items() if (layout := find_layout(rows, labels))}
        if len(found) > 1:
            raise PermboError(f"{name} has runs on the sheets {', '.join(found)}. Name each to read with `sheet=`.")
        if found:
            return next(iter(found.values())), None
    else:
        factors = space.factors if space else {}
        choices = [c for f in factors.values() if isinstance(f, Categorical) for c in f.choices]
        words = [str(word) for word in (*(space.labels if space else ()), *factors, *choices)]
        readings = []
        for mark, rows in files.text_readings(data, name, options.encoding, options.delimiter, words):
            if layout := find_layout(rows, labels):
                readings.append((layout, mark))
                if layout.agreement(labels) > 0.7:
                    break
        if readings:
            return max(readings, key=lambda reading: reading[0].agreement(labels))
    of = f" of {', '.join(map(str, space.labels[:12]))}" if space else ""
    raise PermboError(
        f"{name} has no orders{of} that can be found. Head their columns step_1, step_2 and so on, "
        'or use one column "order" with cells such as A > B > C.'
    )
