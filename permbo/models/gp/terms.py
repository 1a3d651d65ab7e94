"""The distances that a kernel is built from: one for each structure, and one for each factor."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from permbo.errors import PermboError
from permbo.models.gp.weights import Weights, learn
from permbo.models.runs import Runs
from permbo.models.structures.permutations import Precedence, Structure, Weighable, default_structures, mean_distance
from permbo.models.structures.sequences import Follows, Presence, sequence_structures
from permbo.orders import Floats, Ints, occurrences, padded, positions
from permbo.space import Categorical, Points, Space

Structures = Mapping[Structure, float] | Iterable[Structure]
_FACTOR_CHANCE = 0.9
_FEWEST_FOR_WEIGHTS, _WEIGHED_RUNS = 16, 300


def with_chances(structures: Structures) -> dict[Structure, float]:
    """Each structure with its prior probability of playing a part. A plain list gives each 1/2."""
    listed = structures if isinstance(structures, Iterable) else ()
    chances = dict(listed) if isinstance(listed, Mapping) else dict.fromkeys(listed, 0.5)
    if not chances or not all(isinstance(s, Structure) and 0 < p < 1 for s, p in chances.items()):
        raise PermboError(
            f"The structures are {structures!r}. Give a list of Structure objects, or a dict with a chance between "
            "0 and 1 for each."
        )
    return chances


def _located(space: Space, orders: Ints) -> tuple[Ints, Ints]:
    """The orders at the space's width, and where each component first occurs."""
    orders = padded(orders, space.width)
    return orders, positions(orders) if space.only_permutations else occurrences(orders, len(space.known)).first


def _mean_distance(structure: Structure, space: Space) -> float:
    """Between random orders, which include some of each make-up that earlier runs had."""
    if space.only_permutations:
        return mean_distance(structure, space.m)
    return _between_sequences(structure, space.without_factors, space.legacy)


@lru_cache(maxsize=256)
def _between_sequences(structure: Structure, space: Space, legacy: frozenset[tuple[int, ...]]) -> float:
    rng = np.random.default_rng(0)
    older = [Points(rng.permutation(x)) for x in (sorted(legacy) * 32)[:32]]
    orders = Points(space.rules.shape.sample(64 - len(older), rng, any_length=True)).join(*older).orders
    embedded = structure.embed(*_located(space, orders))
    return float(structure.distances(embedded, embedded).sum()) / (64 * 63) or 1.0


class Terms:
    """Each distance is scaled to be 1 on average between random runs."""

    def __init__(self, space: Space, structures: Structures | None = None) -> None:
        usual = default_structures(space.m) if space.only_permutations else sequence_structures(space)
        chances = usual if structures is None else with_chances(structures)
        for structure in chances:
            if not structure.for_sequences:
                space.require_permutations(f"The structure {type(structure).__name__}")
        self.space, self.structures = space, list(chances)
        self.weights: Weights | None = None
        self._feature_weights: dict[int, Floats] = {}
        self.chances = np.array([*chances.values(), *[_FACTOR_CHANCE] * len(space.factors)])
        self.keys = [*map(repr, chances), *(f"factor {name}" for name in space.factors)]
        self._scales = [_mean_distance(structure, space) for structure in chances] + [
            1 - 1 / len(f.choices) if isinstance(f, Categorical) else 1 / 6 for f in space.factors.values()
        ]

    def _linear(self) -> list[Weighable]:
        """The structures of the linear model in which weights are learnt."""
        return [Precedence()] if self.space.only_permutations else [Presence(), Follows()]

    def weigh(self, state: Mapping[str, Any] | None) -> None:
        """Take the weights that an earlier fit left, if any."""
        self.weights, self._feature_weights = (
            Weights.of(state, len(self.space.known) + len(self._linear()) + 1) if state else None,
            {},
        )

    def learn_weights(self, runs: Runs, steps: int) -> None:
        if len(runs.means) < _FEWEST_FOR_WEIGHTS or not any(isinstance(x, Weighable) for x in self.structures):
            return
        runs, linear = runs[runs.choose(_WEIGHED_RUNS)], self._linear()
        located, start = (
            _located(self.space, runs.points.orders),
            self.weights or Weights.of(None, len(self.space.known) + len(linear) + 1),
        )
        steps = max(steps, start.fewest_steps)
        features = {x: x.embed(*located) * (2 / _mean_distance(x, self.space.without_factors)) ** 0.5 for x in linear}
        self.weights, self._feature_weights = (
            learn(features, len(self.space.known), runs.means, runs.counts, start, steps),
            {},
        )

    def __len__(self) -> int:
        return len(self.keys)

    def embed(self, points: Points, terms: Iterable[int]) -> dict[int, Any]:
        located, blocks, count = (
            _located(self.space, points.orders),
            self.space.features(points.settings),
            len(self.structures),
        )
        return {t: self.structures[t].embed(*located) if t < count else blocks[t - count] for t in terms}

    def distances(self, left: dict[int, Any], right: dict[int, Any]) -> Floats:
        """Shape (terms, n_left, n_right)."""
        raw = [self._distance(term, left[term], right[term]) for term in left]
        scaled = np.empty((len(raw), *raw[0].shape))
        for term, distance, out in zip(left, raw, scaled, strict=True):
            np.multiply(distance, 1 / self._scales[term], out=out, dtype=float)
        return scaled

    def _distance(self, term: int, left: Any, right: Any) -> Floats:
        if term < len(self.structures):
            structure = self.structures[term]
            if self.weights is None or not isinstance(structure, Weighable):
                return structure.distances(left, right)
            if term not in self._feature_weights:
                self._feature_weights[term] = self.weights.for_features(structure, len(self.space.known))
            return structure.distances(left, right, self._feature_weights[term])
        return sum((left[:, [c]] - right[:, c]) ** 2 for c in range(left.shape[1]))  # type: ignore[return-value]

    def triangles(self, points: Points, terms: Iterable[int] | None = None) -> Floats:
        """The distances below the diagonal, of these terms or of all. One term at a time, to bound the memory."""
        below, located = np.flatnonzero(np.tri(len(points), k=-1)), _located(self.space, points.orders)
        result, blocks = np.zeros((len(self), len(below))), self.space.features(points.settings)
        for term in range(len(self)) if terms is None else terms:
            one = (
                self.structures[term].embed(*located)
                if term < len(self.structures)
                else blocks[term - len(self.structures)]
            )
            np.multiply(
                self._distance(term, one, one).take(below), 1 / self._scales[term], out=result[term], dtype=float
            )
        return result
