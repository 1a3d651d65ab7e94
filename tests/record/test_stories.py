"""Random stories of use, played against a plain list of what was told. PERMBO_STORIES sets their number."""

import copy
import csv
import math
import os
import tempfile
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from permbo import AtMost, Categorical, Continuous, Integer, PermboWarning, Space, SpaceExhausted, Study, Target, sheets
from permbo.strategies import Strategy

LABELS = [list("ABCD"), [0, 1, 2, 3], [1, 2, 3], ["Pd(OAc)2", "=1+1", "2,4-D", "wash"]]
SHAPES = [{}, {}, {"length": (2, 3)}, {"length": 3, "repeats": True}]
FACTORS = [
    {},
    {"dose": (0.1, 2.0)},
    {"dose (mM)": Continuous(0.1, 2, step=0.1), "solvent": ["water", "DMSO"], "cycles": (1, 4)},
    {"block": ["left", "right"], "notes": (0.5, 9.0, "log")},
    {"speed": [1.2, 1.4, 2, 5]},
    # Here `of` is the place of the component among the labels.
    {"dose (mM)": Continuous(0.1, 2, of=0), "form": Categorical(["none", "gel"], of=1), "pills": Integer(0, 3, of=-1)},
    {"speed": Categorical(["1.2", "1.4", "2", "5"], of=0), "heat": (20.0, 80.0)},
    {"oil": Continuous(0.1, 0.8, of=0), "water": Continuous(0.1, 0.8), "salt": Continuous(0.0, 0.5, step=0.05)},
]
TOTALS = st.sampled_from([1.0, (0.5, 1.2)])
OFF_LEVELS = st.sampled_from([None, 1.3, 3, 7.5])
ABSENT = st.sampled_from([None, 0, "-", "n/a"])
OUTCOMES = [
    None,
    {"yield (%)": "maximize"},
    {"yield": "maximize", "impurity": AtMost(1), "cost": "record"},
    {"size": Target(120), "record": "minimize"},
]
BLOCKS = st.sampled_from([None, None, 1, 2, "1", "Mon", "plate 7", "2026-01-05 10:00", "2026-01-05 15:00", "007", "NA"])
WORDS = st.sampled_from(
    ["", "", "contaminated", "failed, excluded", "=A1", "mean", "A > B > C", "12", "é\nµ; 'x'", "#"]
)
NUMBERS = st.sampled_from([0.0, 1.0, 2.0, 0.1 + 0.2, -3e-20]) | st.floats(-1e6, 1e6, allow_subnormal=False)
SUFFIXES = st.sampled_from([".csv", ".csv", ".tsv", ".xlsx"])


class Random(Strategy):
    def propose(self, space, history, count, rng):
        return space.sample_new(count, history.tried, rng)


@dataclass
class Told:
    """A trial as a notebook would list it. Each number is [value, outcome, block, marks, reason for its exclusion].

    `confirmed` has the places in `numbers` of those that were vouched for.
    """

    order: tuple
    settings: dict
    planned: tuple | None = None
    batch: int | None = None
    state: str = "pending"
    comment: str = ""
    numbers: list = field(default_factory=list)
    confirmed: set = field(default_factory=set)

    def of(self, outcome):
        return [number for number in self.numbers if number[1] == outcome]


def as_told(trial):
    numbers = [[x.value, x.outcome, x.block, dict(x.marks), x.exclusion] for x in trial.all_measurements]
    state = "completed" if trial.state == "excluded" else trial.state.value
    planned = trial.planned and (trial.planned.order, dict(trial.planned.settings))
    confirmed = {place for place, x in enumerate(trial.all_measurements) if x.confirmed}
    return Told(trial.order, dict(trial.settings), planned, trial.batch, state, trial.comment, numbers, confirmed)


def tied_to(labels, factors):
    """The factors, with a label in place of each place in `of`."""
    tied = {name: factor for name, factor in factors.items() if getattr(factor, "of", None) is not None}
    return factors | {name: replace(factor, of=labels[factor.of]) for name, factor in tied.items()}


