"""The ways in which a response may depend on a sequence, in which components may be absent or recur.

Each has a GPyTorch twin in `permbo.kernels`.
"""

from abc import abstractmethod
from dataclasses import dataclass, field

import numpy as np

from permbo._support.jit import jit
from permbo.models.structures.base import Array, Structure, Weighable
from permbo.models.structures.metrics import squared_distances
from permbo.orders import EMPTY, Floats, Ints, occurrences
from permbo.space import Space

_LARGEST_SINGLE_FEATURE = 3  # Up to this, weighted sums of squared features are exact in single precision.


class _Features(Weighable):
    """The squared distance between features that are small whole numbers. By default each component has one."""

    for_sequences = True

    @abstractmethod
    def features(self, orders: Ints, m: int) -> Array:
        """The features of n sequences over m components, of shape (n, ...)."""

    def embed(self, orders: Ints, where: Ints) -> Array:
        m = where.shape[1]
        features = self.features(orders, m).reshape(len(orders), -1)
        if features.max(initial=0) <= _LARGEST_SINGLE_FEATURE:
            return features.astype(np.float32, copy=False)
        return features.astype(float, copy=False)

    def owners(self, m: int) -> tuple[Ints, ...]:
        return (np.arange(m),)

    def distances(self, left: Array, right: Array, weights: Floats | None = None) -> Floats:
        return squared_distances(left, right, weights)


@dataclass(frozen=True)
class Presence(_Features):
    """Which components are present, as in `PresenceKernel`."""

    name: str = field(default="presence", kw_only=True)

    def features(self, orders: Ints, m: int) -> Array:
        return occurrences(orders, m).counts > 0


@dataclass(frozen=True)
class Count(_Features):
    """How often each component occurs, as in `CountKernel`."""

    name: str = field(default="count", kw_only=True)

    def features(self, orders: Ints, m: int) -> Array:
        return occurrences(orders, m).counts


@dataclass(frozen=True)
class Follows(_Features):
    """For each a and b, whether some a comes before some b, as in `FollowsKernel`."""

    name: str = field(default="precedence", kw_only=True)

    def owners(self, m: int) -> tuple[Ints, ...]:
        return np.divmod(np.arange(m * m), m)

    def features(self, orders: Ints, m: int) -> Array:
        """(n, m, m)"""
        _, first, last = occurrences(orders, m)
        past_the_end = orders.shape[1]
        first = np.where(first < 0, past_the_end, first)  # An absent component comes before nothing.
        return first.astype(np.int16)[:, :, None] < last.astype(np.int16)[:, None, :]


@dataclass(frozen=True)
class Links(_Features):
    """How often each component is right next to each, as in `LinksKernel`.

    With `directed`, A then B differs from B then A. With `ends`, the links to the start and to the end count too.
    """

    name: str = field(default="adjacency", kw_only=True)
    directed: bool = True
    ends: bool = True

    def owners(self, m: int) -> tuple[Ints, ...]:
        rows, columns = np.divmod(np.arange((m + 1) ** 2), m + 1)
        # A link to an end belongs twice to its one component. That between the two ends never occurs.
        first = np.where(rows == 0, columns, rows) - 1
        second = np.where(columns == 0, rows, columns) - 1
        return first.clip(0), second.clip(0)

    def features(self, orders: Ints, m: int) -> Array:
        """(n, m + 1, m + 1) The count of each link. Index 0 is the start or the end, and c + 1 is component c."""
        nodes = np.pad(orders, ((0, 0), (1, 1)), constant_values=EMPTY) + 1
        sources = nodes[:, :-1]
        targets = nodes[:, 1:]
        is_link = (sources > 0) | (targets > 0)
        if not self.ends:
            is_link &= (sources > 0) & (targets > 0)
        rows, steps = np.nonzero(is_link)
        sources = sources[rows, steps]
        targets = targets[rows, steps]
        if not self.directed:
            lower = np.minimum(sources, targets)
            targets = np.maximum(sources, targets)
            sources = lower

        counts = np.zeros((len(orders), m + 1, m + 1), dtype=np.float32)
        cells = (rows * (m + 1) + sources) * (m + 1) + targets
        np.add.at(counts.reshape(-1), cells, np.float32(1))
        return counts


