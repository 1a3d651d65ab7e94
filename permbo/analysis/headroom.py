"""What is left to gain, and what to do about it."""

from dataclasses import dataclass

import numpy as np

from permbo.orders import Floats, Ints

GO_ON, CONFIRM, STOP = "go on", "confirm the leader", "stop"
_ADVICE = {
    GO_ON: "Go on with new runs, if that much matters.",
    CONFIRM: "Its closest rivals are runs already made, so confirm the leader: ask with `reruns=2`.",
    STOP: "That is little beside the differences between runs, so you can stop.",
}
_CONFIDENCE = 0.95
_NEGLIGIBLE = 0.25  # Of the standard deviation between runs.


@dataclass(frozen=True)
class Headroom:
    """How far the best run in the space may beat the recommended one: on average, and at most, in the result's units.

    `advice` is "go on", "confirm the leader" or "stop". `judged` is false while the model is too weak to say much.
    """

    mean: float
    high: float
    advice: str
    judged: bool = True

    @property
    def statement(self) -> str:
        if not self.judged:
            return "It is too early to say how much is left to gain. Go on with new runs."
        left = f"by about {self.mean:.2g}, and hardly by more than {self.high:.2g}"
        return f"The best run may beat the recommended one {left}. {_ADVICE[self.advice]}"


def from_draws(draws: Floats, measured: int, spread: float, *, judged: bool) -> Headroom:
    """`draws` has the recommended run first, then the other `measured` ones, then untried ones. Smaller is better."""
    gaps, among_measured = (draws[:, 0] - part.min(axis=1) for part in (draws, draws[:, :measured]))
    high = float(np.quantile(gaps, _CONFIDENCE))
    advice = (
        STOP if high <= _NEGLIGIBLE * spread else CONFIRM if among_measured.mean() >= gaps.mean() * 2 / 3 else GO_ON
    )
    return Headroom(float(gaps.mean()), high, advice if judged else GO_ON, judged)


def worth_repeating(draws: Floats, blocks: list[set[int]], count: int, *, tie_blocks: bool) -> Ints:
    """The measured runs whose repetition would help most. `draws` has the recommended one first.

    That one comes first. Then come the rivals that it could lose most to, and with `tie_blocks`, those from blocks
    that no rerun has yet, since a run that is measured in two blocks shows the shift between them.
    """
    threat = (draws[:, [0]] - draws).clip(0).mean(axis=0) - 1e-6 * draws.mean(axis=0)
    chosen, tied = [0], set(blocks[0])
    while len(chosen) < count:
        left = [k for k in range(len(blocks)) if k not in chosen]
        chosen.append(best := max(left, key=lambda k: (tie_blocks and not blocks[k] <= tied, threat[k])))
        tied |= blocks[best]
    return np.array(chosen)
