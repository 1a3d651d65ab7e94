"""The log, undoing its last change, and including what was excluded."""

from flask import Blueprint, render_template, request

from permbo.space.words import whole
from permbo.web.folder import folder
from permbo.web.forms import Answer, done, once
from permbo.web.runs import Page


def log(name: str) -> str:
    study = folder().open(name)
    entries = study.log
    undone = {entry.undoes for entry in entries}
    standing = [entry for entry in entries if entry.undoes is None and entry.number not in undone]
    last = standing[-1] if standing else None
    return render_template("log.html", name=name, study=study, page=Page.of(entries[::-1]), undone=undone, last=last)


@once
def undo(name: str) -> Answer:
    entry = folder().open(name).undo(expected=whole(request.form["entry"]))
    return done(f"Took back change {entry.number} ({entry.summary}).", "log", name=name)


@once
def include(name: str) -> Answer:
    trial = folder().open(name).include(whole(request.form["trial"]))
    return done(f"Trial {trial.id} now holds: {trial.shown}.", "log", name=name)


def add_to(pages: Blueprint) -> None:
    pages.get("/study/<name>/log")(log)
    pages.post("/study/<name>/undo")(undo)
    pages.post("/study/<name>/include")(include)
