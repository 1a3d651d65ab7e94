"""A simulated assay to play with."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from permbo.record import Result, Trial
from permbo.space import Continuous, Space
from permbo.study import Study

NAME = "example assay"
SPACE = Space(
    ["Buffer", "Enzyme", "Cofactor", "Salt", "Substrate"], factors={"dose (mM)": Continuous(0.1, 2.0, step=0.1)}
)


def is_example(study: Study) -> bool:
    return bool(study.path and study.path.name.startswith(NAME)) and study.space == SPACE and not study.outcomes


def measure(trial: Trial) -> float:
    """The enzyme likes to meet its buffer and its cofactor before its substrate, at a middling dose."""
    at = trial.order.index
    activity = 40 + 14 * (at("Buffer") < at("Enzyme")) + 9 * (at("Cofactor") < at("Substrate")) + 2 * at("Substrate")
    return round(
        activity - 12 * (trial.settings["dose (mM)"] - 1.2) ** 2 + np.random.default_rng(trial.id).normal(0, 1.2), 1
    )


def run(study: Study, trials: Sequence[Trial]) -> None:
    study.tell_all(Result(measure(trial), trial.id) for trial in trials)


def create(path: Path) -> None:
    """Three batches made, and a fourth at the bench."""
    study = Study(SPACE, "maximize", path=path)
    for _ in range(3):
        run(study, study.ask_batch(6))
    study.ask_batch(4)
