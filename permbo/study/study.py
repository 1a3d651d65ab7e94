"""A study: ask for orders, and tell their results."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace as replaced
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from permbo.errors import MAX_TRIALS, BadRows, FitError, PermboError, grouped, warn, whole_number
from permbo.record import Header, Receipt, Record, Result, State, Trial, standing
from permbo.record.ledger import Ledger
from permbo.record.storage import FileStore, Store
from permbo.space import Label, Outcome, Space, SpaceLike, as_space
from permbo.space.outcomes import NONE_WITHIN
from permbo.study import frames, revising
from permbo.study.revising import Revision

if TYPE_CHECKING:
    from permbo.analysis import Analysis, Prediction, Recommendation
    from permbo.strategies import History, Strategy

PathLike = str | os.PathLike[str]
Run = Trial | int | Sequence[Label]
STRATEGIES = ("auto", "paper")


def strategy_name(strategy: Any) -> str:
    if isinstance(strategy, str) and strategy in STRATEGIES:
        return strategy
    methods = ("initial_size", "initial_design", "propose")
    if isinstance(strategy, type) or not all(hasattr(strategy, name) for name in methods):
        raise PermboError(f'The strategy is {strategy!r}. Use "auto", "paper" or a Strategy object.')
    return type(strategy).__name__


class Study:
    """Numbered trials over a space, in memory or, with `path`, in a new file.

    `n_init` is the size of the initial design, towards which results told before the first ask count.
    `budget` is the number of runs that you expect to make: it guides the strategy, and limits nothing.
    `outcomes` takes the place of `direction`: it gives each outcome, by name, the goal "minimize", "maximize",
    `Target(x)`, `AtMost(x)`, `AtLeast(x)` or "record", or a tuple of an aim and limits.

    >>> study = Study(["A", "B", "C"], direction="maximize")
    >>> study.tell(study.ask(), 3.2).state
    <State.COMPLETED: 'completed'>
    """

    def __init__(
        self,
        space: SpaceLike,
        direction: str = "minimize",
        *,
        seed: int = 0,
        strategy: "str | Strategy" = "auto",
        n_init: int | None = None,
        budget: int | None = None,
        path: PathLike | None = None,
        outcomes: Mapping[str, Any] | None = None,
    ) -> None:
        if direction not in ("minimize", "maximize"):
            raise PermboError(f'The direction is {direction!r}. Use "minimize" or "maximize".')
        header = Header(
            as_space(space),
            direction,
            whole_number("The seed", seed, 0),
            strategy_name(strategy),
            None if n_init is None else whole_number("n_init", n_init, 0, MAX_TRIALS),
            None if budget is None else whole_number("The budget", budget, 1),
        )
        if outcomes is not None and direction != "minimize":
            raise PermboError("Each of `outcomes=` has its own goal. Leave out the direction.")
        header = revising.with_outcomes(header, outcomes)
        self._attach(Store(Record(header)) if path is None else FileStore.create(path, header), strategy)

    @classmethod
    def open(cls, path: PathLike, *, strategy: "str | Strategy | None" = None) -> Self:
        """Reopen a study file. A strategy object is not stored, so pass it again before you ask."""
        study = cls.__new__(cls)
        if strategy is not None:
            strategy_name(strategy)
        study._attach(FileStore(path), strategy)
        if (made_with := study._store.read().header.strategy) != study.strategy:
            warn(f"{path} was made with the strategy {made_with}. It uses {study.strategy} until it is reopened.")
        return study

    def _attach(self, store: Store, strategy: "str | Strategy | None") -> None:
        header = store.read().header
        self._store, self._strategy = store, header.strategy if strategy is None else strategy
        self._analysis: tuple[object, Analysis] | None = None
        self.strategy = header.strategy if strategy is None else strategy_name(strategy)
        self.path: Path | None = store.path if isinstance(store, FileStore) else None

    def __setattr__(self, name: str, value: Any) -> None:
        if name in ("space", "direction", "outcomes", "seed", "n_init") or (
            name in ("strategy", "path") and name in vars(self)
        ):
            raise PermboError(f"A study's {name} cannot be assigned. Use `study.revise`, or start a new study.")
        super().__setattr__(name, value)

    @property
    def space(self) -> Space:
        return self._store.read().header.space

    @property
    def direction(self) -> str:
        return self._store.read().header.direction

    @property
    def outcomes(self) -> dict[str, Any]:
        """The goal of each outcome by name. Empty for a study of one outcome without a name."""
        return {outcome.name: outcome.goal for outcome in self._store.read().header.outcomes}

    @property
    def aims(self) -> list[Outcome]:
        """The outcomes that are to be low, high or near a target. There is always one, if only without a name."""
        return self._store.read().header.aims

    @property
    def goal(self) -> str:
        """What is wanted, in words."""
        header = self._store.read().header
        return f"get {', '.join(map(str, header.outcomes))}" if header.outcomes else header.direction

    @property
    def seed(self) -> int:
        return self._store.read().header.seed

    @property
    def n_init(self) -> int | None:
        return self._store.read().header.n_init

    def __repr__(self) -> str:
        return f"<Study to {self.goal} over {self.space}, with {len(self.trials)} trials>"

    @property
    def stamp(self) -> str:
        """Text that changes whenever the study does, in this process or another."""
        return self._store.stamp

    @property
    def trials(self) -> list[Trial]:
        """Every trial in any state, by number."""
        return self._store.read().trials

    @property
    def completed(self) -> list[Trial]:
        return self._store.read().where(State.COMPLETED)

    @property
    def pending(self) -> list[Trial]:
        return self._store.read().where(State.PENDING)

    @property
    def ranked(self) -> list[Trial]:
        """The completed trials that the space allows and that are within any limits, best first by the first aim."""
        return standing.ranked(self._store.read())

    @property
    def front(self) -> list[Trial]:
        """Those of `ranked` that no other beats in every aim."""
        return standing.front(self._store.read())

    @property
    def best(self) -> Trial:
        """The trial with the best value observed. With noisy results, prefer `recommend`."""
        record = self._store.read()
        if len(record.header.aims) > 1:
            raise PermboError("With several aims, no one trial is the best. Choose among `study.front`.")
        if ranked := standing.ranked(record):
            return ranked[0]
        if record.where(State.COMPLETED) and any(outcome.is_limited for outcome in record.header.outcomes):
            raise PermboError(NONE_WITHIN)
        raise PermboError("No allowed trial has a result yet. Tell one first.")

    def find(self, order: Sequence[Label], settings: Mapping[str, Any] | None = None) -> list[Trial]:
        """The trials that have this order, and these settings if any are given."""
        wanted = (settings or {}).items()
        return [trial for trial in self.trials if trial.order == tuple(order) and wanted <= trial.settings.items()]

    @property
    def budget(self) -> int | None:
        return self._store.read().header.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        budget = None if budget is None else whole_number("The budget", budget, 1)
        with self._store.transaction() as record:
            if record.header.budget != budget:
                record.header = replaced(record.header, budget=budget)

    @property
    def history(self) -> "History":
        """The study as arrays, as a strategy sees it."""
        from permbo.study import asking

        return asking.history(self._store.read())

    def analysis(self) -> "Analysis":
        """A model of the results so far, with its effects and checks. It is refitted when the results change."""
        from permbo.analysis import Analysis, OutcomesAnalysis
        from permbo.study import asking

        record = self._store.read()
        results = (
            record.header.space,
            record.header.outcomes,
            [(trial.state, trial.point, trial.measurements) for trial in record.trials],
        )
        if (cached := self._analysis) is None or cached[0] != results:
            header, history = record.header, asking.history(record)
            if header.outcomes:
                self._analysis = cached = results, OutcomesAnalysis(header.space, history, header.seed)
            else:
                self._analysis = cached = results, Analysis(header.space, history, header.direction, header.seed)
        return cached[1]

    def predict(
        self,
        orders: Iterable[Sequence[Label]],
        settings: Iterable[Mapping[str, Any]] | None = None,
        *,
        outcome: str | None = None,
    ) -> "Prediction":
        """The expected result of each order, with a 95% interval. With factors, give settings for each."""
        return self.analysis().of(outcome).predict(orders, settings)

    def recommend(self, *, untried: bool = False) -> "Recommendation":
        """The best run by the model's mean, which allows for noise: of those measured, or with `untried`, of any."""
        return self.analysis().ranking(1, untried=untried)[0]

    @property
    def structure(self) -> str | None:
        """What the results depend on most, such as "precedence" or "adjacency". None before there is a model."""
        try:
            return self.analysis().structure
        except FitError:
            return None

    def ask(self, *, fixed: Mapping[str, Any] | None = None) -> Trial:
        """The next run, as a pending trial. Raises `SpaceExhausted` when no order is left."""
        return self.ask_batch(1, fixed=fixed)[0]

    def ask_batch(self, n: int, *, fixed: Mapping[str, Any] | None = None, reruns: int = 0) -> list[Trial]:
        """n runs that differ from each other and from those pending; fewer if the space runs out.

        `fixed` holds some factors at one setting for the whole batch. `reruns` of the n repeat earlier runs: the
        leader, its closest rivals, and runs that tie the blocks together.
        """
        from permbo.study import asking  # Reading a study should not wait for SciPy and numba.

        n = whole_number("The number of runs", n, 1)
        if whole_number("The number of reruns", reruns, 0) > n:
            raise PermboError(f"`reruns=` is {reruns}, and counts among the {n} asked for. Ask for more runs.")
        repeated = self.analysis().worth_repeating(reruns, fixed) if reruns else []
        strategy = asking.named_strategy(self._strategy) if isinstance(self._strategy, str) else self._strategy
        earlier = [next(t for t in self.find(*run) if t.measurements) for run in repeated]
        return asking.ask_batch(self._store, strategy, n, fixed, earlier)

    def revise(
        self,
        space: SpaceLike | None = None,
        *,
        outcomes: Mapping[str, Any] | None = None,
        rename: Mapping[Any, Any] | None = None,
        earlier: Mapping[str, Any] | None = None,
    ) -> Revision:
        """Go on in another space, or with other outcomes. Every result is kept as it was run, and informs the model.

        `rename` maps old labels, factors, choices or outcomes to their new names; an outcome that had none is
        "response". `earlier` gives, for each new factor, the setting that the runs so far had.
        """
        with self._store.transaction() as record:
            new = record.header.space if space is None else as_space(space)
            revision = revising.revise(record, new, outcomes, rename or {}, earlier or {})
        if revision.changes and revision.unfit:
            warn(revision.warning)
        return revision

    @property
    def revisions(self) -> list[Revision]:
        return [Revision(**stored) for stored in self._store.read().header.revisions]

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each trial."""
        return frames.dataframe(self._store.read())

    def tell(
        self,
        run: Run,
        value: Any,
        *,
        order: Sequence[Label] | None = None,
        settings: Mapping[str, Any] | None = None,
        replace: bool = False,
        replicate: bool = False,
        block: Any = None,
        comment: str = "",
    ) -> Trial:
        """Record a result: a number, a list of replicates, a dict of those by outcome, or NaN for a failed run.

        `run` is a trial, its number, or an order. For a trial, `order` and `settings` say what was run if
        that differs from the plan, and a second, different value needs `replace` or `replicate`. An order
        completes the pending trial that has it, or else becomes a new trial, even if it was run before.
        `block` names the day or the plate, if that is not simply the trial's batch.
        """
        if value is None:
            raise PermboError("The result is None. Give a number, or NaN for a run that failed.")
        for pair in (
            x
            for x in (value.values() if isinstance(value, Mapping) else [value])
            if isinstance(x, tuple) and len(x) == 2
        ):
            warn(
                f"The tuple {pair} is read as two replicates, not as a value and its error. "
                "Tell the value alone, or give replicates as a list."
            )
        return self._tell_one(
            run, Result(value, order=order, settings=settings, block=block, comment=comment), replace, replicate
        )

    def fail(self, run: Run, error: str = "", *, replace: bool = False) -> Trial:
        """Record that a run gave no result. Its order is not proposed again."""
        return self._tell_one(run, Result(state=State.FAILED, error=error), replace, False)

    def abandon(self, run: Run, *, replace: bool = False) -> Trial:
        """Record that a run will not be made. Its order may be proposed again."""
        return self._tell_one(run, Result(state=State.ABANDONED), replace, False)

    def reopen(self, trial: Trial | int) -> Trial:
        """Make a trial pending again, and drop its results. Use it when they were told for the wrong trial."""
        number = trial if isinstance(trial, Trial) else whole_number("The trial's number", trial, 1)
        return self._tell_one(number, Result(), True, False)

    def _tell_one(self, run: Any, result: Result, replace: bool, replicate: bool) -> Trial:
        if isinstance(run, Trial | numbers.Integral):
            result = replaced(result, trial=run.id if isinstance(run, Trial) else int(run))
        elif result.order is not None:
            raise PermboError("Two orders were given. Pass order= only beside a trial or its number.")
        else:
            result = replaced(result, order=run)
        with self._store.transaction() as record:
            if isinstance(run, Trial) and run.id <= len(record.trials):
                stored = record.trials[run.id - 1]
                if not stored.is_same(run) and result.order is None:
                    raise PermboError(f"Trial {run.id} comes from another study. Tell its order instead.")
            receipt = Ledger(record, replace=replace, replicate=replicate, fresh=True).apply([result])
            if receipt.problems:
                raise PermboError(receipt.problems[0])
        for message in receipt.warnings:
            warn(message)
        return self._store.held(*receipt.numbers)

    def amend(self, results: Iterable[Result]) -> Receipt:
        """Make each numbered trial hold exactly its result, as a form does. With any `faults`, none is changed."""
        with self._store.transaction() as record:
            draft = record.copy()
            receipt = Ledger(draft, replace=True, fresh=True, whole=True).apply(list(results))
            if not receipt.faults:
                record.header, record.trials = draft.header, draft.trials
        return receipt

    def tell_all(
        self,
        results: Iterable[Result],
        *,
        replace: bool = False,
        replicate: bool = False,
        skip_invalid: bool = False,
        dry_run: bool = False,
    ) -> Receipt:
        """Record many results in one transaction. Telling them again changes nothing.

        One bad result raises `BadRows`, which lists them all, and nothing is stored. With `skip_invalid` the
        rest are stored, and the receipt lists the bad ones. With `dry_run`, only the receipt is made.
        """
        results = list(results)
        for result in results:
            if not isinstance(result, Result):
                raise PermboError(f"{result!r} is no Result. Write it as permbo.Result(value, order=...).")
        with nullcontext(self._store.read()) if dry_run else self._store.transaction() as record:
            receipt = Ledger(record, replace=replace, replicate=replicate).apply(results)
            if receipt.problems and not skip_invalid:
                raise BadRows(
                    receipt.problems,
                    "Nothing was stored. Correct the rows above, or pass `skip_invalid=True` to store the others.",
                )
        for message in () if dry_run else grouped(receipt.warnings):
            warn(message)
        return receipt
