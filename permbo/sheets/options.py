"""What settles an ambiguous sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from permbo.errors import Keyword, Message, PermboError


@dataclass(frozen=True)
class Options:
    """What the user says about a sheet, where permbo cannot tell. Each field is also a flag of `permbo tell`."""

    response: Sequence[str] = ()  # The columns that hold the result or its replicates.
    layout: str | None = None  # "order" if numbers are the component at each step, or else "positions".
    sheet: str | None = None  # The title of a workbook's tab.
    encoding: str | None = None  # That of a text file, such as "cp1251".
    delimiter: str | None = None  # What parts the cells of a text file: one character, or "tab".
    decimal: str | None = None  # The decimal mark: "." or ",".
    by_order: bool = False  # Ignore the trial numbers.
    order: Sequence[str] = ()  # The column that holds the order, or one for each step.
    column: Mapping[str, str] = field(default_factory=dict)  # For a factor or an outcome, the column that holds it.
    ignore: Sequence[str] = ()  # Columns to leave unread.
    block: str | None = None  # The column that names each row's day or plate.

    def __post_init__(self) -> None:
        for name in ("response", "order", "ignore"):
            given = getattr(self, name)
            if isinstance(given, str):  # One name stands for a list of one.
                object.__setattr__(self, name, [given])
        if self.layout not in (None, "order", "positions"):
            raise PermboError(f'The layout is "{self.layout}".', "Use order or positions.")
        if not isinstance(self.column, Mapping):
            raise PermboError(
                Message("{} is {}.", Keyword("column"), repr(self.column)), 'Give a dict, such as {"dose": "Amount"}.'
            )
