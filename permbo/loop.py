"""Running a study against a function, one evaluation at a time or several at once."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from permbo.errors import MAX_TRIALS, PermboError, SpaceExhausted, warn, whole_number
from permbo.progress import progress_bar
from permbo.results import measurements
from permbo.space import Space, SpaceLike, as_space
from permbo.study import STRATEGIES, PathLike, Study
from permbo.trials import State, Trial

if TYPE_CHECKING:
    from permbo.strategies import Strategy

Objective = Callable[..., Any]


class TrialFailed(Exception):
    """Raise this in an objective to fail one trial with a message. The loop goes on."""


class StopStudy(Exception):
    """Raise this in a callback to end the loop early. Evaluations that are running are awaited and stored."""


class _Carried(Study):
    """A study as an error carries it. It pickles without its strategy object, so the error can leave a process."""

    def __init__(self, study: Study) -> None:
        vars(self).update(vars(study))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_strategy": self.strategy}


class _Inline(Executor):
    """Evaluates at once, in the caller's thread."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class _Loop:
    """Keeps `workers` evaluations running until the study holds `budget` finished trials."""

    def __init__(self, study: Study, objective: Objective, executor: Executor, workers: int) -> None:
        self.study, self.objective, self.executor, self.workers = study, objective, executor, workers
        self.running: dict[Future[Any], Trial] = {}
        self.unfinished = deque(study.pending)  # Left by an interrupted loop.
        self.exhausted = False

    def spent(self) -> int:
        return sum(trial.state in (State.COMPLETED, State.FAILED) for trial in self.study.trials)

    def fill(self, budget: int) -> None:
        while len(self.running) < min(self.workers, budget - self.spent()):
            try:
                trial = self.unfinished.popleft() if self.unfinished else self.study.ask()
            except SpaceExhausted:
                self.exhausted = True
                return
            # Bound here, or an executor could take a factor's name for one of its own keywords.
            self.running[self.executor.submit(partial(self.objective, trial.order, **trial.settings))] = trial

    def record(self, future: Future[Any]) -> Trial:
        trial = self.running.pop(future)
        try:
            if isinstance(result := future.result(), tuple):  # Elsewhere, a mean and its error, or two objectives.
                raise PermboError(f"The objective returned {result}. Return one number, or a list of replicates.")
            values = measurements(result)
        except Exception as error:
            # Dask gives up on a task that has killed several workers: the order's fault, and not the loop's.
            if not isinstance(error, TrialFailed) and type(error).__name__ != "KilledWorker":
                raise
            return self.study.fail(trial, str(error))
        return self.study.tell(trial, values, replicate=True)

    def salvage(self, patient: bool) -> None:
        """After an error, keep what has finished, and if `patient`, what is still running."""
        if patient:
            wait([future for future in self.running if not future.cancel()])
        for future in list(self.running):
            if future.done():
                with suppress(Exception):
                    self.record(future)
            else:
                future.cancel()


def optimize(
    study: Study,
    objective: Objective,
    budget: int,
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
    callback: Callable[[Trial], None] | None = None,
) -> Study:
    """Evaluate until the study has `budget` completed or failed trials. Pending trials are run first.

    `callback` gets each finished trial, and may raise `StopStudy`. If anything else is raised, the exception carries
    the study as `error.study`. Running evaluations are awaited first, except after Ctrl-C; those stay pending.
    """
    workers = _check_loop(objective, budget, study.space.size, executor, workers)
    study.budget = budget
    with ExitStack() as stack:
        if executor is None:
            executor = _Inline() if workers == 1 else ThreadPoolExecutor(workers)
            stack.callback(executor.shutdown, wait=False)
        update = stack.enter_context(progress_bar(min(budget, study.space.size), progress))
        loop = _Loop(study, objective, executor, workers)
        try:
            loop.fill(budget)
            while loop.running:
                done = wait(loop.running, return_when=FIRST_COMPLETED).done
                for future in sorted(done, key=lambda f: loop.running[f].id):
                    trial = loop.record(future)
                    if progress:
                        best = "".join(f", best {t.value:.6g}" for t in study.ranked[:1])
                        spent = loop.spent()
                        update(spent, f"{spent} trials{best}")
                    if callback:
                        callback(trial)
                loop.fill(budget)
        except StopStudy:
            loop.salvage(patient=True)
            return study
        except BaseException as error:
            note = f"permbo: the finished trials are in {study.path or 'the attribute `study` of this error'}."
            carried = study if study.strategy in STRATEGIES else _Carried(study)
            # Not by setattr, which an exception that is a frozen dataclass refuses.
            vars(error).update(study=carried, __notes__=[*getattr(error, "__notes__", ()), note])
            loop.salvage(patient=isinstance(error, Exception))
            raise
    if loop.exhausted:
        warn(f"The space is used up: all {study.space.size} allowed runs were tried, of a budget of {budget}.")
    return study


