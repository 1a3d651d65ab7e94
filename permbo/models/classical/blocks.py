"""Which of a study's days, plates and batches enter a classical model.

A block's fixed effect takes up all that its runs have in common. So a block that holds one run, however often it was
measured, says nothing about the order.
"""

from collections.abc import Container, Sequence
from typing import Any, NamedTuple

import numpy as np

from permbo.models.runs import Runs
from permbo.orders import Ints
from permbo.space import Points

_FEWEST_RUNS_PER_BLOCK = 2  # On average. Smaller blocks would use up most of the degrees of freedom.
_POOLED = "of single runs"


class Blocking(NamedTuple):
    """The blocks of a model.

    Attributes:
        codes: (measurements,) Indices into `names`, or None if the model has no blocks.
        names: The name of each block.
        notes: Sentences on how these differ from the study's own blocks.
    """

    codes: Ints | None = None
    names: Sequence[Any] = ()
    notes: Sequence[str] = ()


def compares_orders(points: Points, codes: Ints) -> bool:
    """Whether any block holds two different orders. Both arguments have a row for each measurement."""
    pairs = np.unique(np.column_stack([codes, points.orders]), axis=0)
    return len(pairs) > len(np.unique(codes))


def usable_blocks(points: Points, codes: Ints, names: Sequence[Any], named_by_user: Container[str]) -> Blocking:
    """A study's blocks, with its batches of one run pooled. There are none if the blocks are then too small.

    Args:
        points: The point of each measurement.
        codes: (measurements,) The block of each measurement, as an index into `names`.
        names: The name of each block.
        named_by_user: The names that are days or plates. The other blocks are batches.
    """
    runs_by_block = _runs_by_block(points, codes)
    single_runs = np.flatnonzero(runs_by_block == 1).tolist()
    single_batches = [code for code in single_runs if names[code] not in named_by_user]
    notes = []
    if len(single_batches) > 1:
        codes = np.where(np.isin(codes, single_batches), len(names), codes)
        names = [*names, _POOLED]
        notes.append(f"The {len(single_batches)} batches of one run each count as one block.")
        runs_by_block = _runs_by_block(points, codes)

    block_count = np.count_nonzero(runs_by_block)
    if block_count == 1:
        return Blocking()
    if runs_by_block.sum() < _FEWEST_RUNS_PER_BLOCK * block_count:
        return Blocking(notes=[f"The {block_count} blocks are left out, as they hold fewer than two runs on average."])
    if not compares_orders(points, codes):
        return Blocking(notes=[f"The {block_count} blocks are left out, as each holds only one order."])
    return Blocking(codes, names, notes)


def _runs_by_block(points: Points, codes: Ints) -> Ints:
    """The number of distinct runs in each block, by the block's code."""
    runs, _ = Runs.group(points, np.zeros(len(codes)), codes)
    assert runs.blocks is not None
    return np.bincount(runs.blocks)
