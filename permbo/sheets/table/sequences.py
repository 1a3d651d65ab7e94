"""Telling, without a study, that a sheet's runs are sequences: runs that leave components out or repeat them."""

from collections import defaultdict
from collections.abc import Sequence

from permbo._support.dates import readings
from permbo.sheets.cells import Row, folded, is_missing, is_number
from permbo.sheets.table.layout import SAMPLED_ROWS, most_alike, row_steps


def holds_sequences(rows: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether the columns hold runs of the same few components, and no more than half are permutations of one set."""
    runs = [[folded(step) for step in steps if not is_missing(step)] for steps in _runs(rows[:SAMPLED_ROWS], columns)]
    runs = [steps for steps in runs if steps]
    permutations = [steps for steps in runs if len(set(steps)) == len(steps)]
    return len(runs) > 2 and 2 * most_alike(permutations) <= len(runs) and _steps_move(runs)


def column_holds_sequences(rows: Sequence[Row], column: int) -> bool:
    """Whether a column has a sequence in each cell. Numbers, dates and words can be split too, and are none."""
    cells = [row[column] for row in rows[:SAMPLED_ROWS] if row[column]]
    others = [cell for cell in cells if is_number(cell) or readings(cell) or _is_one_word(cell)]
    return 2 * len(others) <= len(cells) and holds_sequences(rows, [column])


def _is_one_word(cell: str) -> bool:
    """Whether a cell is a word such as "fold". Capitals such as "ABC" are likelier a step each."""
    return cell.isalnum() and not cell.isupper() and not cell.isdecimal()


def _runs(rows: Sequence[Row], columns: Sequence[int]) -> list[list[str]]:
    """The steps of each row. Among cells such as "fold-sink", a word is one step, and not one for each letter."""
    runs = [row_steps(row, columns, None) for row in rows]
    if len(columns) != 1:
        return runs
    cells = [row[columns[0]] for row in rows]
    if 2 * sum(map(_is_one_word, cells)) > len(cells):
        return runs
    return [[cell] if _is_one_word(cell) else steps for cell, steps in zip(cells, runs, strict=True)]


def _steps_move(runs: Sequence[Sequence[str]]) -> bool:
    """Whether most steps are things that occur at several places in a run, as the parts of a name or a code do not."""
    places = defaultdict(set)
    for steps in runs:
        for place, step in enumerate(steps):
            places[step].add(place)
    moves = [len(places[step]) > 1 for steps in runs for step in steps]
    return 3 * sum(moves) >= 2 * len(moves)
