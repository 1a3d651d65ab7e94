"""The order in each row of a sheet."""

import os
from collections import Counter

from permbo.errors import MAX_COMPONENTS, PermboError
from permbo.orders import fault
from permbo.sheets.cells import Labels, Row, counted_from, folded, is_missing, is_number
from permbo.sheets.cells.labels import labels_of
from permbo.sheets.roles.deviations import as_run, filled_in, other_orders
from permbo.sheets.table.headings import heading, named_columns
from permbo.sheets.table.layout import numbered_alike, row_steps
from permbo.sheets.table.opening import Options, open_sheet
from permbo.space import Label, Space


class OrderRows:
    """Reads the order in each row of a sheet, with the labels of `space` or with those that it finds."""

    def __init__(self, path: str | os.PathLike[str], options: Options, space: Space | None) -> None:
        self.sheet = sheet = open_sheet(path, options, space)
        self.name, self.notes, self.layout = sheet.name, list(sheet.notes), sheet.layout
        self._space, self._known = space, labels_of(space)
        sequences = bool(space and not space.only_permutations)
        layout, body = sheet.layout, sheet.layout.body
        self.meaning = options.layout or layout.meaning
        rows = [steps for row in body if any(steps := row_steps(row, layout.columns, self._known))]
        m = space.m if space else Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
        if m > MAX_COMPONENTS:
            raise PermboError(f"{self.name} has {m} components, past the limit of {MAX_COMPONENTS}. Use fewer.")
        if len(layout.columns) not in (0, 1, m) and not sequences:
            raise PermboError(
                f"{self.name} has {len(layout.columns)} steps, and the study has {m} components. "
                "Give one column for each step, or tell the sheet to the study that it belongs to."
            )
        starts = Counter(counted_from(steps) for steps in rows if len(steps) == m)
        start = max((1, 0), key=lambda s: (starts[s], any(str(s) == x for row in rows for x in row) and not s))
        self.numbers = Labels([str(start + i) for i in range(m)])
        self.labels = self._known or Labels(self._discover(rows, m))
        own = counted_from(map(str, self.labels.labels))
        self.shifted = (
            not sequences and self.meaning != "positions" and own is not None and starts[1 - own] > 0 == starts[own]
        )
        self.by_number = sorted(self.labels.labels, key=lambda x: float(x)) if own is not None else self.labels.labels
        factors = [c for name in (space.factors if space else ()) for c in named_columns(layout.header, name)]
        self.others = other_orders(self.layout, self.labels, factors)
        if options.order:  # The user has chosen among the columns of orders. What was really run still counts.
            self.others = [columns for columns in self.others if as_run(layout.header, columns)]
        self._components = self._position_holders() if self.meaning == "positions" else []
        if self.shifted:
            self.notes.append(
                f"The sheet counts components from {start} and the study from {own}, so they were shifted."
            )
        if not layout.header.cells:
            self.notes.append("The sheet has no header, so every row was read as a run.")
        if self.meaning == "positions":
            listed = ", ".join(map(str, self._components[:12])) + (", ..." if m > 12 else "")
            self.notes.append(f"The numbers were read as the positions of {listed}, in turn.")
        elif layout.columns and starts[start] and not options.layout:
            first = layout.header[layout.columns[0]]
            if heading(first)[0] in ("pos", "position"):
                self.notes.append(
                    f'"{first}" was read as the component that comes first. If it is the position of a component, '
                    "pass `layout='positions'`."
                )

    @property
    def columns(self) -> list[int]:
        """Every column that holds orders."""
        return [c for columns in (self.layout.columns, *self.others) for c in columns]

    def is_struck(self, row: Row) -> bool:
        """Whether the order is struck through, with none beside it to take its place."""
        given = [columns for columns in (self.layout.columns, *self.others) if filled_in(row, columns)]
        return bool(given) and all(any(row[c].struck for c in columns) for columns in given)

    def _position_holders(self) -> list[Label]:
        """The component whose position each column holds."""
        header, columns = self.layout.header, self.layout.columns
        if self.layout.components:
            return [self.labels.find(name) for name in self.layout.components]
        if self._known and header.cells and len(columns) > 1 and not numbered_alike(header, columns):
            raise PermboError(
                f"{self.name}: the columns {', '.join(header[c] for c in columns)} do not say whose positions they "
                f"hold. Head them {', '.join(map(str, self.labels.labels))}."
            )
        return self.by_number

    def _discover(self, rows: list[list[str]], m: int) -> list[str]:
        """The labels of a sheet without a study: the m that most rows have."""
        if self.meaning == "positions":
            return list(self.layout.components) or self.numbers.labels
        case_matters = 2 * sum(len(set(steps)) > len(set(map(folded, steps))) for steps in rows) > len(rows)
        key = str if case_matters else folded
        spelling = {key(text): text for steps in reversed(rows) for text in reversed(steps)}
        counts = Counter(k for steps in rows for k in dict.fromkeys(map(key, steps)) if k)
        labels = [spelling[k] for k, _ in counts.most_common(m)]
        if all(text.isdecimal() for text in labels):
            return self.numbers.labels if self.numbers.count(labels) >= m - 1 else sorted(labels, key=int)
        return sorted(labels) + [f"component {k + 1}" for k in range(len(labels), m)]

    def source(self, row: Row) -> str:
        """The file and the row, with the row's own name if its first cell is one."""
        named = row[0] and 0 not in self.layout.columns and not is_number(row[0])
        return f"{self.name}, row {row.number}" + (f" ({' '.join(row[0].split())[:30]})" if named else "")

    def read(self, row: Row) -> list[Label] | None:
        """The order that the row says was run, or None if it gives none."""
        return self._agreed(row, actual=True) or self.plan(row)

    def plan(self, row: Row) -> list[Label] | None:
        """The row's order, leaving aside any "actual order"."""
        return self._agreed(row, actual=False)

    def _agreed(self, row: Row, *, actual: bool) -> list[Label] | None:
        header, own = self.layout.header, list(self.layout.columns)
        given = [own] if any(row[c] for c in own) else []
        given += [columns for columns in self.others if filled_in(row, columns)]
        given = [columns for columns in given if not any(row[c].struck for c in columns)] or given
        given = [columns for columns in given if as_run(header, columns) == actual]
        orders = [self._order(row, columns, columns == own and self.meaning == "positions") for columns in given]
        if any(order != orders[0] for order in orders):
            names = " and ".join(f'"{header[columns[0]]}"' for columns in given)
            raise PermboError(f'{names} give different orders. Head the one that was run "actual order".')
        return orders[0] if orders else None

    def _order(self, row: Row, columns: list[int], positional: bool) -> list[Label]:
        steps, m = row_steps(row, columns, self._known), len(self.labels.labels)
        if len(steps) == m - 1 and row[columns[0]].exact and not self.labels.steps and self.numbers.count("0"):
            steps.insert(0, "0")  # The workbook stored 0312 as a number.
        width = len(self.layout.header.cells)
        if self.sheet.delimiter == "," and 0 < width < len(row.cells) and row[width].isdecimal():
            raise PermboError("The row has more cells than the header. Write decimals with a point, or in quotes.")
        if self._space and self.labels.steps:
            return self._sequence(steps, positional, self._space)
        table = self.numbers if positional or self.shifted else self.labels
        found = [table.find(text) for text in steps if text]
        if problem := fault(found, table.labels):
            shown = ", ".join(steps[:12]) + (", ..." if len(steps) > 12 else "")
            if len(columns) == 1 and 2 * table.count(steps) < len(steps):
                raise PermboError(f'"{row[columns[0]][:60]}" is no order. List every component once, as in A > B > C.')
            if positional:
                problem = problem.replace("lists every component", "uses every position").replace(
                    "component", "position"
                )
            raise PermboError(f"{shown} is no order: {problem}")
        if table is self.labels:
            return found
        if not positional:
            return [self.by_number[table.labels.index(number)] for number in found]
        return [self._components[found.index(number)] for number in table.labels]

    def _sequence(self, steps: list[str], positional: bool, space: Space) -> list[Label]:
        shown = ", ".join(steps[:12]) + (", ..." if len(steps) > 12 else "")
        if positional:  # A component that was left out has no position.
            held = {c: folded(x) for c, x in enumerate(steps) if not is_missing(x) and x != "0"}
            if counted_from(held.values()) != 1:
                raise PermboError(f"{shown} are no positions. Count from 1, and leave an absent component blank.")
            found = [self._components[c] for c in sorted(held, key=lambda c: int(held[c]))]
        elif not all(steps):
            raise PermboError(f"Step {steps.index('') + 1} is blank. A short run leaves only its last steps blank.")
        else:
            found = [self.labels.find(text) for text in steps]
        if problem := space.fault(found):
            raise PermboError(f"{shown} is no run: {problem}")
        return found

    def check_meaning(self) -> None:
        if self.meaning is None:
            raise PermboError(
                f"{self.name}: its numbers could be the component at each step, or the position of each component. "
                "Pass `layout='order'` or `layout='positions'` to say which."
            )
