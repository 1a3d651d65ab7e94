"""The distances that a kernel is built from: one for each structure, and one for each factor."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from permbo.errors import PermboError
from permbo.models.gp.weights import Weights, learn
from permbo.models.runs import Runs
from permbo.models.structures.amounts import Amounts, amount_structures, line_and_bend
from permbo.models.structures.base import Structure, Weighable
from permbo.models.structures.described import described_structures
from permbo.models.structures.metrics import squared_distances
from permbo.models.structures.permutations import Precedence, default_structures
from permbo.models.structures.scales import mean_distance_in, mean_distance_of_amounts, orders_and_positions
from permbo.models.structures.sequences import Follows, Presence, sequence_structures
from permbo.orders import Floats, Ints
from permbo.space import Categorical, Factor, Points, Space

#: Structures, with or without the prior probability that each plays a part.
Structures = Mapping[Structure, float] | Iterable[Structure]
#: Some points as the terms of a kernel see them, by the index of the term.
Embedding = dict[int, Any]

# The prior probability of playing a part.
_LISTED_STRUCTURE_CHANCE = 0.5
_FACTOR_CHANCE = 0.9
_TIED_FACTOR_CHANCE = 0.2  # The structures of amounts allow for most of what it does.

_UNIFORM_SQUARED_DISTANCE = 1 / 6  # The mean of (x - y)^2 for x and y that are uniform from 0 to 1.
_FEWEST_RUNS_FOR_WEIGHTS = 16
_MOST_RUNS_FOR_WEIGHTS = 300  # A Newton step costs the cube of this.


def with_chances(structures: Structures) -> dict[Structure, float]:
    """Check a user's structures, and give each with its prior probability of playing a part: 1/2 in a plain list."""
    chances: dict[Structure, float] = {}
    if isinstance(structures, Mapping):
        chances = dict(structures)
    elif isinstance(structures, Iterable):
        chances = dict.fromkeys(structures, _LISTED_STRUCTURE_CHANCE)

    all_valid = all(isinstance(structure, Structure) and 0 < chance < 1 for structure, chance in chances.items())
    if not chances or not all_valid:
        raise PermboError(
            f"The structures are {structures!r}.",
            "Give a list of Structure objects, or a dict with a chance between 0 and 1 for each.",
        )
    return chances


def _factor_chance(factor: Factor) -> float:
    """The prior probability that a factor's own term plays a part."""
    return _FACTOR_CHANCE if factor.of is None else _TIED_FACTOR_CHANCE


def _mean_factor_distance(factor: object) -> float:
    """The mean squared distance between the features of two random settings of a factor."""
    if isinstance(factor, Categorical):
        return 1 - 1 / len(factor.choices)
    return _UNIFORM_SQUARED_DISTANCE


