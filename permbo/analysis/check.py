"""Whether the model can be trusted."""

from dataclasses import dataclass

from permbo.orders import Floats

FEW_RUNS = 8


@dataclass(frozen=True)
class Check:
    """Each run as the other runs predict it. The kernels are those learnt from all runs, which flatters a little.

    Any shift of blocks or drift is taken out of `observed` and `predicted` alike, and so earns no credit. `q2` is
    the share of the remaining variance that is predicted, and `coverage` the share of results within `margin`.
    """

    observed: Floats
    predicted: Floats
    margin: Floats
    q2: float
    coverage: float

    @property
    def trusted(self) -> bool:
        return len(self.observed) >= FEW_RUNS and self.q2 >= 0.6 and self.coverage >= 0.8

    @property
    def is_a_guide(self) -> bool:
        return len(self.observed) >= FEW_RUNS and self.q2 >= 0.3

    @property
    def statement(self) -> str:
        n = len(self.observed)
        if n < FEW_RUNS:
            return f"The model cannot be trusted yet: {n} different runs are too few to check it. Make more runs."
        evidence = (
            f"With each run left out in turn, it predicts {max(self.q2, 0):.0%} of the variation between the {n} "
            f"runs, and {self.coverage:.0%} of the results fall within its 95% intervals."
        )
        if self.trusted:
            return f"The model can be trusted. {evidence}"
        if self.is_a_guide:
            return f"The model is only a rough guide so far. {evidence} More runs should sharpen it."
        return f"The model cannot be trusted yet. {evidence} Go by the results observed, and make more runs."
