"""Listing every allowed sequence, by a depth-first search over many prefixes at a time."""

from collections.abc import Iterator

import numpy as np

from permbo.orders import Ints, Mask, padded
from permbo.space.constraints import Constraints

_CHUNK = 2000
_WORK = 30_000_000  # Prefixes times components, after which a search gives up. It takes about a second.


class GaveUp(Exception):
    """There are too many prefixes to go through."""


class _Search:
    """Its pruning only has to be safe: each whole sequence is checked against the rules themselves."""

    def __init__(self, rules: Constraints, limit: int, work: float) -> None:
        self.rules, self.limit, self.work = rules, limit, work
        self.before = np.zeros((rules.m, rules.m), dtype=np.float32)
        self.before[rules.pairs[:, 0], rules.pairs[:, 1]] = 1
        self.blocks = [np.isin(np.arange(rules.m), x) for x in rules.groups if rules.shape.most[x].max() <= 1]

    def _next_steps(self, prefixes: Ints, counts: Ints, length: int) -> Mask:
        rules, step = self.rules, prefixes.shape[1]
        needed, room = (rules.shape.least - counts).clip(0), rules.shape.most - counts
        if len(rules.pairs):
            room[(counts > 0).astype(np.float32) @ self.before.T > 0] = 0
        for members in self.blocks if step else ():
            room[np.ix_(counts[:, members].any(axis=1) & ~members[prefixes[:, -1]], members)] = 0
        free = rules.distance_to_steps(length)[:, step:] == 0
        room = np.minimum(room, free.sum(axis=1))
        alive = (needed <= room).all(axis=1) & (room.sum(axis=1) >= length - step)
        fits = (room > 0) & free[:, 0] & alive[:, None] & ((needed > 0) | (needed.sum(axis=1) < length - step)[:, None])
        if len(rules.pairs):
            fits &= (needed > 0).astype(np.float32) @ self.before == 0
        if step:
            fits &= rules.separation[prefixes[:, -1], :-1] < 0
            for members in self.blocks:
                fits[np.ix_(members[prefixes[:, -1]] & needed[:, members].any(axis=1), ~members)] = False
        return fits

    def extend(self, prefixes: Ints, counts: Ints, length: int) -> Iterator[Ints]:
        if prefixes.shape[1] == length:
            yield padded(prefixes[self.rules.allows(prefixes)], self.rules.shape.length[1])
            return
        rows, chosen = np.nonzero(self._next_steps(prefixes, counts, length))
        self.work -= counts.size
        # Under plain rules every prefix can be completed, so their number never falls again.
        if self.work < 0 or (self.rules.is_plain and len(rows) > self.limit):
            raise GaveUp
        for start in range(0, len(rows), size := self.limit + 1 if self.rules.is_plain else _CHUNK):
            parents, added = rows[start : start + size], chosen[start : start + size]
            grown = counts[parents]
            grown[np.arange(len(added)), added] += 1
            yield from self.extend(np.column_stack([prefixes[parents], added]), grown, length)


def sequences(rules: Constraints, limit: int, effort: float = 1.0) -> Iterator[Ints]:
    """Every allowed sequence, in pieces. `limit` is the most that the caller wants."""
    search = _Search(rules, limit, np.inf if rules.is_plain else effort * _WORK)
    for length in rules.shape.lengths:
        found = search.extend(np.empty((1, 0), dtype=np.int64), np.zeros((1, rules.m), dtype=np.int64), length)
        yield from (piece for piece in found if len(piece))
