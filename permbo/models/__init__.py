"""Models of the response. Only `BotorchGP` needs torch."""

from typing import TYPE_CHECKING

from permbo._support.lazy import lazy
from permbo.models.base import Surrogate
from permbo.models.gp.model import StructuredGP
from permbo.models.structures.base import Structure
from permbo.models.structures.permutations import (
    Adjacency,
    Ends,
    Gap,
    PairPosition,
    Position,
    Precedence,
    Shift,
    default_structures,
)
from permbo.models.structures.sequences import (
    Count,
    Follows,
    Links,
    Occurrence,
    Presence,
    Steps,
    Subsequences,
    sequence_structures,
)

if TYPE_CHECKING:
    from permbo.models.botorch.gp import BotorchGP
    from permbo.models.classical import Fit, compare, regress
    from permbo.models.classical.pwo import PWORegression
else:
    __getattr__ = lazy(
        __name__,
        {
            "BotorchGP": "botorch.gp",
            "Fit": "classical",
            "PWORegression": "classical.pwo",
            "compare": "classical",
            "regress": "classical",
        },
    )

__all__ = [
    "Adjacency",
    "BotorchGP",
    "Count",
    "Ends",
    "Fit",
    "Follows",
    "Gap",
    "Links",
    "Occurrence",
    "PWORegression",
    "PairPosition",
    "Position",
    "Precedence",
    "Presence",
    "Shift",
    "Steps",
    "Structure",
    "StructuredGP",
    "Subsequences",
    "Surrogate",
    "compare",
    "default_structures",
    "regress",
    "sequence_structures",
]
