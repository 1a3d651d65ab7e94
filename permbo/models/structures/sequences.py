"""The ways in which a response may depend on a sequence, in which components may be absent or recur.

Each has a GPyTorch twin in `permbo.kernels`. `where` holds each component's first step, or -1.
"""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from permbo._support.jit import jit
from permbo.models.structures.permutations import Array, Structure, Weighable, squared_distances
from permbo.orders import EMPTY, Floats, Ints, occurrences
from permbo.space import Space


class _Features(Weighable):
    """The squared distance between features that are small whole numbers. By default each component has one."""

    for_sequences = True

    @abstractmethod
    def features(self, orders: Ints, m: int) -> Array: ...

    def embed(self, orders: Ints, where: Ints) -> Array:
        features = self.features(orders, where.shape[1]).reshape(len(orders), -1)
        small = features.max(initial=0) <= 3  # Weighted sums of their squares are then exact in single precision.
        return features.astype(np.float32 if small else float, copy=False)

    def owners(self, m: int) -> tuple[Ints, ...]:
        return (np.arange(m),)

    def distances(self, left: Array, right: Array, weights: Floats | None = None) -> Floats:
        return squared_distances(left, right, weights)


@dataclass(frozen=True)
class Presence(_Features):
    """Which components are present: `PresenceKernel`."""

    name: str = field(default="presence", kw_only=True)

    def features(self, orders: Ints, m: int) -> Array:
        return occurrences(orders, m).counts > 0


@dataclass(frozen=True)
class Count(_Features):
    """How often each component occurs: `CountKernel`."""

    name: str = field(default="count", kw_only=True)

    def features(self, orders: Ints, m: int) -> Array:
        return occurrences(orders, m).counts


@dataclass(frozen=True)
class Follows(_Features):
    """For each a and b, whether some a comes before some b: `FollowsKernel`."""

    name: str = field(default="precedence", kw_only=True)

    def owners(self, m: int) -> tuple[Ints, ...]:
        return np.divmod(np.arange(m * m), m)

    def features(self, orders: Ints, m: int) -> Array:
        _, first, last = occurrences(orders, m)
        return (
            np.where(first < 0, orders.shape[1], first).astype(np.int16)[:, :, None] < last.astype(np.int16)[:, None, :]
        )


@dataclass(frozen=True)
class Links(_Features):
    """How often each component is right next to each: `LinksKernel`. With `ends`, the start and the end count too."""

    name: str = field(default="adjacency", kw_only=True)
    directed: bool = True
    ends: bool = True

    def owners(self, m: int) -> tuple[Ints, ...]:
        first, second = (side - 1 for side in np.divmod(np.arange((m + 1) ** 2), m + 1))
        return np.where(first < 0, second, first).clip(0), np.where(second < 0, first, second).clip(0)

    def features(self, orders: Ints, m: int) -> Array:
        ring = np.pad(orders, ((0, 0), (1, 1)), constant_values=EMPTY) + 1
        a, b = ring[:, :-1], ring[:, 1:]
        rows, steps = np.nonzero(a + b > 0 if self.ends else a * b > 0)
        a, b = a[rows, steps], b[rows, steps]
        a, b = (a, b) if self.directed else (np.minimum(a, b), np.maximum(a, b))
        links = np.zeros((len(orders), m + 1, m + 1), dtype=np.float32)
        np.add.at(links.reshape(-1), (rows * (m + 1) + a) * (m + 1) + b, np.float32(1))
        return links


@dataclass(frozen=True)
class Occurrence(_Features):
    """How early each component first occurs, or how late it `last` does: `OccurrenceKernel`. Absence is the far end."""

    name: str = field(default="shift", kw_only=True)
    last: bool = False

    def features(self, orders: Ints, m: int) -> Array:
        counts, first, last = occurrences(orders, m)
        away = counts.sum(axis=1, keepdims=True) - 1 - last if self.last else first
        return np.where(counts > 0, orders.shape[1] - away, 0)


@dataclass(frozen=True)
class Steps(_Features):
    """Which component takes exactly which step: `StepsKernel`."""

    name: str = field(default="position", kw_only=True)

    def features(self, orders: Ints, m: int) -> Array:
        return orders[:, :, None] == np.arange(m)

    def distances(self, left: Array, right: Array, weights: Floats | None = None) -> Floats:
        return squared_distances(left, right, None if weights is None else np.resize(weights, left.shape[1]))


@jit
def _shared_subsequences(left: Ints, right: Ints, decay: float, depth: int, paired: bool) -> Floats:
    """The dynamic programme of Lodhi et al. (2002). With `paired`, each left row meets only its own right row."""
    count = 1 if paired else len(right)
    result, columns, width = np.zeros((len(left), count)), right.T.copy(), right.shape[1]
    for n in range(len(left)):
        # [d, j]: the common subsequences of d + 1 steps that end before step j, decayed by the gaps up to there.
        sums, total = np.zeros((depth, width + 1, count)), result[n]
        for i in range(left.shape[1]):
            mine = left[n, i]
            for d in range(depth - 1 if mine >= 0 else -1, -1, -1):
                running = np.zeros(count)
                for j in range(width):
                    theirs = columns[j, n : n + 1] if paired else columns[j]
                    shorter, own = sums[max(d - 1, 0), j], sums[d, j + 1]
                    for k in range(count):
                        new = (shorter[k] if d else 1.0) if theirs[k] == mine else 0.0
                        total[k] += new
                        running[k] = decay * running[k] + new
                        own[k] = decay * own[k] + running[k]
    return result


@dataclass(frozen=True)
class Subsequences(Structure):
    """Shared subsequences of up to `depth` steps, each gap costing a factor `decay`: `SubsequenceKernel`.

    It is the normalized string kernel of BOSS (Moss et al. 2020) and BOiLS (Grosnit et al. 2022), as a distance.
    """

    name: str = field(default="subsequence", kw_only=True)
    decay: float = 0.7
    depth: int = 3
    for_sequences = True

    def embed(self, orders: Ints, where: Ints) -> tuple[Ints, Floats]:
        orders = np.ascontiguousarray(orders)
        return orders, np.sqrt(_shared_subsequences(orders, orders, self.decay, self.depth, True))

    def distances(self, left: tuple[Ints, Floats], right: tuple[Ints, Floats]) -> Floats:
        shared = _shared_subsequences(left[0], right[0], self.decay, self.depth, False)
        return np.maximum(1 - shared / left[1] / right[1].T, 0)


def sequence_structures(space: Space) -> dict[Structure, float]:
    """Each structure with its prior probability of playing a part."""
    shape = space.rules.shape
    counted: dict[Structure, float] = {Count(): 0.5} if shape.most.max() > 1 else {}
    return {
        Follows(): 0.5,
        Presence(): 0.7,
        **counted,
        Occurrence(): 0.3,
        Occurrence(last=True): 0.3,
        Steps(): 0.2,
        Links(): 0.2,
        Links(directed=False): 0.1,
        Links(directed=False, ends=False): 0.1,
        Subsequences(depth=2): 0.1,
    }