class Terms:
    """The terms d[t] of the kernel exp(-sum of theta[t] * d[t]): structures, factors, and structures of amounts.

    Each is a distance, scaled to be 1 on average between random runs.

    Args:
        space: The space that the runs come from.
        structures: By default, the usual ones for permutations or for sequences.
        descriptors: The space's descriptors that are likeliest to matter. With any, the structures that go by
            descriptors are added to the others.
        by_block: The columns of the amounts that change only from block to block, as an oven's temperature does. So few
            of their settings are seen that a bend would pass for the blocks' own shifts. Their terms expect one.

    Attributes:
        structures: The structures alone, as a list.
        chances: (terms,) The prior probability that each term plays a part.
        described: The indices of the terms that go by descriptors.
        keys: The name under which each term's theta is stored.
        weights: How much each component matters, or None while all count alike.
    """

    def __init__(
        self,
        space: Space,
        structures: Structures | None = None,
        descriptors: Sequence[str] = (),
        by_block: Collection[int] = (),
    ) -> None:
        if structures is not None:
            chances = with_chances(structures)
        elif space.only_permutations:
            chances = default_structures(space.m)
        else:
            chances = sequence_structures(space)
        for structure in chances:
            if not structure.for_sequences:
                space.require_permutations(f"The structure {type(structure).__name__}")
        plain_count = len(chances)
        if descriptors:
            chances |= described_structures(space, descriptors)

        self.space = space
        self._by_block = by_block
        self.described = range(plain_count, len(chances))
        self.structures = list(chances)
        of_amounts = amount_structures(space)
        self._amount_structures = list(of_amounts)
        factor_chances = [_factor_chance(factor) for factor in space.factors.values()]
        self.chances = np.array([*chances.values(), *factor_chances, *of_amounts.values()])
        self.keys = [repr(structure) for structure in chances]
        self.keys += [f"factor {name}" for name in space.factors]
        self.keys += [f"amounts {structure.__name__}" for structure in of_amounts]
        self._mean_distances = [mean_distance_in(space, structure) for structure in chances]
        self._mean_distances += [_mean_factor_distance(factor) for factor in space.factors.values()]
        self._mean_distances += [mean_distance_of_amounts(space, structure) for structure in of_amounts]
        self.weights: Weights | None = None
        self._feature_weights: dict[int, Floats] = {}  # By term, as derived from `weights` so far.

    def __len__(self) -> int:
        return len(self.keys)

    def embed(self, points: Points, terms: Iterable[int]) -> Embedding:
        """What the `terms` with these indices need to know of the points, for `distances`."""
        orders, where = orders_and_positions(self.space, points.orders)
        factor_features = self._setting_features(points)
        return {term: self._embed_one(term, orders, where, factor_features) for term in terms}

    def distances(self, left: Embedding, right: Embedding) -> Floats:
        """(terms, n_left, n_right) The scaled distances, for the terms that `left` was embedded for."""
        unscaled = [self._unscaled_distances(term, left[term], right[term]) for term in left]
        scaled = np.empty((len(unscaled), *unscaled[0].shape))
        for term, distances, out in zip(left, unscaled, scaled, strict=True):
            np.multiply(distances, 1 / self._mean_distances[term], out=out, dtype=float)
        return scaled

    def triangles(self, points: Points, terms: Iterable[int] | None = None) -> Floats:
        """(all terms, n(n-1)/2) The scaled distances among n points: those below the diagonal, row by row.

        If `terms` is given, the rows of all other terms are 0.
        """
        if terms is None:
            terms = range(len(self))
        orders, where = orders_and_positions(self.space, points.orders)
        factor_features = self._setting_features(points)
        below_diagonal = np.flatnonzero(np.tri(len(points), k=-1))

        triangles = np.zeros((len(self), len(below_diagonal)))
        for term in terms:  # One at a time, to bound the memory.
            embedded = self._embed_one(term, orders, where, factor_features)
            triangle = self._unscaled_distances(term, embedded, embedded).take(below_diagonal)
            np.multiply(triangle, 1 / self._mean_distances[term], out=triangles[term], dtype=float)
        return triangles

    def _setting_features(self, points: Points) -> list[Floats]:
        """The features of n points, (n, columns), for each term that follows the structures."""
        features = self.space.features(points.settings)
        for column in self._by_block:
            features[column] = line_and_bend(features[column])
        if self._amount_structures:
            amounts = Amounts(self.space, points)
            features += [structure(amounts) for structure in self._amount_structures]
        return features

    def _embed_one(self, term: int, orders: Ints, where: Ints, factor_features: list[Floats]) -> Any:
        if term < len(self.structures):
            return self.structures[term].embed(orders, where)
        return factor_features[term - len(self.structures)]

    def _unscaled_distances(self, term: int, left: Any, right: Any) -> Floats:
        is_of_amounts = term >= len(self.structures) + len(self.space.factors)
        if is_of_amounts:
            return squared_distances(left, right, None)
        is_factor = term >= len(self.structures)
        if is_factor:
            squares = ((left[:, [column]] - right[:, column]) ** 2 for column in range(left.shape[1]))
            return np.asarray(sum(squares))

        structure = self.structures[term]
        if self.weights is None or not isinstance(structure, Weighable):
            return structure.distances(left, right)
        if term not in self._feature_weights:
            self._feature_weights[term] = self.weights.for_features(structure, len(self.space.known))
        return structure.distances(left, right, self._feature_weights[term])

    def restore_weights(self, state: Mapping[str, Any]) -> None:
        """Weigh the components as an earlier fit did, given its `Weights.state`."""
        self._set_weights(Weights.restored(state, self._log_count()))

    def learn_weights(self, runs: Runs, steps: int) -> None:
        """Improve the components' weights by `steps` Newton steps or more, if there are runs enough to learn from."""
        uses_weights = any(isinstance(structure, Weighable) for structure in self.structures)
        if not uses_weights or len(runs.means) < _FEWEST_RUNS_FOR_WEIGHTS:
            return

        runs = runs[runs.choose(_MOST_RUNS_FOR_WEIGHTS)]
        orders, where = orders_and_positions(self.space, runs.points.orders)
        features = {}
        for structure in self._linear_structures():
            # A mean squared distance is twice the total variance, so this brings that variance to 1.
            scale = (2 / mean_distance_in(self.space.without_factors, structure)) ** 0.5
            features[structure] = structure.embed(orders, where) * scale

        start = self.weights or Weights.even(self._log_count())
        steps = max(steps, start.fewest_steps)
        self._set_weights(learn(features, len(self.space.known), runs.means, runs.counts, start, steps))

    def _set_weights(self, weights: Weights) -> None:
        self.weights = weights
        self._feature_weights = {}

    def _linear_structures(self) -> list[Weighable]:
        """The structures of the linear model in which the weights are learnt."""
        if self.space.only_permutations:
            return [Precedence()]
        return [Presence(), Follows()]

    def _log_count(self) -> int:
        """The length of `Weights.logs`: one for each component, each linear structure, and the noise."""
        return len(self.space.known) + len(self._linear_structures()) + 1
