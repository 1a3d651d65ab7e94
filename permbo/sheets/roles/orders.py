"""The order in each row of a sheet."""

import os

from permbo.errors import MAX_COMPONENTS, Keyword, Message, PermboError
from permbo.orders import fault
from permbo.sheets.cells import Labels, Row, counted_from, is_number
from permbo.sheets.cells.labels import labels_of
from permbo.sheets.listing import listed
from permbo.sheets.options import Options
from permbo.sheets.roles.components import Numbering, Runs, discover_labels, usual_length
from permbo.sheets.roles.deviations import as_run, filled_in, other_orders
from permbo.sheets.roles.positions import permutation_from, sequence_from
from permbo.sheets.table.headings import heading, named_columns
from permbo.sheets.table.layout import numbered_alike, row_steps
from permbo.sheets.table.opening import open_sheet
from permbo.space import Label, Space


class OrderRows:
    """Opens a sheet and reads the order in each row, with the labels of `space` or, without one, those that it finds.

    Attributes:
        sheet: the table of runs. `name` and `layout` are its own.
        meaning: "order" or "positions", as in `Layout`, with the user's word before the sheet's.
        labels: the components.
        others: the columns of any further orders, such as "actual order": one list for each order.
        notes: how the sheet was read, where that is not obvious.
    """

    def __init__(self, path: str | os.PathLike[str], options: Options, space: Space | None) -> None:
        self.sheet = open_sheet(path, options, space)
        self.name = self.sheet.name
        self.layout = self.sheet.layout
        self.meaning = options.layout or self.layout.meaning
        self._space = space
        self._study_labels = None if space is None else labels_of(space)

        runs = self._runs()
        m = usual_length(runs) if space is None else space.m
        self._check_size(m)
        self._numbering = Numbering(runs, m)
        self.labels = self._study_labels or self._discovered_labels(runs)
        self._labels_start = counted_from(map(str, self.labels.labels))
        self._by_number = self._labels_by_number()
        self._shifted = self._counts_otherwise()
        self.others = self._other_orders(options)
        self._position_holders = self._find_position_holders()
        self.notes = [*self.sheet.notes, *self._notes_on_reading(options)]

    def _runs(self) -> Runs:
        """The text of the steps in each row that has any."""
        runs = [row_steps(row, self.layout.columns, self._study_labels) for row in self.layout.body]
        return [steps for steps in runs if any(steps)]

    def _check_size(self, m: int) -> None:
        if m > MAX_COMPONENTS:
            raise PermboError(f"{self.name} has {m} components, past the limit of {MAX_COMPONENTS}.", "Use fewer.")
        any_length = self._space is not None and not self._space.only_permutations
        if len(self.layout.columns) not in (0, 1, m) and not any_length:
            raise PermboError(
                f"{self.name} has {len(self.layout.columns)} steps, and the study has {m} components.",
                "Give one column for each step, or tell the sheet to the study that it belongs to.",
            )

    def _discovered_labels(self, runs: Runs) -> Labels:
        if self.meaning == "positions":
            return Labels(self.layout.components or self._numbering.numbers.labels)
        return Labels(discover_labels(runs, self._numbering.numbers))

    def _labels_by_number(self) -> list[Label]:
        """The first component, the second, and so on: by value if the labels count up, and else as they are listed."""
        if self._labels_start is None:
            return self.labels.labels
        return sorted(self.labels.labels, key=float)

    def _counts_otherwise(self) -> bool:
        """Whether the study counts its components from 0 and the whole sheet from 1, or the other way round."""
        if self.labels.for_sequences or self.meaning == "positions":
            return False
        return self._numbering.differs_from(self._labels_start)

    def _other_orders(self, options: Options) -> list[list[int]]:
        header = self.layout.header
        factor_columns = []
        if self._space is not None:
            factor_columns = [column for name in self._space.factors for column in named_columns(header, name)]
        others = other_orders(self.layout, self.labels, factor_columns)
        if options.order:  # The user has chosen among the columns of orders. What was really run still counts.
            return [columns for columns in others if as_run(header, columns)]
        return others

    def _find_position_holders(self) -> list[Label]:
        """The component whose position each column holds. Empty if the sheet holds no positions."""
        layout = self.layout
        if self.meaning != "positions":
            return []
        if layout.components:
            return [self.labels.find(name) for name in layout.components]
        are_named = layout.has_header and len(layout.columns) > 1
        if self._study_labels and are_named and not numbered_alike(layout.header, layout.columns):
            names = ", ".join(layout.header[column] for column in layout.columns)
            raise PermboError(
                f"{self.name}: the columns {names} do not say whose positions they hold.",
                f"Head them {', '.join(map(str, self.labels.labels))}.",
            )
        return self._by_number

    def _notes_on_reading(self, options: Options) -> list[str]:
        notes = []
        if self._shifted:
            notes.append(
                f"The sheet counts components from {self._numbering.start} and the study from {self._labels_start}, "
                "so they were shifted."
            )
        if not self.layout.has_header:
            notes.append("The sheet has no header, so every row was read as a run.")
        if self.meaning == "positions":
            notes.append(f"The numbers were read as the positions of {listed(self._position_holders)}, in turn.")
        elif self._numbering.is_used and not options.layout:
            first = self.layout.header[self.layout.columns[0]]
            if heading(first).words in ("pos", "position"):
                template = (
                    '"{}" was read as the component that comes first. If it is the position of a component, use {}.'
                )
                notes.append(Message(template, first, Keyword("layout", "positions")))
        return notes

    @property
    def columns(self) -> list[int]:
        """Every column that holds orders."""
        return [column for columns in (self.layout.columns, *self.others) for column in columns]

    def check_meaning(self) -> None:
        """Refuse a sheet whose numbers may be components or positions, unless the user has said which."""
        if self.meaning is None:
            raise PermboError(
                f"{self.name}: its numbers could be the component at each step, or the position of each component.",
                Message("Use {} or {} to say which.", Keyword("layout", "order"), Keyword("layout", "positions")),
            )

    def source(self, row: Row) -> str:
        """The file and the row, with the row's own name if its first cell is one."""
        place = f"{self.name}, row {row.number}"
        if not row[0] or 0 in self.layout.columns or is_number(row[0]):
            return place
        own_name = " ".join(row[0].split())
        return f"{place} ({own_name[:30]})"

    def is_struck(self, row: Row) -> bool:
        """Whether the order is struck through, with none beside it to take its place."""
        given = [columns for columns in (list(self.layout.columns), *self.others) if filled_in(row, columns)]
        return bool(given) and all(_has_struck(row, columns) for columns in given)

    def read(self, row: Row) -> list[Label] | None:
        """The order that the row says was run, or None if it gives none."""
        return self._agreed_order(row, actual=True) or self.plan(row)

    def plan(self, row: Row) -> list[Label] | None:
        """The row's order, leaving aside any "actual order"."""
        return self._agreed_order(row, actual=False)

    def _agreed_order(self, row: Row, *, actual: bool) -> list[Label] | None:
        """The order in the columns that are headed as actual, or in those that are not. They must all give the same."""
        header = self.layout.header
        given = [columns for columns in self._given_orders(row) if as_run(header, columns) == actual]
        if not given:
            return None
        first, *others = [self._order(row, columns) for columns in given]
        if any(order != first for order in others):
            names = " and ".join(f'"{header[columns[0]]}"' for columns in given)
            raise PermboError(f"{names} give different orders.", 'Head the one that was run "actual order".')
        return first

    def _given_orders(self, row: Row) -> list[list[int]]:
        """The columns of each order that the row gives. One that is struck through yields to any that is not."""
        given = [columns for columns in self.others if filled_in(row, columns)]
        if any(row[column] for column in self.layout.columns):
            given.insert(0, list(self.layout.columns))
        return [columns for columns in given if not _has_struck(row, columns)] or given

    def _order(self, row: Row, columns: list[int]) -> list[Label]:
        self._check_width(row)
        steps = row_steps(row, columns, self._study_labels)
        are_positions = self.meaning == "positions" and columns == list(self.layout.columns)
        if self.labels.for_sequences:
            return self._sequence(steps, are_positions)
        numbers = self._numbering.numbers
        one_short = len(steps) == len(self.labels.labels) - 1
        if one_short and row[columns[0]].exact and numbers.has("0"):
            steps.insert(0, "0")  # The workbook stored 0312 as a number.
        expected = numbers if are_positions or self._shifted else self.labels
        if len(columns) == 1:
            _refuse_other_text(row[columns[0]], steps, expected)
        if are_positions:
            return permutation_from(steps, self._position_holders, numbers)
        order = _permutation(steps, expected)
        if self._shifted:
            return [self._by_number[numbers.labels.index(number)] for number in order]
        return order

    def _check_width(self, row: Row) -> None:
        """Refuse a row of a CSV file that a decimal comma has made longer than the header."""
        width = len(self.layout.header.cells)
        if self.sheet.delimiter == "," and self.layout.has_header and row[width].isdecimal():
            raise PermboError("The row has more cells than the header.", "Write decimals with a point, or in quotes.")

    def _sequence(self, steps: list[str], are_positions: bool) -> list[Label]:
        assert self._space is not None  # Only a study says that runs are sequences.
        if are_positions:
            run = sequence_from(steps, self._position_holders)
        elif all(steps):
            run = [self.labels.find(step) for step in steps]
        else:
            raise PermboError(f"Step {steps.index('') + 1} is blank.", "A short run leaves only its last steps blank.")
        if problem := self._space.fault(run):
            raise PermboError(Message("{} is no run: {}", listed(steps), problem))
        return run


def _has_struck(row: Row, columns: list[int]) -> bool:
    return any(row[column].struck for column in columns)


def _permutation(steps: list[str], labels: Labels) -> list[Label]:
    """The labels that the steps mean, which must be each label once."""
    order = [labels.find(step) for step in steps if step]
    if problem := fault(order, labels.labels):
        raise PermboError(Message("{} is no order: {}", listed(steps), problem))
    return order


def _refuse_other_text(cell: str, steps: list[str], labels: Labels) -> None:
    """Refuse as a whole a cell in which most parts are no labels. A list of those parts would not help."""
    parts = [step for step in steps if step]
    named = labels.count(parts)
    is_order = named == len(parts) == len(labels.labels)
    if not is_order and 2 * named < len(steps):
        raise PermboError(f'"{cell[:60]}" is no order.', "List every component once, as in A > B > C.")
