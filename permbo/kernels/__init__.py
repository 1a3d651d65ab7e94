"""GPyTorch kernels on orders.

Inputs are float tensors of shape (..., n, steps) whose rows list the component at each step. Every distance
here is a squared Euclidean distance between features of the two orders. So exp(-theta * distance) is positive
definite, and the distances come from one matrix product.
"""

from permbo.kernels.base import DistanceKernel, log_scale
from permbo.kernels.permutations import (
    AdjacencyKernel,
    FootruleKernel,
    GapKernel,
    KendallKernel,
    MallowsKernel,
    PairPositionKernel,
    PositionKernel,
    SpearmanKernel,
)
from permbo.kernels.sequences import (
    CountKernel,
    FollowsKernel,
    LinksKernel,
    OccurrenceKernel,
    PresenceKernel,
    SequenceKernel,
    StepsKernel,
    SubsequenceKernel,
)

__all__ = [
    "AdjacencyKernel",
    "CountKernel",
    "DistanceKernel",
    "FollowsKernel",
    "FootruleKernel",
    "GapKernel",
    "KendallKernel",
    "LinksKernel",
    "MallowsKernel",
    "OccurrenceKernel",
    "PairPositionKernel",
    "PositionKernel",
    "PresenceKernel",
    "SequenceKernel",
    "SpearmanKernel",
    "StepsKernel",
    "SubsequenceKernel",
    "log_scale",
]
