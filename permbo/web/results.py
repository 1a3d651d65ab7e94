"""Entering results by hand."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, render_template, request

from permbo.errors import PermboError, grouped
from permbo.record import Result, State, Trial
from permbo.sheets import typed
from permbo.space import Space, describe
from permbo.study import Study
from permbo.web import example
from permbo.web.folder import folder
from permbo.web.forms import Answer, Fields, Invalid, done, once
from permbo.web.runs import Page


def _cells(trial: Trial, names: list[str]) -> dict[str, str]:
    """The row's fields as they are shown."""
    return {
        **{f"value{k}": "; ".join(f"{x:.15g}" for x in trial.values_of(name)) for k, name in enumerate(names)},
        **{f"setting{k}": str(value) for k, value in enumerate(trial.settings.values())},
        "state": trial.state.value if trial.state in (State.FAILED, State.ABANDONED) else "",
        "order": describe(trial.order, {}),
        "comment": " ".join(trial.comment.split()),
    }


def results(name: str) -> str:
    study = folder().open(name)
    names, trials = list(study.outcomes) or [""], study.trials
    page = Page.of(
        [t for t in trials if t.state == State.PENDING] + [t for t in reversed(trials) if t.state != State.PENDING]
    )
    cells = {trial.id: _cells(trial, names) for trial in page.trials}
    return render_template(
        "results.html", name=name, study=study, page=page, cells=cells, names=names, simulated=example.is_example(study)
    )


def _result(trial: Trial, now: dict[str, str], names: list[str], space: Space, fields: Fields) -> Result:
    """A field that was left alone keeps what is stored, to the last digit."""
    shown, values, units, state = (
        _cells(trial, names),
        dict[str, Any](),
        {},
        State(now["state"]) if now["state"] in ("failed", "abandoned") else None,
    )
    for k, name in enumerate(names):
        with fields.at(f"value{k}-{trial.id}"):
            found = typed.result(now[f"value{k}"], name)
            if isinstance(found, State):
                state = state or (None if found == State.PENDING else found)
            elif now["state"] and now["state"] == shown["state"]:
                raise PermboError(
                    f'The run is marked as {now["state"]}, but has a result. Set it to "counts", or clear this.'
                )
            else:
                values[name], units[name] = (
                    (trial.values_of(name), "") if now[f"value{k}"] == shown[f"value{k}"] else found
                )
    order, settings = list(trial.order), dict(trial.settings)
    with fields.at(f"order-{trial.id}"):
        order = order if now["order"] == shown["order"] else typed.order(now["order"], space)
    for k, name in enumerate(space.factors):
        with fields.at(f"setting{k}-{trial.id}"):
            settings |= (
                {}
                if now[f"setting{k}"] == shown[f"setting{k}"]
                else {name: typed.setting(now[f"setting{k}"], name, space)}
            )
    result = Result(None, trial.id, order, settings, state, trial.error, comment=now["comment"], units=units)
    if now["state"] or not values:
        return result
    block = request.form.get("block", "").strip() or next((x.block for x in trial.measurements), None)
    return replace(result, value=values.get("", values), state=None, block=block)


def _changed(study: Study) -> list[Result]:
    """The rows that were edited. Each carries the stamp that its trial had when the page showed it."""
    names, trials, fields, found = list(study.outcomes) or [""], study.trials, Fields(), []
    for trial in (trial for trial in trials if f"seen-{trial.id}" in request.form):
        now = {key: request.form.get(f"{key}-{trial.id}", "").strip() for key in _cells(trial, names)}
        if request.form.get(f"edited-{trial.id}") and now != _cells(trial, names):
            found.append(
                replace(_result(trial, now, names, study.space, fields), seen=request.form[f"seen-{trial.id}"])
            )
    fields.check()
    return found


@once
def save(name: str) -> Answer:
    study = folder().open(name)
    if not (changed := _changed(study)):
        return done("Nothing had changed.", "results", name=name, page=request.args.get("page"))
    receipt = study.amend(changed)
    if receipt.faults:
        numbers = {changed[k].number or 0: problem for k, problem in receipt.faults.items()}
        stamps = {f"seen-{number}": study.trials[number - 1].stamp for number in numbers}
        raise Invalid({f"value0-{number}#0": problem for number, problem in numbers.items()}, stamps)
    said = [f"Recorded {receipt}.", *grouped(receipt.corrections), *grouped(receipt.warnings)]
    return done(" ".join(said), "results", name=name, page=request.args.get("page"))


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