class Story(RuleBasedStateMachine):
    @initialize(
        labels=st.sampled_from(LABELS),
        shape=st.sampled_from(SHAPES),
        factors=st.sampled_from(FACTORS),
        total=TOTALS,
        outcomes=st.sampled_from(OUTCOMES),
        in_file=st.booleans(),
        described=st.booleans(),
        seeds=st.lists(st.integers(0, 9), max_size=4),
    )
    def start(self, labels, shape, factors, total, outcomes, in_file, described, seeds):
        self.quiet = warnings.catch_warnings()
        self.quiet.__enter__()
        warnings.simplefilter("ignore", PermboWarning)
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "lab") if in_file else None
        self.described = {label: {"size": k, "kind": "ab"[k % 2]} for k, label in enumerate(labels[:-1]) if described}
        totals = {tuple(factors): total} if "oil" in factors else {}
        space = Space(labels, factors=tied_to(labels, factors), totals=totals, descriptors=self.described, **shape)
        self.study = Study(space, outcomes=outcomes, strategy=Random(), n_init=0, path=self.path)
        self.notebook = []
        self.earlier = []  # The notebook and the plan before each change that still stands.
        self.entries = 0
        self.names = 0
        self.starts = []  # Each run as (order, settings), as are those that are enqueued.
        self.enqueued = []
        for seed in seeds:
            self.start_from(seed)
        self.ask(2)

    def teardown(self):
        if hasattr(self, "folder"):
            self.quiet.__exit__(None, None, None)
            self.folder.cleanup()

    def plan(self):
        return repr(self.study.space), self.study.all_outcomes

    def state(self):
        return copy.deepcopy((self.notebook, self.starts, self.enqueued, self.described)), self.plan()

    def queue(self):
        """The starts that no trial has and that the plan allows, and then what was enqueued."""
        had = [run for told in self.notebook for run in (told.planned, (told.order, told.settings))]
        return [run for run in self.starts if run not in had and self.allows(run)] + self.enqueued

    def allows(self, run):
        return not self.study.space.objections_to(*run)

    def changing(self):
        """Call this before each step that changes the study."""
        self.earlier.append(self.state())
        self.entries += 1

    def new_name(self):
        self.names += 1
        return f"x{self.names}y"

    def outcomes(self):
        return list(self.study.outcomes) or [""]

    def pick(self, data, wanted):
        """The number and the notebook's line of a trial, or None twice."""
        numbers = [number for number, told in enumerate(self.notebook, 1) if wanted(told)]
        if not numbers:
            return None, None
        number = data.draw(st.sampled_from(numbers))
        return number, self.notebook[number - 1]

    def random_run(self, seed):
        space = self.study.space
        return space.decode(space.sample(1, np.random.default_rng(seed)))[0]

    def run_as_made(self, data, seed):
        """A random run, which may be off a factor's levels, or miss its total."""
        order, own = self.random_run(seed)
        speed = data.draw(OFF_LEVELS)
        if speed and own.get("speed"):
            own["speed"] = str(speed) if isinstance(own["speed"], str) else speed
        if "water" in own:
            own["water"] += data.draw(st.sampled_from([0, 0.004, 0.3]))
        return order, own

    def result(self, data):
        names = data.draw(st.lists(st.sampled_from(self.outcomes()), min_size=1, unique=True))
        return {name: data.draw(st.lists(NUMBERS, min_size=1, max_size=3)) for name in names}

    def can_be_made(self, told):
        blank = [name for name, setting in told.settings.items() if setting is None]
        return told.state in ("pending", "abandoned") and blank == self.study.space.unused_factors(told.order)

    @rule(seed=st.integers(0, 9))
    def start_from(self, seed):
        run = self.random_run(seed)
        if run in [start.run for start in self.study.starts if not start.is_own]:
            return
        if run not in self.starts:
            self.changing()
            self.starts.append(run)
        self.study.start_from([run])

    @rule(seed=st.integers(0, 9))
    def enqueue(self, seed):
        self.changing()
        self.enqueued.append(self.random_run(seed))
        self.study.enqueue(*self.enqueued[-1])

    @rule(n=st.integers(1, 3))
    def ask(self, n):
        before = self.state()
        queue = self.queue()
        try:
            trials = self.study.ask_batch(n)
        except SpaceExhausted:
            return
        self.earlier.append(before)
        self.entries += 1
        batch = 1 + max((told.batch or 0 for told in self.notebook), default=0)
        assert [trial.run for trial in trials[: len(queue)]] == queue[:n]
        waiting_starts = len(queue) - len(self.enqueued)
        del self.enqueued[: max(n - waiting_starts, 0)]
        for trial in trials:
            run = trial.order, dict(trial.settings)
            made = [told for told in self.notebook if told.state != "abandoned"]
            assert run in queue or all(run not in (told.planned, (told.order, told.settings)) for told in made)
            self.notebook.append(Told(*run, planned=copy.deepcopy(run), batch=batch))

    @rule(data=st.data(), strays=st.booleans(), seed=st.integers(0, 9), block=BLOCKS, comment=WORDS)
    def tell(self, data, strays, seed, block, comment):
        number, told = self.pick(data, self.can_be_made)
        if not told:
            return
        self.changing()
        if strays:
            told.order, told.settings = self.run_as_made(data, seed)
        result = self.result(data)
        given = {name: setting for name, setting in told.settings.items() if setting is not None}
        run = {"order": told.order, "settings": given} if strays else {}
        self.study.tell(number, result.get("", result), block=block, comment=comment, **run)
        told.numbers = [[value, name, block, {}, None] for name, values in result.items() for value in values]
        told.state = "completed"
        told.comment = comment

    @rule(data=st.data(), block=BLOCKS)
    def measure_again(self, data, block):
        number, told = self.pick(data, lambda told: told.state == "completed")
        if told:
            self.changing()
            result = self.result(data)
            self.study.tell(number, result.get("", result), block=block, replicate=True)
            told.numbers += [[value, name, block, {}, None] for name, values in result.items() for value in values]

    @rule(data=st.data(), error=WORDS, value=NUMBERS, how=st.sampled_from(["fail", "abandon", "nan"]))
    def end_without_a_result(self, data, error, value, how):
        number, told = self.pick(data, lambda told: told.state == "pending" and self.can_be_made(told))
        if not told:
            return
        self.changing()
        told.state = "abandoned" if how == "abandon" else "failed"
        aim, *others = self.outcomes()
        if how == "abandon":
            self.study.abandon(number)
        elif how == "nan" and others:
            self.study.tell(number, {aim: math.nan, others[-1]: value})
            told.numbers = [[value, others[-1], None, {}, None]]
        else:
            self.study.fail(number, error)

    def pick_a_single(self, data):
        """A trial, and a number of it that is its outcome's only one, and counts."""

        def singles(told):
            return [x for x in told.numbers if told.state == "completed" and told.of(x[1]) == [x] and x[4] is None]

        number, told = self.pick(data, singles)
        return number, told and data.draw(st.sampled_from(singles(told)))

    def withdraw_confirmation(self, number, single):
        told = self.notebook[number - 1]
        told.confirmed -= {place for place, x in enumerate(told.numbers) if x is single}

    @rule(data=st.data())
    def confirm(self, data):
        def counting(told):
            return {place for place, x in enumerate(told.numbers) if x[4] is None}

        number, told = self.pick(data, lambda told: told.state == "completed" and counting(told) - told.confirmed)
        if told:
            self.changing()
            self.study.confirm(number)
            told.confirmed |= counting(told)

    @rule(data=st.data())
    def correct(self, data):
        number, single = self.pick_a_single(data)
        if single:
            self.changing()
            old = single[0]
            single[0] += 7.5
            self.withdraw_confirmation(number, single)
            self.study.tell(number, {single[1]: single[0]} if single[1] else single[0], replace=True)
            change = self.study.log[-1].changes[0]
            assert (change.old, change.new) == (old, single[0])

    @rule(data=st.data(), reason=WORDS, extent=st.sampled_from(["run", "outcome", "replicate"]), back=st.booleans())
    def exclude_or_include(self, data, reason, extent, back):
        def changes(number):
            return (number[4] is not None) == back

        number, told = self.pick(data, lambda told: any(map(changes, told.numbers)))
        if not told:
            return
        self.changing()
        place = data.draw(st.sampled_from([k for k, x in enumerate(told.numbers) if changes(x)]))
        outcome = told.numbers[place][1]
        chosen = told.numbers
        keywords = {}
        if extent != "run":
            chosen = told.of(outcome)
            keywords["outcome"] = outcome or "response"
        if extent == "replicate":
            chosen = [told.numbers[place]]
            keywords["replicate"] = sum(x[1] == outcome for x in told.numbers[: place + 1])
        if back:
            self.study.include(number, **keywords)
        else:
            self.study.exclude(number, reason, **keywords)
        for x in filter(changes, chosen):
            x[4] = None if back else reason

    @precondition(lambda self: self.earlier)
    @rule()
    def undo(self):
        self.study.undo()
        self.entries += 1
        (self.notebook, self.starts, self.enqueued, self.described), plan = self.earlier.pop()
        assert self.plan() == plan

    @rule(data=st.data(), size=st.none() | NUMBERS)
    def describe(self, data, size):
        label = data.draw(st.sampled_from(self.study.space.known))
        if self.described.get(label, {}).get("size") != size:
            self.changing()
        self.study.revise(descriptors={label: {"size": size}})
        row = self.described.pop(label, {}) | {"size": size}
        if row := {name: value for name, value in row.items() if value is not None}:
            self.described[label] = row

    @rule(how=st.sampled_from(["rename", "add", "retire", "factor", "outcome", "plausible"]))
    def revise(self, how):
        space = self.study.space
        labels = list(space.labels)
        keywords = space.keywords
        keywords.pop("descriptors", None)  # A new space without them loses none.
        name = self.new_name()
        if how == "retire" and len(labels) < 4:
            return
        if how == "retire" and any(factor.of == labels[-1] for factor in space.factors.values()):
            return  # Whether its factors stay depends on the runs.
        self.changing()
        runs = [told.planned for told in self.notebook if told.planned]
        waiting = len(self.queue()) - len(self.enqueued)
        if how == "rename":
            self.study.revise(rename={labels[0]: name})
            self.described = {name if label == labels[0] else label: row for label, row in self.described.items()}
            for chosen in (self.starts, self.enqueued):
                chosen[:] = [(tuple(name if x == labels[0] else x for x in order), own) for order, own in chosen]
            for told in self.notebook:
                told.order = tuple(name if label == labels[0] else label for label in told.order)
                if told.planned:
                    told.planned = tuple(name if x == labels[0] else x for x in told.planned[0]), told.planned[1]
        elif how == "factor":
            any_made = any(told.state in ("completed", "failed") for told in self.notebook)
            keywords["factors"] = keywords.get("factors", {}) | {name: (1.0, 5.0)}
            self.study.revise(Space(labels, **keywords), earlier={name: 2.0} if any_made else {})
            runs += self.starts + self.enqueued
            for own in [*(told.settings for told in self.notebook), *(run[1] for run in runs)]:
                own[name] = 2.0 if any_made else None
        elif how == "plausible":
            self.study.revise(plausible={self.outcomes()[0] or "response": (-1e7, 1e7 + self.names)})
        elif how == "outcome":
            old = self.outcomes()[0]
            self.study.revise(rename={old or "response": name})
            for told in self.notebook:
                for number in told.of(old):
                    number[1] = name
        else:
            self.study.revise(Space([*labels, name] if how == "add" else labels[:-1], **keywords))

        # What no longer fits leaves the queue, and a start gets an allowed run to stand in for it.
        self.enqueued = list(filter(self.allows, self.enqueued))
        starts = [start.run for start in self.study.starts]
        stand_ins = [run for run in starts if run not in self.starts]
        assert len(stand_ins) <= waiting and all(map(self.allows, stand_ins))
        assert all(run in starts for run in self.starts if self.allows(run))
        self.starts = [(order, dict(own)) for order, own in starts]

    def export(self, suffix, study=None):
        study = study or self.study
        path = Path(self.folder.name, self.new_name() + suffix)
        sheets.write(sheets.export_table(study.space, study.trials, study.outcomes), path)
        return path

    @precondition(lambda self: self.notebook)
    @rule(suffix=SUFFIXES, option=st.sampled_from([{}, {}, {"replace": True}, {"replicate": True}]))
    def export_and_import(self, suffix, option):
        path = self.export(suffix)
        receipt = self.study.tell_all(sheets.read_results(path, self.study).results, **option)
        assert (receipt.recorded, receipt.replaced, receipt.warnings) == ([], [], [])

        other = Study(self.study.space, outcomes=self.study.outcomes or None)
        for _ in range(2):
            other.tell_all(sheets.read_results(path, other).results, **option)
            assert list(map(as_told, other.trials)) == self.notebook
            assert [trial.error for trial in other.trials] == [trial.error for trial in self.study.trials]
            assert len(other.log) == 1
        assert self.export(".csv", other).read_bytes() == self.export(".csv").read_bytes()

    @rule(data=st.data())
    def correct_in_the_export(self, data):
        number, single = self.pick_a_single(data)
        if not single:
            return
        path = self.export(".csv")
        with path.open(encoding="utf-8-sig", newline="") as file:
            rows = list(csv.DictReader(file))
        column = single[1] or "response"
        [row] = [row for row in rows if row["trial"] == str(number) and row[column]]
        self.changing()
        row[column] = single[0] = single[0] + 1234.5
        self.withdraw_confirmation(number, single)
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        results = sheets.read_results(path, self.study).results
        assert len(self.study.tell_all(results, skip_invalid=True, dry_run=True).problems) == 1
        assert self.study.tell_all(results, replace=True).replaced == [number]

    @rule(
        data=st.data(),
        seed=st.integers(0, 9),
        value=NUMBERS,
        day=st.sampled_from(["2026-03-02", "2026-03-03"]),
        out=st.booleans(),
    )
    def tell_a_sheet_of_earlier_runs(self, data, seed, value, day, out):
        order, own = self.run_as_made(data, seed)
        unlabelled = [told for told in self.notebook if not told.numbers or not all(x[3] for x in told.numbers)]
        if any(order in (told.order, told.planned and told.planned[0]) for told in unlabelled):
            return  # No identifier would set the row apart from that trial.
        self.changing()
        space = self.study.space
        marks = {"sample id": f"S-{self.new_name()}", "date": day}
        outcome = self.outcomes()[0]
        header = [*marks, *sheets.run_columns(space), outcome or "response", "status"]
        for _ in range(2):
            typed = own | {name: data.draw(ABSENT) for name in space.unused_factors(order)}
            row = [*marks.values(), *sheets.run_cells(space, order, typed), value, "excluded" if out else "ok"]
            sheets.write([header, row], path := Path(self.folder.name, self.new_name() + ".csv"))
            self.study.tell_all(sheets.read_results(path, self.study).results)
        numbers = [[value, outcome, day, marks, "marked as excluded" if out else None]]
        self.notebook.append(Told(order, own, state="completed", numbers=numbers))

    @precondition(lambda self: self.path)
    @rule()
    def reopen(self):
        log = self.study.log
        self.study = Study.open(self.path, strategy=Random())
        assert self.study.log == log

    @invariant()
    def the_study_holds_what_was_told(self):
        trials = self.study.trials
        assert list(map(as_told, trials)) == self.notebook
        assert len(self.study.log) == self.entries
        assert self.study.space.descriptors == self.described
        assert self.study.queue == self.queue()
        assert [start.run for start in self.study.starts] == self.starts
        counting = {
            number: [x for x in told.numbers if x[4] is None]
            for number, told in enumerate(self.notebook, 1)
            if told.state == "completed"
        }
        assert [trial.id for trial in self.study.completed] == [number for number, own in counting.items() if own]
        for outcome, history in self.study.history.by_outcome.items():
            expected = [x[0] for own in counting.values() for x in own if x[1] == outcome.name]
            assert history.values.tolist() == expected


TestStory = Story.TestCase
TestStory.settings = settings(
    max_examples=int(os.environ.get("PERMBO_STORIES", 40)),
    stateful_step_count=25,
    suppress_health_check=list(HealthCheck),
)
