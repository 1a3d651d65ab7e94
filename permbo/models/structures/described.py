"""The ways in which a response may depend on a run through the descriptors of its components.

Let F be a run's matrix of precedence, adjacency, position or presence, and C = L L' a similarity between components.
The features are L' F L, or F L where only one side of F is a component. Runs that differ only by components which are
alike are then close, so what is learnt of one component carries over to the others. The structures that know no
descriptors are the case of a diagonal C, which holds the components' weights.

All of these take permutations and sequences alike.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from permbo.models.structures.base import Structure
from permbo.models.structures.similarity import Similarity, columns_of
from permbo.orders import EMPTY, Floats, Ints
from permbo.space import Space

_FADING = 0.6  # From each step to the next, as in `Ends`.


@dataclass(frozen=True)
class Described(Structure):
    """The squared distance between features that come from descriptors.

    Attributes:
        similarity: The descriptors that it goes by.
        linear: Whether the response is linear in each component's descriptors. Otherwise it is any smooth function.
    """

    similarity: Similarity
    linear: bool = False
    for_sequences = True

    @abstractmethod
    def features(self, orders: Ints) -> Floats:
        """The features of n runs, of shape (n, ...)."""

    @property
    def basis(self) -> Floats:
        """(m + 1, rank) The matrix L, with a last row of zeros."""
        return self.similarity.linear_basis if self.linear else self.similarity.smooth_basis

    def rows(self, orders: Ints) -> Floats:
        """(n, steps, rank) The row of L of the component at each step, and zeros after a run's end."""
        return self.basis.take(orders, axis=0)

    def embed(self, orders: Ints, where: Ints) -> Floats:
        """(n, features + 2) The features, then their sum of squares, and then a 1."""
        features = self.features(orders)
        features = features.reshape(len(orders), math.prod(features.shape[1:]))
        embedded = np.ones((len(orders), features.shape[1] + 2))
        embedded[:, :-2] = features
        embedded[:, -2] = np.einsum("ij,ij->i", features, features)
        return embedded

    def distances(self, left: Floats, right: Floats) -> Floats:
        # One matrix product gives all of -2 x.y + |x|^2 + |y|^2.
        partner = -2 * right
        partner[:, -2] = 1
        partner[:, -1] = right[:, -2]
        return left @ partner.T


@cache
def _line_and_parabola(steps: int) -> Floats:
    """(2, steps) Each has mean 0."""
    line = np.linspace(-1, 1, steps)
    return np.stack([line, line**2 - np.mean(line**2)])


@cache
def _weights_of_ends(steps: int) -> Floats:
    """(steps + 1, 4, steps) For a run of each length: its first step, its last, and weights that fade from each."""
    from_first, from_last = np.broadcast_arrays(np.arange(steps), np.arange(-1, steps)[:, None] - np.arange(steps))
    return np.stack([from_first == 0, from_last == 0, _FADING**from_first, _FADING ** from_last.clip(0)], axis=1)


def _lengths(orders: Ints) -> Ints:
    """(n,) The number of steps of each run."""
    return (orders != EMPTY).sum(axis=1)


@dataclass(frozen=True)
class PresenceBy(Described):
    """What sort of components are present: the sum of their rows."""

    name: str = field(default="presence", kw_only=True, repr=False)

    def features(self, orders: Ints) -> Floats:
        return self.rows(orders).sum(axis=1)


@dataclass(frozen=True)
class ShiftBy(Described):
    """What sort of components come early, or in the middle: their rows, weighed by a line and by a parabola."""

    name: str = field(default="shift", kw_only=True, repr=False)

    def features(self, orders: Ints) -> Floats:
        return _line_and_parabola(orders.shape[1]) @ self.rows(orders)


@dataclass(frozen=True)
class EndsBy(Described):
    """What sort of component is first and what sort last, and the same with weights that fade away from each end."""

    name: str = field(default="ends", kw_only=True, repr=False)

    def features(self, orders: Ints) -> Floats:
        return _weights_of_ends(orders.shape[1])[_lengths(orders)] @ self.rows(orders)


