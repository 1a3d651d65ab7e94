"""What settles an ambiguous sheet."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from permbo.errors import PermboError


@dataclass(frozen=True)
class Options:
    """Each is also a flag of `permbo tell`."""

    response: Sequence[str] = ()  # The columns that hold the result or its replicates.
    layout: str | None = None  # "order" or "positions"
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    by_order: bool = False  # Ignore the trial numbers.
    order: Sequence[str] = ()  # The column that holds the order, or one for each step.
    column: Mapping[str, str] = field(default_factory=dict)  # For a factor or an outcome, the column that holds it.
    ignore: Sequence[str] = ()  # Columns to leave unread.
    block: str | None = None  # The column that names each row's day or plate.

    def __post_init__(self) -> None:
        for name in ("response", "order", "ignore"):
            if isinstance(given := getattr(self, name), str):
                object.__setattr__(self, name, [given])
        if self.layout not in (None, "order", "positions"):
            raise PermboError(f'The layout is "{self.layout}". Use order or positions.')
        if not isinstance(self.column, Mapping):
            raise PermboError(f'`column=` is {self.column!r}. Give a dict, such as {{"dose": "Amount"}}.')
