"""What is left to gain, and what to do about it."""

from dataclasses import dataclass, replace

import numpy as np

from permbo.errors import Keyword, Message
from permbo.orders import Floats

GO_ON = "go on"
CONFIRM = "confirm the leader"
STOP = "stop"

_ADVICE = {
    GO_ON: "Go on with new runs, if that much matters.",
    CONFIRM: Message(
        "Its closest rivals are runs already made, so confirm the leader: ask with {}.", Keyword("reruns", 2)
    ),
    STOP: "That is little beside the differences between runs, so you can stop.",
}
_CONFIDENCE = 0.95
_NEGLIGIBLE = 0.25  # Of the standard deviation between runs.
_SURE_OF_THE_LIMITS = 0.9  # The chance of meeting them that the recommended run needs before a study may stop.
_SHARE_TO_CONFIRM = 2 / 3  # Of the headroom. Where the measured runs hold this much, repeating them gains most.


@dataclass(frozen=True)
class Headroom:
    """How far the best run in the space may beat the recommended one, in the result's units: its simple regret.

    Attributes:
        mean: The expected gap.
        high: The gap that is not exceeded with a probability of 95%.
        advice: "go on", "confirm the leader" or "stop".
        judged: False while the model is too weak to say much, or the recommended run is in doubt.
        doubt: Why the recommended run has to be confirmed before any gap can be judged, or "" if it has not.
    """

    mean: float
    high: float
    advice: str
    judged: bool = True
    doubt: str = ""

    @property
    def statement(self) -> str:
        """The gap and the advice, in plain words."""
        if self.doubt:
            return self.doubt
        if not self.judged:
            return "It is too early to say how much is left to gain. Go on with new runs."
        gap = f"by about {self.mean:.2g}, and hardly by more than {self.high:.2g}"
        return Message("The best run may beat the recommended one {}. {}", gap, _ADVICE[self.advice])


def from_draws(losses: Floats, measured: int, spread: float, *, judged: bool) -> Headroom:
    """The headroom that joint draws of the posterior show.

    Args:
        losses: Of shape (draws, runs). The recommended run is first, then the other measured ones, then untried ones.
        measured: The number of measured runs, with the recommended one.
        spread: The standard deviation between runs, beside which a gap is large or small.
        judged: Whether the model is good enough for any advice but to go on.
    """
    recommended = losses[:, 0]
    gaps = recommended - losses.min(axis=1)
    gaps_to_measured = recommended - losses[:, :measured].min(axis=1)
    mean = float(gaps.mean())
    high = float(np.quantile(gaps, _CONFIDENCE))

    if not judged:
        advice = GO_ON
    elif high <= _NEGLIGIBLE * spread:
        advice = STOP
    elif gaps_to_measured.mean() >= _SHARE_TO_CONFIRM * mean:
        advice = CONFIRM
    else:
        advice = GO_ON
    return Headroom(mean, high, advice, judged)


def allowing_for_limits(headroom: Headroom, chance: float) -> Headroom:
    """The headroom, given the leader's chance of meeting the limits. A gap to a run that breaks them is moot."""
    if chance >= _SURE_OF_THE_LIMITS or not headroom.judged:
        return headroom
    doubt = f"The recommended run has only a {chance:.0%} chance of meeting the limits"
    if headroom.advice == GO_ON:
        return replace(headroom, judged=False, doubt=Message("{} {}.", headroom.statement, doubt))
    statement = Message("{}, so confirm it, and measure each outcome: ask with {}.", doubt, Keyword("reruns", 2))
    return replace(headroom, advice=CONFIRM, judged=False, doubt=statement)


def awaiting_rerun(headroom: Headroom, trial: int) -> Headroom:
    """The headroom while a suspect result of this trial would beat the recommended run, if it were true."""
    template = "How much is left to gain hangs on the suspect result of trial {}. Settle that first, or ask with {}."
    statement = Message(template, trial, Keyword("reruns", 1))
    return replace(headroom, advice=CONFIRM, judged=False, doubt=statement)


def awaiting_correction(headroom: Headroom, trial: int) -> Headroom:
    """The headroom while a suspect result of this trial would put the recommended run beyond a limit."""
    doubt = f"The recommended run breaks a limit if the suspect result of trial {trial} is true. Settle that first."
    return replace(headroom, advice=CONFIRM, judged=False, doubt=doubt)
