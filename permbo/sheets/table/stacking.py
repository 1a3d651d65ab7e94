"""Names and units that are spread out: groups above the header, a row beneath it, or units in a column."""

import re
from collections.abc import Collection
from dataclasses import replace

from permbo.sheets.cells import Cell, Row, folded, is_number
from permbo.sheets.cells.numbers import looks_numeric
from permbo.sheets.table.headings import ACTUAL, PLANNED, REPLICATE, SPREAD, SUMMARY, heading
from permbo.sheets.table.layout import Layout
from permbo.space import units


def _is_unit(text: str) -> bool:
    return (units.is_known(text) and text not in "CKUVWJ") or bool(re.fullmatch(r"[(\[].*[)\]]", text))


def _akin(first: str, second: str) -> bool:
    """Whether two names could stand under one group, as "rep 1", "rep 2" and "mean" do."""
    (words, number), (others, other_number) = heading(first), heading(second)
    ordinals = number is not None and other_number is not None and max(len(words), len(others)) <= 2
    return bool(first and second) and (words == others or ordinals or others in SUMMARY | SPREAD)


def _spread(top: Row, below: Row) -> dict[int, str]:
    """What stands over each column. CSV loses merges, so there a name holds on over the blanks that follow it."""
    merged, over = any(cell.width > 1 for cell in top.cells), dict[int, str]()
    for column, cell in enumerate(top.cells):
        end = column + cell.width
        while not merged and end < len(below.cells) and not top[end] and _akin(below[column], below[end]):
            end += 1
        over |= dict.fromkeys(range(column, end), str(cell)) if cell else {}
    return over


def _joined(top: Row, below: Row, *, units_below: bool = False) -> Row:
    over, names, groups = _spread(top, below), [], {}
    for column in range(max(len(below.cells), max(over, default=0) + 1)):
        group, name = over.get(column, ""), below[column]
        text = str(name)
        if group and (not name or name.copied or name.strip("[]()") == "-"):
            text = group
        elif group and (_is_unit(name) or (units_below and top[column].width == 1 and not looks_numeric(name))):
            text = f"{group} ({name.strip('()[]')})"
        elif group and (name.isdecimal() or re.fullmatch(f"{ACTUAL}|{PLANNED}", folded(name))):
            text = f"{group} {name}"
        elif re.fullmatch(rf"({ACTUAL}|{PLANNED})( order)?", folded(group)):
            text = f"{group.split()[0]} {name}"
        elif group or column in top.groups:
            groups[column] = f"{top.groups.get(column, '')} {group}".strip()
        groups |= {column: top.groups[column]} if column in top.groups and column not in groups else {}
        names.append(Cell(text).having(struck=name.struck or top[column].struck))
    return Row(below.number, names, groups=groups)


def with_groups(above: Row | None, header: Row) -> Row:
    """The header together with the row above it, unless that is a title or a line such as "Operator: JS"."""
    if above is None or above.number != header.number - 1 or not header.cells:
        return header
    filled = [column for column, cell in enumerate(above.cells) if cell]
    first = next(column for column, cell in enumerate(header.cells) if cell)
    if len(filled) == 1 and filled[0] <= first and not 1 < above[filled[0]].width < len(header.cells) - first:
        return header
    return header if above[filled[0]].endswith(":") else _joined(above, header)


def with_subheader(layout: Layout) -> Layout:
    """Take into the header a first row that holds no run, but units or the names of replicates."""
    if not layout.header.cells or len(layout.body) < 2:
        return layout
    header, row = layout.header, layout.body[0]
    own = {c: cell for c, cell in enumerate(row.cells) if cell and not cell.copied and cell.strip("[]()") != "-"}
    if own and folded(own[first := min(own)]).strip(":") in ("unit", "units"):
        row = replace(row, cells=[Cell() if c == first else cell for c, cell in enumerate(row.cells)])
        del own[first]
    spanned = {c for c, _ in _spread(header, row).items() if not header[c]}
    spanned |= {c - 1 for c in spanned}
    spanned |= {c for c, cell in own.items() if not header[c] and not is_number(cell) and len(own) > 1}
    numbered = [cell for cell in own.values() if is_number(cell)]
    if any(c in own for c in layout.columns) or any(is_number(x) and c not in spanned for c, x in own.items()):
        return layout
    if not all(x.isdecimal() for x in numbered) or (own and not spanned and not _says_units(own, layout)):
        return layout
    return with_subheader(replace(layout, header=_joined(header, row, units_below=not spanned), body=layout.body[1:]))


def _says_units(own: dict[int, Cell], layout: Layout) -> bool:
    """Whether each is a unit, or one word over a column of numbers."""
    return all(
        _is_unit(cell)
        or (
            re.fullmatch(r"[^\s\d]+", cell)
            and heading(cell)[0] not in REPLICATE | SUMMARY | SPREAD
            and c > 0
            and any(looks_numeric(row[c]) for row in layout.body[1:6])
        )
        for c, cell in own.items()
    )


def with_unit_columns(layout: Layout, factors: Collection[str]) -> Layout:
    """Move the cells of a column such as "unit" or "dose unit" into the numbers that they belong to."""
    header, body = layout.header, [replace(row, cells=list(row.cells)) for row in layout.body]
    names = [heading(name)[0] for name in header.cells]
    for column, name in enumerate(names):
        if column and header[column] not in factors and (found := re.fullmatch(r"(?:(.+) )?units?(?: of (.+))?", name)):
            numbers = (c for c in reversed(range(column)) if names[c] not in SPREAD)
            owner = found[1] or found[2] or names[next(numbers, 0)]
            for row in body:
                for c in (
                    c for c, x in enumerate(names) if x == owner and is_number(row[c]) and c not in layout.columns
                ):
                    if row[column] and not looks_numeric(row[column]):
                        row.cells[c] = row[c].having(
                            unit="percent" if row[column] == "%" and row[c].unit != "%" else row[column]
                        )
    return replace(layout, body=body)
