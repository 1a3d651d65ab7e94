"""One run with one of its factors moved through its range."""

from contextlib import suppress

import numpy as np

from permbo.errors import PermboError
from permbo.space import Points, Space

_LEVELS = 101


def along(space: Space, run: Points, name: str) -> Points:
    """The run at each of some levels of a factor that it uses, in rising order.

    Amounts that share a total with the factor make up for its change. A level at which they cannot is left out.
    """
    factor = space.factors[name]
    column = list(space.factors).index(name)
    levels = np.unique(factor.from_unit(np.linspace(0, 1, _LEVELS)))
    moved = run[np.zeros(len(levels), dtype=int)]
    moved.settings[:, column] = levels
    if not space.is_in_a_total(name):
        return moved

    [(order, _)] = space.decode(run)
    balanced = run[:0]
    for index, level in enumerate(levels):
        with suppress(PermboError):  # No run at all can meet the totals at this level.
            repaired = space.holding({name: factor.decode(level)}).repair(moved[index])
            [(repaired_order, _)] = space.decode(repaired)
            if repaired_order == order:
                balanced = balanced.join(repaired)
    return balanced
