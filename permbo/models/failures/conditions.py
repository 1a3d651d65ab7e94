"""Plain things that may be true of a run, such as "A comes before B" or "dose is above 1.5"."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from permbo.orders import Floats, occurrences
from permbo.space import Categorical, Points, Space

_WORDS = {
    "before": "{} comes before {}",
    "next": "{} comes right before {}",
    "beside": "{} is next to {}",
    "first": "{} comes first",
    "last": "{} comes last",
    "present": "{} is present",
    "absent": "{} is absent",
}
_ON_PAIRS = {"before": 0.5, "next": 0.1, "beside": 0.1}  # Each kind's share of the prior.
_ON_ONE = {"first": 0.1, "last": 0.1, "present": 0.3, "absent": 0.2}
_ON_A_FACTOR = 0.3


class Condition(NamedTuple):
    """`a` and `b` are components, or a factor's column and a choice. A threshold lies anywhere from `low` to `high`."""

    kind: str
    a: int
    b: int = 0
    low: float = 0.0
    high: float = 0.0

    def text(self, space: Space) -> str:
        if self.kind in _WORDS:
            return _WORDS[self.kind].format(space.known[self.a], space.known[self.b])
        name, factor = list(space.factors.items())[self.a]
        if self.kind == "is":
            return f"{name} is {factor.decode(self.b)}"
        return f"{name} is {self.kind} about {factor.from_unit(np.clip([(self.low + self.high) / 2], 0, 1))[0]:.3g}"


class Facts:
    """What is true of some runs."""

    def __init__(self, space: Space, points: Points) -> None:
        self._space, self._settings, self._unit = space, points.settings, space.to_unit(points.settings)
        self._counts, self._first, self._last = occurrences(points.orders, len(space.known))
        self._orders = points.orders

    def _of_components(self, kind: str, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        first, last = self._first[:, a], self._last[:, a]
        if kind == "before":
            return (first >= 0) & (first < self._last[:, b])
        if kind in ("next", "beside"):
            links = np.zeros((len(first), *[len(self._space.known) + 1] * 2), dtype=bool)
            links[np.arange(len(first))[:, None], self._orders[:, :-1], self._orders[:, 1:]] = True
            return links[:, a, b] | (links[:, b, a] & (kind == "beside"))
        ends = {"first": first == 0, "last": last == self._counts.sum(axis=1, keepdims=True) - 1}
        return (ends | {"present": first >= 0, "absent": first < 0})[kind]

    def chance(self, x: Condition) -> Floats:
        """For each run, the chance that the condition holds, which is in doubt only near a threshold."""
        if x.kind in _WORDS:
            return self._of_components(x.kind, np.array([x.a]), np.array([x.b]))[:, 0].astype(float)
        if x.kind == "is":
            return (self._settings[:, x.a] == x.b).astype(float)
        above = ((self._unit[:, x.a] - x.low) / (x.high - x.low)).clip(0, 1)
        return above if x.kind == "above" else 1 - above

    def families(self) -> Iterator[tuple[list[tuple], np.ndarray, Floats]]:
        """For each kind of condition: the fields of each, which runs it holds for, and its prior weight."""
        m = len(self._space.known)
        for kind, share in (_ON_PAIRS | _ON_ONE).items():
            if kind in ("present", "absent") and self._space.only_permutations:
                continue
            a, b = np.nonzero(~np.eye(m, dtype=bool)) if kind in _ON_PAIRS else (np.arange(m), np.zeros(m, dtype=int))
            fields = [(kind, *pair) for pair in zip(a.tolist(), b.tolist(), strict=True)]
            yield fields, self._of_components(kind, a, b), np.full(len(a), share / len(a))
        for j, factor in enumerate(self._space.factors.values()):
            if isinstance(factor, Categorical):
                levels = np.unique(self._settings[:, j])
                weights = np.full(len(levels), _ON_A_FACTOR / len(levels))
                yield [("is", j, int(x)) for x in levels], self._settings[:, [j]] == levels, weights
                continue
            levels = np.unique(self._unit[:, j])
            gaps, above = (
                list(zip(levels[:-1].tolist(), levels[1:].tolist(), strict=True)),
                self._unit[:, [j]] > levels[:-1],
            )
            for kind, holds in (("above", above), ("below", ~above)):
                yield [(kind, j, 0, *gap) for gap in gaps], holds, _ON_A_FACTOR * np.diff(levels)
