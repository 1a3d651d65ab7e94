"""What an earlier study stands for among the starts: its few best, mutually different runs."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np

from permbo.errors import FitError, Keyword, Message, PermboError
from permbo.record import Trial
from permbo.record.ranking import within_limits
from permbo.record.starts import Start
from permbo.space import Space
from permbo.space.earlier import share_out_of_line
from permbo.study.adapting import adapted, shared_steps

if TYPE_CHECKING:
    from permbo.analysis import Analysis, Suspect
    from permbo.study.study import Study

_RUNS_BORROWED = 3
_GOOD_SHARE = 0.25  # Only runs in this best share of an earlier study are taken for their difference.
_MOST_CANDIDATES = 100
_DIFFERENT = 0.25  # The distance at which a run is no longer a variant of another.
_LABELS_SHOWN = 6


def _by_observed_means(study: "Study", candidates: Sequence[Trial], suspects: Sequence["Suspect"]) -> list[Trial]:
    """A trial for each run of the candidates, best first by the mean of its believed measurements."""
    aim = study.aims[0]
    in_doubt = {(suspect.trial, suspect.replicate) for suspect in suspects if suspect.outcome == aim.name}
    trials: dict[object, Trial] = {}
    values: dict[object, list[float]] = {}
    for trial in candidates:
        replicates = [measurement for measurement in trial.all_measurements if measurement.outcome == aim.name]
        for replicate, measurement in enumerate(replicates, 1):
            if measurement.counts and (trial.id, replicate) not in in_doubt:
                trials.setdefault(trial.point, trial)
                values.setdefault(trial.point, []).append(measurement.value)
    return sorted(trials.values(), key=lambda trial: aim.loss(fmean(values[trial.point])))


def _by_the_model(study: "Study", analysis: "Analysis") -> list[Trial]:
    """A trial for each of the best allowed runs with a believed result, as the study recommends them."""
    trials = {trial.point: trial for trial in reversed(study.completed)}
    ranking = analysis.ranking(round(_MOST_CANDIDATES / _GOOD_SHARE))
    measured = [run for run in ranking if run.measurements]
    return [trials[run.order, tuple(run.settings.values())] for run in measured]


def _best_first(study: "Study") -> list[Trial]:
    """A trial for each of a study's believed runs, best first by its own goals.

    If its present plan allows too few, as just after a component was added, those from before the change follow.
    """
    try:
        analysis = study.analysis()
    except FitError:
        suspects = study.gross_suspects
        ranked = _by_observed_means(study, study.ranked, suspects)
    else:
        suspects = analysis.suspects
        ranked = _allowed_best_first(study, analysis)
    if len(ranked) < _RUNS_BORROWED:
        ranked += _by_observed_means(study, _outdated(study), suspects)
    return ranked


def _outdated(study: "Study") -> list[Trial]:
    """The trials that a study's present plan does not allow, less those whose results are outside a limit."""
    space = study.space
    outdated = [trial for trial in study.completed if space.objections_to(*trial.run)]
    return within_limits(outdated, study.all_outcomes)


def _allowed_best_first(study: "Study", analysis: "Analysis") -> list[Trial]:
    """A trial for each believed run that a study's plan allows, best first.

    Results are taken at their word, as a program's can be. With noise, shifts or several outcomes, the model ranks.
    """
    replicates_differ = analysis.replicated and analysis.noise > 0
    # A search that improves one run at a time looks like drift, so only shifts between real batches count.
    has_batches = 1 < len(analysis.block_effects()) <= len(study.completed) / 2
    if replicates_differ or (has_batches and analysis.shifted_by) or len(study.all_outcomes) > 1:
        return _by_the_model(study, analysis)
    return _by_observed_means(study, study.ranked, analysis.suspects)


def _distance(first: Trial, second: Trial, space: Space) -> float:
    """How unlike two earlier runs are in what the space shares with them, from 0 to 1.

    It is the share of the steps that do not line up, or the mean gap between the settings if that is more.
    """
    of_orders = share_out_of_line(shared_steps(first.order, space), shared_steps(second.order, space))
    if not space.factors:
        return of_orders
    fitted = [adapted(Start(*trial.run), space, turn=0) for trial in (first, second)]
    points = space.encode([start.order for start in fitted], [start.settings for start in fitted])
    gaps = [np.linalg.norm(columns[0] - columns[1]) for columns in space.features(points.settings)]
    return max(of_orders, float(np.mean(gaps)))


def _mutually_different(ranked: Sequence[Trial], space: Space) -> list[Trial]:
    """The best run, and then each time the best good one that differs from those before, or else that differs most."""
    by_what_is_shared: dict[object, Trial] = {}
    for trial in ranked:
        by_what_is_shared.setdefault((shared_steps(trial.order, space), *trial.settings.values()), trial)
    good = max(math.ceil(_GOOD_SHARE * len(ranked)), _RUNS_BORROWED)
    candidates = list(by_what_is_shared.values())[: min(good, _MOST_CANDIDATES)]
    chosen = [candidates[0]]
    differences = np.full(len(candidates), _DIFFERENT)  # From the nearest chosen run. More than that is no better.
    while len(chosen) < _RUNS_BORROWED:
        differences = np.minimum(differences, [_distance(chosen[-1], other, space) for other in candidates])
        if not differences.any():
            break
        chosen.append(candidates[int(differences.argmax())])
    return chosen


def _some_labels(space: Space) -> str:
    more = ", ..." if space.m > _LABELS_SHOWN else ""
    return ", ".join(map(str, space.labels[:_LABELS_SHOWN])) + more


def borrowed(earlier: "Study", source: str, space: Space) -> list[Start]:
    """An earlier study's few best, mutually different runs, best first, each adapted to the space.

    Args:
        earlier: The study, which is only read.
        source: What to call it: its path, or words such as "an earlier study".
        space: The space of the study that starts from it.
    """
    leave_it_out = Message("leave it out of {}", Keyword("start"))
    if not shared_steps(earlier.space.labels, space):
        cause = f"There is no component in common with {source}, which has {_some_labels(earlier.space)}."
        raise PermboError(cause, Message("Give the components the same names, or {}.", leave_it_out))
    ranked = [trial for trial in _best_first(earlier) if shared_steps(trial.order, space)]
    if not ranked:
        cause = f"In {source}, no run with any of these components has a result that is believed."
        raise PermboError(cause, Message("Tell its results first, or {}.", leave_it_out))
    chosen = _mutually_different(ranked, space)
    return [adapted(Start(*trial.run, source, trial.id), space, turn) for turn, trial in enumerate(chosen)]
