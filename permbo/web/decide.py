"""Deciding: the findings, a prediction for any run, and the downloads."""

from flask import Blueprint, Response, current_app, render_template, request

from permbo import sheets
from permbo.report import render_report
from permbo.report.page import findings
from permbo.sheets import typed
from permbo.sheets.writing import workbook
from permbo.web.folder import folder
from permbo.web.forms import Answer, Fields
from permbo.web.runs import download


def decide(name: str) -> str:
    study = folder().open(name)
    return render_template("decide.html", name=name, study=study, sample=next(iter(study.ranked or study.trials), None))


def found(name: str) -> Answer:
    """It may take a long fit, so the page fetches it once it is shown."""
    study, made = folder().open(name), current_app.extensions.setdefault("findings", {})
    with folder().fitting[name]:
        if (stamp := study.stamp) != made.get(name, [None])[0]:
            made[name] = stamp, render_template("findings.html", **findings(study))
    return {"html": made[name][1]}


def predict(name: str) -> Answer:
    study, fields, settings = folder().open(name), Fields(), {}
    with fields.at("order"):
        order = typed.order(request.form["order"], space := study.space)
    for index, (factor, text) in enumerate(zip(study.space.factors, request.form.getlist("setting"), strict=False)):
        with fields.at("setting", index):
            settings[factor] = typed.setting(text, factor, study.space)
    fields.check()
    with folder().fitting[name]:
        parts = study.analysis().modelled
    point = space.encode([order], [settings])
    predictions = {x: (part.predict([order], [settings]), part.rounded) for x, part in parts.items()}
    shown = {"objections": space.objections(point), "risky": not study.analysis().failure_model.is_safe(point)[0]}
    return {
        "html": render_template(
            "prediction.html", space=space, x={"order": order, "settings": settings}, predictions=predictions, **shown
        )
    }


def report(name: str) -> Response:
    with folder().fitting[name]:
        return download(name, ".html", render_report(folder().open(name)).encode())


def export(name: str) -> Response:
    study = folder().open(name)
    return download(
        name, ".xlsx", workbook(sheets.export_table(study.space, study.trials, study.outcomes, study.units))
    )


def add_to(pages: Blueprint) -> None:
    pages.get("/study/<name>/decide")(decide)
    pages.get("/study/<name>/findings")(found)
    pages.post("/study/<name>/predict")(predict)
    pages.get("/study/<name>/report.html")(report)
    pages.get("/study/<name>/export.xlsx")(export)