@dataclass(frozen=True)
class PrecedenceBy(Described):
    """What sort of component comes before what sort. L has a constant column too, for "before anything"."""

    name: str = field(default="precedence", kw_only=True, repr=False)

    def features(self, orders: Ints) -> Floats:
        basis = np.insert(self.basis, 0, 1, axis=1)
        basis[EMPTY] = 0
        rows = basis.take(orders, axis=0)
        earlier = np.tri(orders.shape[1], k=-1) @ rows  # At each step, the sum of the rows before it.
        return earlier.swapaxes(1, 2) @ rows


@dataclass(frozen=True)
class AdjacencyBy(Described):
    """What sort of component comes right before what sort, or without `directed`, right next to it."""

    name: str = field(default="adjacency", kw_only=True, repr=False)
    directed: bool = True

    def features(self, orders: Ints) -> Floats:
        rows = self.rows(orders)
        links = rows[:, :-1].swapaxes(1, 2) @ rows[:, 1:]
        if self.directed:
            return links
        return links + links.swapaxes(1, 2)


@dataclass(frozen=True)
class PathLength(Described):
    """How unlike its neighbour each component is, summed along the run, as in a tour or a series of changeovers.

    It has few features, so a handful of runs reveal it. The link from the last step back to the first counts half,
    give or take a half, which serves both paths and round trips.
    """

    name: str = field(default="adjacency", kw_only=True, repr=False)
    linear: bool = field(default=False, init=False, repr=False)

    def features(self, orders: Ints) -> Floats:
        distances = self.similarity.distances
        size = len(distances)
        links = orders[:, :-1] % size * size + orders[:, 1:] % size  # As rows of the flattened table.
        legs = distances.reshape(size * size, -1).take(links, axis=0)
        path = np.ones(links.shape[1]) @ legs
        last = orders[np.arange(len(orders)), _lengths(orders) - 1]
        half_way_back = distances[last, orders[:, 0]] / 2
        return np.hstack([path + half_way_back, half_way_back])


def has_choice(space: Space) -> bool:
    """Whether runs differ in what they are made of, and not only in its order."""
    shape = space.rules.shape
    return bool((shape.least < shape.most).any() or space.legacy)


def _of_one(similarity: Similarity, space: Space) -> dict[Structure, float]:
    """The structures of a single descriptor, with their prior probabilities."""
    chances: dict[Structure, float] = {
        ShiftBy(similarity): 0.1,
        PathLength(similarity): 0.1,
        AdjacencyBy(similarity): 0.05,
    }
    if has_choice(space):
        chances[PresenceBy(similarity)] = 0.2
    return chances


def _of_several(similarity: Similarity, space: Space) -> dict[Structure, float]:
    """The structures in which descriptors act together, with their prior probabilities."""
    chances: dict[Structure, float] = {
        ShiftBy(similarity, linear=True): 0.2,
        ShiftBy(similarity): 0.15,
        PrecedenceBy(similarity, linear=True): 0.2,
        PrecedenceBy(similarity): 0.15,
        AdjacencyBy(similarity, linear=True): 0.1,
        AdjacencyBy(similarity): 0.08,
        AdjacencyBy(similarity, directed=False): 0.08,
        EndsBy(similarity): 0.08,
        PathLength(similarity): 0.2,
    }
    if has_choice(space):
        chances[PresenceBy(similarity, linear=True)] = 0.3
        chances[PresenceBy(similarity)] = 0.5
    return chances


def described_structures(space: Space, shortlist: Sequence[str]) -> dict[Structure, float]:
    """The structures for a space's descriptors, each with its prior probability of playing a part, given that any does.

    Args:
        space: A space with descriptors that tell its components apart.
        shortlist: The descriptors that get structures of their own. If the results picked them from a longer list, they
            may fit by luck, so their chances shrink by the share that was picked.
    """
    names = tuple(columns_of(space))
    chances = _of_several(Similarity.of(space, "all", names), space)

    of_the_shortlist: dict[Structure, float] = {}
    for name in shortlist:
        of_the_shortlist |= _of_one(Similarity.of(space, f"only {name}", (name,)), space)
    if len(shortlist) < len(names):
        of_the_shortlist |= _of_several(Similarity.of(space, "shortlist", tuple(sorted(shortlist))), space)
    share = len(shortlist) / len(names)
    return chances | {structure: share * chance for structure, chance in of_the_shortlist.items()}
