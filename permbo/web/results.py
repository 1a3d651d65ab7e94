"""Entering results by hand."""

import math
from typing import Any

from flask import Blueprint, render_template, request

from permbo.errors import PermboError, grouped, joined
from permbo.record import Result, State, Trial
from permbo.sheets import typed
from permbo.sheets.tables import setting_cells
from permbo.space import Space, describe
from permbo.study import Study
from permbo.web import example
from permbo.web.folder import folder
from permbo.web.forms import Answer, Fields, Invalid, done, once
from permbo.web.runs import Page

#: What the list beside each run offers, by the state that each choice stands for.
STATES = {"": "counts", State.EXCLUDED: "excluded", State.FAILED: "failed", State.ABANDONED: "not made"}


def _outcome_names(study: Study) -> list[str]:
    return [outcome.name for outcome in study.all_outcomes]


def _shown_values(trial: Trial, outcome: str) -> list[float]:
    """The numbers in a cell. A run that is wholly excluded shows its own, so that it can be included again."""
    measurements = trial.excluded if trial.state == State.EXCLUDED else trial.measurements
    return [measurement.value for measurement in measurements if measurement.outcome == outcome]


def _cells(trial: Trial, names: list[str], space: Space) -> dict[str, str]:
    """The row's fields as they are shown."""
    cells = {}
    for k, name in enumerate(names):
        cells[f"value{k}"] = "; ".join(f"{value:.15g}" for value in _shown_values(trial, name))
    for k, setting in enumerate(setting_cells(space, trial.settings)):
        cells[f"setting{k}"] = "" if setting is None else str(setting)
    cells["state"] = trial.state.value if trial.state in STATES else ""
    cells["order"] = describe(trial.order, {})
    cells["comment"] = " ".join(trial.comment.split())
    return cells


def results(name: str) -> str:
    study = folder().open(name)
    names = _outcome_names(study)
    trials = study.trials
    pending = [trial for trial in trials if trial.state == State.PENDING]
    page = Page.of(pending + [trial for trial in reversed(trials) if trial.state != State.PENDING])
    cells = {trial.id: _cells(trial, names, study.space) for trial in page.items}
    shown = {"page": page, "cells": cells, "names": names, "STATES": STATES, "simulated": example.is_example(study)}
    return render_template("results.html", name=name, study=study, **shown)


class _EditedRow:
    """Reads one row of the form. A field that was left alone keeps what is stored, to the last digit."""

    def __init__(self, trial: Trial, names: list[str], space: Space, fields: Fields) -> None:
        self.space = space
        self.trial = trial
        self.names = names
        self.fields = fields
        self.shown = _cells(trial, names, space)
        self.typed = {key: request.form.get(f"{key}-{trial.id}", "").strip() for key in self.shown}

    def _is_edited(self, key: str) -> bool:
        return self.typed[key] != self.shown[key]

    def _order(self) -> list[Any] | None:
        """The order that was run, or None if it cannot be read."""
        if not self._is_edited("order"):
            return list(self.trial.order)
        with self.fields.at(f"order-{self.trial.id}"):
            return typed.order(self.typed["order"], self.space)
        return None

    def _run(self) -> tuple[list[Any] | None, dict[str, Any]]:
        """The order and the settings. A component that was left out loses its own, and one put in needs one."""
        order = self._order()
        settings = dict(self.trial.settings)
        if order is None:
            return order, settings
        unused = self.space.unused_factors(order)
        unused_before = self.space.unused_factors(self.trial.order)
        for k, name in enumerate(self.space.factors):
            was_put_in = name in unused_before and name not in unused
            if self._is_edited(f"setting{k}") or was_put_in:
                with self.fields.at(f"setting{k}-{self.trial.id}"):
                    settings[name] = typed.setting(self.typed[f"setting{k}"], name, self.space, order)
            elif name in unused:
                settings[name] = None
        return order, settings

    def _values(self, state: State | None, aims: list[str]) -> tuple[dict[str, Any], dict[str, str], State | None]:
        """The numbers and their units by outcome, and the state, which a word in place of a number may give."""
        values: dict[str, Any] = {}
        units = {}
        for k, name in enumerate(self.names):
            with self.fields.at(f"value{k}-{self.trial.id}"):
                found = typed.result(self.typed[f"value{k}"], name)
                if isinstance(found, State):
                    if found == State.FAILED and name in aims:
                        values[name] = math.nan
                    state = state or (None if found == State.PENDING else found)
                elif not self._is_edited(f"value{k}"):
                    values[name] = _shown_values(self.trial, name)
                elif self.trial.state == state and (
                    state == State.ABANDONED or (state == State.FAILED and name in aims)
                ):
                    cause = f"The run is marked as {state}, but has a result."
                    raise PermboError(cause, 'Set it to "counts", or clear this.')
                else:
                    values[name], units[name] = found
        return values, units, state

    def result(self, study: Study) -> Result:
        """All that the trial is to hold, with the stamp that it had when the page showed it."""
        chosen = State(self.typed["state"]) if self.typed["state"] in STATES and self.typed["state"] else None
        aims = [aim.name for aim in study.aims]
        values, units, state = self._values(chosen, aims)
        order, settings = self._run()
        comment = self.typed["comment"] if self._is_edited("comment") else self.trial.comment
        error = self.trial.error
        if chosen == State.EXCLUDED:
            error = comment
            if not values:
                with self.fields.at(f"value0-{self.trial.id}"):
                    raise PermboError("Only a run that has a result can be excluded.", 'Choose "not made" instead.')
        elif chosen == State.ABANDONED:
            values = {}
        elif chosen == State.FAILED:  # The other outcomes keep their numbers.
            values |= {aim: math.nan for aim in aims if self._is_edited("state") or aim not in values}
            error = error or "Marked as failed."
        seen = request.form[f"seen-{self.trial.id}"]
        return Result(
            values or None, self.trial.id, order, settings, state, error, comment=comment, units=units, seen=seen
        )


def _changed(study: Study) -> list[Result]:
    """The result of each row that was edited."""
    names = _outcome_names(study)
    fields = Fields()
    found = []
    for trial in study.trials:
        if f"seen-{trial.id}" in request.form and request.form.get(f"edited-{trial.id}"):
            row = _EditedRow(trial, names, study.space, fields)
            if row.typed != row.shown:
                found.append(row.result(study))
    fields.check()
    return found


@once
def save(name: str) -> Answer:
    study = folder().open(name)
    if not (changed := _changed(study)):
        return done("Nothing had changed.", "results", name=name, page=request.args.get("page"))
    receipt = study.amend(changed, block=request.form.get("block"))
    if receipt.faults:
        numbers = {changed[k].number or 0: problem for k, problem in receipt.faults.items()}
        stamps = {f"seen-{number}": study.trials[number - 1].stamp for number in numbers}
        raise Invalid({f"value0-{number}#0": problem for number, problem in numbers.items()}, stamps)
    said = [f"Recorded {receipt}.", *grouped(receipt.corrections), *grouped(receipt.warnings)]
    return done(joined(said), "results", name=name, page=request.args.get("page"))


@once
def simulate(name: str) -> Answer:
    if not example.is_example(study := folder().open(name)):
        raise PermboError("Only the example, with its plan unchanged, can be simulated.")
    example.run(study, study.pending)
    return done("The simulator has made the pending runs.", "results", name=name)


def add_to(pages: Blueprint) -> None:
    pages.get("/study/<name>/results")(results)
    pages.post("/study/<name>/results")(save)
    pages.post("/study/<name>/simulate")(simulate)
