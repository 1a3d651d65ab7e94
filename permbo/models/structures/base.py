"""The base classes of structures."""

from abc import ABC, abstractmethod
from typing import Any

from numpy.typing import NDArray

from permbo.orders import Floats, Ints

#: An array of any type of number.
Array = NDArray[Any]


class Structure(ABC):
    """One way in which a response may depend on an order, given as a distance d between orders.

    The default model's kernel is a product of exp(-theta * d) over its structures, so that must be positive definite
    for every theta. It is for any squared Euclidean distance between features, and for any sum of absolute differences.
    The scale of d does not matter, since the model divides by its mean between random orders.

    Write a subclass as a frozen dataclass. It must be hashable, and its `repr` must be the same in every process, since
    a study stores its hyperparameters under that.
    """

    #: What `Study.structure` calls it. Structures may share a name.
    name: str = "custom"
    #: Whether it takes sequences: orders in which components are absent or recur.
    for_sequences = False

    @abstractmethod
    def embed(self, orders: Ints, where: Ints) -> Any:
        """Compute what `distances` needs to know of n orders, in any form.

        Args:
            orders: (n, steps) The component at each step. A short sequence ends in -1.
            where: (n, m) The position of each component. In a sequence that is its first step, or -1 if it is absent.
        """

    @abstractmethod
    def distances(self, left: Any, right: Any) -> Floats:
        """The distances between two results of `embed`, of shape (n_left, n_right)."""


class Weighable(Structure):
    """A structure in which some components may matter more than others.

    Its distance is a sum over features, each of which belongs to one component or to two. The model learns a weight for
    each component, and weighs a feature by the product of its owners' weights.
    """

    @abstractmethod
    def owners(self, m: int) -> tuple[Ints, ...]:
        """The components that each feature belongs to: one or two arrays, each of shape (features,)."""

    @abstractmethod
    def distances(self, left: Any, right: Any, weights: Floats | None = None) -> Floats:
        """The distances between two results of `embed`, of shape (n_left, n_right).

        `weights` has shape (features,) and mean 1. Without it, all features count alike.
        """
