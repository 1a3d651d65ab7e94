"""Order-of-addition designs, and the criteria that judge them. A design is an (n, m) array of orders."""

from permbo.designs.foldover import fsa_kd
from permbo.designs.measures import (
    Bounds,
    Criteria,
    bounds,
    criteria,
    d_efficiency,
    distance_counts,
    is_foldover,
    min_position_distance,
    min_row_distance,
    pwo_estimable,
    pwo_matrix,
    pwo_shortfall,
)
from permbo.orders import kendall_distances

__all__ = [
    "Bounds",
    "Criteria",
    "bounds",
    "criteria",
    "d_efficiency",
    "distance_counts",
    "fsa_kd",
    "is_foldover",
    "kendall_distances",
    "min_position_distance",
    "min_row_distance",
    "pwo_estimable",
    "pwo_matrix",
    "pwo_shortfall",
]
