"""The tuned search for space-filling designs.

Phi is flat wherever the closest pair stays put, so the search first raises k_min on a smooth energy. It then
lowers the second moment while k_min holds, and lets Phi choose among all that it found.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from permbo.designs.chains import BRIEF, Chain, check_effort, run_chains
from permbo.designs.foldover import delete_one, fold, fsa_kd, half_slopes
from permbo.designs.heatbath import Rows, make_rows, survey, walk
from permbo.designs.measures import bounds, check_size, check_weight, criteria
from permbo.errors import MAX_TRIALS, PermboError, whole_number
from permbo.orders import Ints, as_orders, distinct_orders, generator
from permbo.space import Points, Space

Before = Iterable[Sequence[int]]
_POLISH = 0.3  # Of the steps that raise k_min, for each pass on the second moment.


def raise_minimum(rows: Rows, steps: float, chain: Chain) -> Ints:
    """Anneal on shortfalls below a goal above the best k_min so far. The goal's lead shrinks to 1."""
    m, best = rows.orders.shape[1], rows.orders.copy()
    record = np.array([survey(rows, 0)[0], 0.0])
    # The lead and the temperature follow the standard deviation of the distance between random orders.
    lead = max(1.0, math.sqrt(m * (m - 1) * (2 * m + 5) / 72) ** 1.3 / 12)
    coldest = max(0.15, min(lead / 10, math.sqrt(lead) / 6))
    for share, count in chain.blocks(steps):
        if record[0] >= math.comb(m, 2) // (2 if rows.mirrored else 1):
            break
        walk(rows, best, record, round(lead ** (1 - share)), 0.0, lead * (coldest / lead) ** share, count, chain.rng)
    return best


def lower_spread(rows: Rows, floor: int, steps: float, chain: Chain) -> Ints:
    """Anneal on the second moment, and keep the best design whose k_min is at least `floor`."""
    best, record = rows.orders.copy(), np.array([floor, survey(rows, 0)[2]])
    unit = 1 + math.sqrt(record[1] / len(best))  # About what flipping one pair does to the spread.
    for share, count in chain.blocks(steps):
        walk(rows, best, record, 0, 0.15 * 12**share / unit, 0.2, count, chain.rng)
    return best