@dataclass(frozen=True)
class Occurrence(_Features):
    """How early each component first occurs, or how late it `last` does, as in `OccurrenceKernel`.

    An absent component counts as beyond the far end.
    """

    name: str = field(default="shift", kw_only=True)
    last: bool = False

    def features(self, orders: Ints, m: int) -> Array:
        counts, first, last = occurrences(orders, m)
        if self.last:
            lengths = counts.sum(axis=1, keepdims=True)
            steps_from_the_edge = lengths - 1 - last
        else:
            steps_from_the_edge = first
        return np.where(counts > 0, orders.shape[1] - steps_from_the_edge, 0)


@dataclass(frozen=True)
class Steps(_Features):
    """Which component takes exactly which step, as in `StepsKernel`."""

    name: str = field(default="position", kw_only=True)

    def features(self, orders: Ints, m: int) -> Array:
        """(n, steps, m) One-hot."""
        return orders[:, :, None] == np.arange(m)

    def distances(self, left: Array, right: Array, weights: Floats | None = None) -> Floats:
        if weights is not None:
            weights = np.resize(weights, left.shape[1])  # The components' weights, repeated for each step.
        return squared_distances(left, right, weights)


@jit
def _string_kernel(left: Ints, right: Ints, decay: float, depth: int, paired: bool) -> Floats:
    """Count shared subsequences of up to `depth` steps, by the dynamic programme of Lodhi et al. (2002).

    Each gap in a subsequence costs a factor `decay`. The result has shape (n_left, n_right). With `paired`, each left
    row meets only the right row of the same index, and the shape is (n_left, 1).
    """
    partners = 1 if paired else len(right)
    width = right.shape[1]
    right_steps = right.T.copy()  # So that the innermost loop, over partners, vectorizes.
    kernel = np.zeros((len(left), partners))
    for row in range(len(left)):
        # [d, j]: the shared subsequences of d + 1 steps that end before step j, decayed by the gaps up to there.
        prefix_sums = np.zeros((depth, width + 1, partners))
        totals = kernel[row]
        for i in range(left.shape[1]):
            component = left[row, i]
            if component == EMPTY:
                continue
            for d in range(depth - 1, -1, -1):  # Longest first, since each extends the shorter ones of earlier steps.
                running = np.zeros(partners)
                for j in range(width):
                    theirs = right_steps[j, row : row + 1] if paired else right_steps[j]
                    shorter = prefix_sums[max(d - 1, 0), j]
                    current = prefix_sums[d, j + 1]
                    for k in range(partners):
                        ending_here = 0.0
                        if theirs[k] == component:
                            ending_here = shorter[k] if d > 0 else 1.0
                        totals[k] += ending_here
                        running[k] = decay * running[k] + ending_here
                        current[k] = decay * current[k] + running[k]
    return kernel


@dataclass(frozen=True)
class Subsequences(Structure):
    """Shared subsequences of up to `depth` steps, each gap costing a factor `decay`, as in `SubsequenceKernel`.

    The distance is 1 minus the normalized string kernel of BOSS (Moss et al. 2020) and BOiLS (Grosnit et al. 2022).
    """

    name: str = field(default="subsequence", kw_only=True)
    decay: float = 0.7
    depth: int = 3
    for_sequences = True

    def embed(self, orders: Ints, where: Ints) -> tuple[Ints, Floats]:
        """The orders, and their norms under the string kernel, of shape (n, 1)."""
        orders = np.ascontiguousarray(orders)
        squared_norms = _string_kernel(orders, orders, self.decay, self.depth, paired=True)
        return orders, np.sqrt(squared_norms)

    def distances(self, left: tuple[Ints, Floats], right: tuple[Ints, Floats]) -> Floats:
        left_orders, left_norms = left
        right_orders, right_norms = right
        kernel = _string_kernel(left_orders, right_orders, self.decay, self.depth, paired=False)
        return np.maximum(1 - kernel / left_norms / right_norms.T, 0)


def sequence_structures(space: Space) -> dict[Structure, float]:
    """The structures for a space of sequences, each with its prior probability of playing a part.

    Sampling starts from a kernel that has only the first.
    """
    chances: dict[Structure, float] = {
        Follows(): 0.5,
        Presence(): 0.7,
        Count(): 0.5,
        Occurrence(): 0.3,
        Occurrence(last=True): 0.3,
        Steps(): 0.2,
        Links(): 0.2,
        Links(directed=False): 0.1,
        Links(directed=False, ends=False): 0.1,
        Subsequences(depth=2): 0.1,
    }
    can_recur = space.rules.shape.most.max() > 1
    if not can_recur:
        del chances[Count()]  # It would be the same as presence.
    return chances