def _check_loop(objective: Any, budget: int, size: float, executor: Any, workers: int | None) -> int:
    """Return the number of workers."""
    if not callable(objective):
        raise PermboError(f"The objective is {objective!r}. Give a function that takes an order.")
    whole_number("The budget", budget, 1, MAX_TRIALS if size > MAX_TRIALS else None)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise PermboError(f"The executor is {executor!r}. Give a concurrent.futures.Executor object.")
    if executor is not None and hasattr(executor, "get_executor"):
        raise PermboError("The executor is a Dask client. Pass client.get_executor() instead.")
    if workers is None:
        workers = getattr(executor, "_max_workers", 1)  # The standard library's pools know their size.
        if executor is not None and not hasattr(executor, "_max_workers"):
            warn("The executor runs one evaluation at a time. Pass workers= to run more.")
    return whole_number("The number of workers", workers, 1)


def minimize(
    objective: Objective,
    space: SpaceLike,
    budget: int,
    *,
    seed: int | None = None,
    strategy: "str | Strategy | None" = None,
    n_init: int | None = None,
    path: PathLike | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
    callback: Callable[[Trial], None] | None = None,
) -> Study:
    """Search for the order that makes `objective(order, **settings)` smallest, in `budget` evaluations.

    `order` is a tuple of labels. The objective returns a number or a list of replicates; NaN or infinity fails
    that trial. If `path` exists, its study is resumed, and its trials count towards the budget. A new study
    has seed 0 and the strategy "auto" by default. `optimize` describes the loop.

    >>> minimize(lambda order: order.index("A") - order.index("B"), ["A", "B", "C"], budget=6).best.order
    ('A', 'C', 'B')
    """
    space = as_space(space)
    workers = _check_loop(objective, budget, space.size, executor, workers)  # Before any file is made.
    study = _new_or_resumed(space, "minimize", seed, strategy, n_init, path)
    return optimize(study, objective, budget, executor=executor, workers=workers, progress=progress, callback=callback)


def maximize(
    objective: Objective,
    space: SpaceLike,
    budget: int,
    *,
    seed: int | None = None,
    strategy: "str | Strategy | None" = None,
    n_init: int | None = None,
    path: PathLike | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
    callback: Callable[[Trial], None] | None = None,
) -> Study:
    """Like `minimize`, for the largest value."""
    space = as_space(space)
    workers = _check_loop(objective, budget, space.size, executor, workers)  # Before any file is made.
    study = _new_or_resumed(space, "maximize", seed, strategy, n_init, path)
    return optimize(study, objective, budget, executor=executor, workers=workers, progress=progress, callback=callback)


def _new_or_resumed(
    space: Space, direction: str, seed: int | None, strategy: Any, n_init: int | None, path: PathLike | None
) -> Study:
    if path is None or not os.path.exists(path):
        strategy = STRATEGIES[0] if strategy is None else strategy
        return Study(space, direction, seed=0 if seed is None else seed, strategy=strategy, n_init=n_init, path=path)
    study = Study.open(path, strategy=strategy)
    for name, wanted in {"space": space, "direction": direction, "seed": seed, "n_init": n_init}.items():
        if wanted is not None and wanted != getattr(study, name):
            raise PermboError(
                f"{path} holds a study whose {name} is {getattr(study, name)}, not {wanted}. "
                "Pass the same to resume it, or choose another path."
            )
    return study