@dataclass(frozen=True)
class _Search:
    """For `count` rows beside the `fixed` ones."""

    space: Space
    fixed: Ints
    count: int
    mirrored: bool
    weight: float

    def rows(self, orders: Ints) -> Rows:
        return make_rows(orders, self.space.rules.precedes, len(self.fixed), self.mirrored)

    def slopes(self) -> tuple[float, float]:
        """What the score gains from one more in k_min, and from one less in the spread."""
        m, total = self.space.m, len(self.fixed) + self.count
        if self.mirrored:
            per_k_min, per_square = half_slopes(m, total, self.weight)
            return per_k_min, 2 * per_square
        per_k_min, per_k_m2 = bounds(m, total).slopes(self.weight)
        return per_k_min, per_k_m2 / math.comb(total, 2)

    def score(self, orders: Ints) -> tuple[float, int, float]:
        (least, _, spread), (per_k_min, per_spread) = survey(self.rows(orders), 0), self.slopes()
        return per_k_min * least - per_spread * spread, least, -spread

    def start(self, rng: np.random.Generator) -> Ints:
        if self.mirrored:
            return distinct_orders(self.space.m, self.count, rng, up_to_reversal=True)
        new = self.space.sample_new(self.count, Points(self.fixed), rng).orders
        if len(new) < self.count:
            raise PermboError(f"Only {len(new)} allowed orders are left, not {self.count}. Ask for that many or fewer.")
        return np.vstack([self.fixed, new])

    def chain(self, steps: float, chain: Chain) -> list[Ints]:
        start = self.start(chain.rng)
        if len(start) < 2:
            return [start]
        widest = raise_minimum(rows := self.rows(start), steps, chain)
        per_k_min, per_spread = self.slopes()
        # After a few steps for each entry k_min is still climbing, and a polish would gain far less than it costs.
        if steps < min(BRIEF, 3 * start.size) and per_spread * survey(rows, 0)[2] / 4 <= per_k_min:
            return [widest]
        least, _, spread = survey(rows := self.rows(widest), 0)
        found = [lower_spread(rows, least, _POLISH * steps, chain)]
        # Give up some of k_min only where the second moment could pay for it, as it can at a low weight.
        if per_spread * spread / 4 <= per_k_min:
            return found
        spread = -self.score(found[0])[2]
        for floor in sorted({max(least - 1, 1), max(least * 3 // 4, 1), 1} - {least}):
            if per_spread * spread / 4 > per_k_min * (least - floor):
                found.append(lower_spread(self.rows(widest), floor, _POLISH * steps, chain))
        return found

    def run(self, effort: float, seed: int, progress: bool) -> list[Ints]:
        m, total = self.space.m, len(self.fixed) + self.count
        steps = effort * min(1500 * self.count * m, 1_200_000, 6e10 / (total * m))
        # Small spaces are rugged, and gain more from restarts than from longer chains.
        chains = 1 if steps < BRIEF else 8 if m <= 6 else 2
        return run_chains(
            lambda chain: self.chain(steps, chain), chains, (1 + _POLISH) * steps, generator(seed), progress
        )


def space_filling(
    m: int,
    n: int,
    weight: float = 0.5,
    seed: int = 0,
    *,
    effort: float = 1.0,
    foldover: bool | None = None,
    before: Before = (),
    progress: bool = False,
) -> Ints:
    """n distinct orders of m components that lie far apart, as an (n, m) array.

    By default it is a foldover design, less one run for odd n, whose Phi at an effort of 1 or more is at least that of
    `fsa_kd` with the same seed. With `foldover=False` the runs are free, and the MS criterion stands in for k_m2, which
    runs huddled together would lower. `before` lists pairs of components in which the first must precede the second,
    and implies no foldover. The time taken is proportional to `effort`. With `progress`, a search that passes two
    seconds shows a bar.

    >>> criteria(space_filling(5, 20)).k_min
    3
    """
    (m, n), weight, effort = check_size(m, n), check_weight(weight), check_effort(effort)
    space, nothing = Space(m, before), np.empty((0, m), dtype=np.int64)
    if space.rules and foldover:
        raise PermboError("A reversed order breaks every rule, so rules allow no foldover. Drop one of the two.")
    if space.rules or not (foldover is None or foldover):
        search = _Search(space, nothing, n, False, weight)
        found = search.run(effort, seed, progress)
        if not space.rules:  # Half as many free rows make an easier search, which sometimes wins.
            found.append(space_filling(m, n, weight, seed, effort=effort, progress=progress))
        return max(found, key=search.score)
    halves = _Search(space, nothing, (n + 1) // 2, True, weight).run(effort, seed, progress)
    found = [delete_one(fold(half)) if n % 2 else fold(half) for half in halves]
    if effort >= 1:  # It costs little beside the search, and in tiny spaces it sometimes wins on the second moment.
        found.append(fsa_kd(m, n, weight, seed=seed))
    return found[0] if len(found) == 1 else max(found, key=lambda design: criteria(design, weight).phi)


def augment(
    existing: ArrayLike,
    n: int,
    weight: float = 0.5,
    seed: int = 0,
    *,
    effort: float = 1.0,
    before: Before = (),
    progress: bool = False,
) -> Ints:
    """n new orders that lie far from the `existing` ones and from each other, as an (n, m) array.

    The other arguments are those of `space_filling` with `foldover=False`.
    """
    fixed = Points(as_orders(existing)).distinct().orders
    m, n = check_size(fixed.shape[1], n, least=1)
    whole_number("The number of runs, old and new,", len(fixed) + n, 1, MAX_TRIALS)
    search = _Search(Space(m, before), fixed, n, False, check_weight(weight))
    found = search.run(check_effort(effort), seed, progress)
    return (max(found, key=search.score) if len(found[0]) > 1 else found[0])[len(fixed) :]
