"""Orders that are written as the position of each component."""

from collections import Counter
from collections.abc import Sequence

from permbo.errors import PermboError
from permbo.sheets.cells import Labels, counted_from, folded, is_missing
from permbo.sheets.listing import listed
from permbo.space import Label


def permutation_from(cells: Sequence[str], components: Sequence[Label], numbers: Labels) -> list[Label]:
    """The order in which each component has the position in its cell. `numbers` are the positions, first to last."""
    positions = [numbers.find(cell) for cell in cells if cell]
    if faults := _faults(positions, numbers.labels):
        raise PermboError(f"{listed(cells)} is no order: {faults}.", "Each run uses every position once.")
    return [components[positions.index(number)] for number in numbers.labels]


def _faults(positions: list[Label], numbers: list[Label]) -> str:
    """The first few ways in which the positions are not each of the numbers once, or "" if they are."""
    uses = Counter(positions)
    faults = [f'"{position}" is no position' for position in uses if position not in numbers]
    for number in numbers:
        if uses[number] == 2:
            faults.append(f'"{number}" appears twice')
        elif uses[number] > 2:
            faults.append(f'"{number}" appears {uses[number]} times')
    faults += [f'"{number}" is missing' for number in numbers if number not in uses]
    return " and ".join(faults[:4])


def sequence_from(cells: Sequence[str], components: Sequence[Label]) -> list[Label]:
    """The run in which each component has the position in its cell. One with a blank or a 0 is left out."""
    positions = {index: folded(cell) for index, cell in enumerate(cells) if not is_missing(cell) and cell != "0"}
    if counted_from(positions.values()) != 1:
        raise PermboError(f"{listed(cells)} are no positions.", "Count from 1, and leave an absent component blank.")
    in_order = sorted(positions, key=lambda index: int(positions[index]))
    return [components[index] for index in in_order]
