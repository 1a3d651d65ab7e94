"""The form that describes a study: from its fields to a space and outcomes, and back."""

import math
from dataclasses import dataclass
from typing import Any

from flask import request

from permbo.errors import PermboError
from permbo.space import AtLeast, AtMost, Categorical, Continuous, Factor, Integer, Space, Target, arguments, parsing
from permbo.space.outcomes import RECORD, UNNAMED, as_outcomes
from permbo.study import Study
from permbo.web.forms import Fields, rows, whole

RULES = {
    "before": "comes before",
    "together": "is next to",
    "apart": "is never next to",
    "at": "is at step",
    "times": "occurs this often",
}
FACTORS = {"amount": "an amount", "log": "an amount, log scale", "whole": "a whole number", "choice": "a choice"}
GOALS = {
    "maximize": "as high as can be",
    "minimize": "as low as can be",
    "target": "near",
    "high": "at most",
    "low": "at least",
    RECORD: "only recorded",
}
_LEVELS = {"target": Target, "high": AtMost, "low": AtLeast}


@dataclass(frozen=True)
class Plan:
    space: Space
    direction: str
    outcomes: dict[str, Any] | None
    rename: dict[Any, Any]
    earlier: dict[str, Any]


def _listed(text: str) -> list[str]:
    """Parted by lines, or else by tabs, semicolons or commas."""
    mark = next((mark for mark in "\n\t;" if mark in text.strip()), ",")
    return [part.strip() for part in text.split(mark) if part.strip()]


def _joined(items: Any) -> str:
    texts = list(map(str, items))
    return "; ".join(texts) + (";" if len(texts) == 1 and "," in texts[0] else "")


def _limits(text: str) -> int | list[int]:
    numbers = [whole(part) for part in text.replace("to", ":").replace("-", ":").split(":")]
    return numbers[0] if len(numbers) == 1 else numbers


def _rule(labels: dict[str, Any], first: str, kind: str, second: str) -> dict[str, Any]:
    """As keywords of `Space`."""
    if kind in ("at", "times"):
        steps = [-1 if x.lower() == "last" else whole(x) for x in _listed(second)] if kind == "at" else _limits(second)
        return {kind: {labels.get(first, first): steps}}
    others = [second] if second in labels else _listed(second) or [""]
    return {kind if kind in RULES else "before": [[labels.get(x, x) for x in (first, *others)]]}


def _factor(kind: str, low: str, high: str, step: str, choices: str, old: Factor | None) -> Factor:
    if kind == "choice":
        known = {str(x): x for x in old.known} if isinstance(old, Categorical) else {}
        return Categorical([known.get(x, x) for x in _listed(choices)])
    if not (low and high):
        raise PermboError("Give the lowest and the highest setting.")
    if kind == "whole":
        return Integer(whole(low), whole(high))
    return Continuous(parsing.number(low), parsing.number(high), kind == "log", parsing.number(step) if step else None)


class _Reader:
    def __init__(self, old: Space | None) -> None:
        self.old, self.fields, self.rename, self.earlier = old, Fields(), dict[Any, Any](), dict[str, Any]()

    def labels(self) -> dict[str, Any]:
        """Each label by the text that stands for it, be that its old name or its new."""
        known = {str(label): label for label in (self.old.known if self.old else ())}
        for index, (before, after) in rows("rename_old", "rename_new"):
            with self.fields.at("rename_new", index):
                if before not in known or not after:
                    raise PermboError("Choose a component, and type its new name.")
                self.rename[known[before]] = known[before] = after
        with self.fields.at("components"):
            labels = arguments.labels_of([known.get(x, x) for x in _listed(request.form.get("components", ""))])
        self.fields.check()
        return known | {str(label): label for label in labels} if self.old else {str(label): label for label in labels}

    def factors(self) -> dict[str, Factor]:
        found: dict[str, Factor] = {}
        names = [f"factor_{x}" for x in ("name", "was", "earlier", "kind", "low", "high", "step", "choices")]
        for index, (name, was, earlier, kind, low, high, step, choices) in rows(*names):
            with self.fields.at("factor_name", index):
                if not name or name in found:
                    raise PermboError("Give each factor a name of its own, or remove the row.")
                found[name] = _factor(kind, low, high, step, choices, self.old.factors.get(was) if self.old else None)
                self.rename |= {was: name} if was and was != name else {}
                self.earlier |= (
                    {name: earlier if kind == "choice" else parsing.number(earlier)} if earlier and not was else {}
                )
        return found

    def space(self) -> Space:
        labels, fields, form = self.labels(), self.fields, request.form
        listed = [labels[x] for x in _listed(form["components"])]
        given: dict[str, Any] = {"repeats": "repeats" in form, "factors": self.factors()}
        with fields.at("length"):
            given["length"] = _limits(form["length"]) if form.get("length", "").strip() else None
        for index, (first, kind, second) in rows("rule_first", "rule_kind", "rule_second"):
            with fields.at("rule_second", index):
                [(kind, value)] = _rule(labels, first, kind, second).items()
                for label in [*value] if isinstance(value, dict) else value[0]:
                    arguments.index_of(tuple(listed), label)
                given[kind] = given.get(kind, {}) | value if isinstance(value, dict) else given.get(kind, []) + value
        fields.check()
        with fields.at("length"):
            arguments.shape_of(tuple(listed), given["length"], given["repeats"], given.get("times"))
        fields.check()
        with fields.at("rules"):
            space = Space(listed, **given)
        fields.check()
        return space

    def goals(self, space: Space) -> tuple[str, dict[str, Any] | None]:
        goals: dict[str, list[Any]] = {}
        for index, (name, was, goal, level) in rows("outcome_name", "outcome_was", "outcome_goal", "outcome_level"):
            with self.fields.at("outcome_level", index):
                goals.setdefault(name, []).append(_LEVELS[goal](parsing.number(level)) if goal in _LEVELS else goal)
                self.rename |= {was: name} if was and name and was != name else {}
        self.fields.check()
        if goals in ({"": ["minimize"]}, {"": ["maximize"]}):
            return goals[""][0], None
        with self.fields.at("outcomes"):
            if "" in goals:
                raise PermboError("Give each outcome a name, such as yield.")
            as_outcomes(goals, space.factors)
        self.fields.check()
        return "minimize", goals


def read_space(old: Space | None) -> Space:
    return _Reader(old).space()


def read_plan(old: Space | None) -> Plan:
    space = (reader := _Reader(old)).space()
    return Plan(space, *reader.goals(space), reader.rename, reader.earlier)


def _span(limits: Any) -> str:
    return " to ".join(map(str, limits)) if isinstance(limits, tuple) else str(limits or "")


def _factor_row(name: str, factor: Factor) -> dict[str, Any]:
    if isinstance(factor, Categorical):
        return {"name": name, "kind": "choice", "choices": _joined(factor.choices)}
    kind = "whole" if isinstance(factor, Integer) else "log" if factor.log else "amount"
    return {
        "name": name,
        "kind": kind,
        "low": factor.low,
        "high": factor.high,
        "step": getattr(factor, "step", None) or "",
    }


def as_fields(study: Study | None) -> dict[str, Any]:
    """What the form starts with."""
    if study is None:
        return {"outcomes": [{"goal": "maximize"}]}
    space, outcomes = study.space, []
    given = space.keywords
    rules = [
        (group[0], kind, _joined(group[1:]).removesuffix(";"))
        for kind in ("before", "together", "apart")
        for group in given.get(kind, ())
    ]
    rules += [
        (label, "at", ", ".join("last" if k == -1 else str(k) for k in steps))
        for label, steps in given.get("at", {}).items()
    ]
    rules += [(label, "times", _span(limits) or "0") for label, limits in given.get("times", {}).items()]
    for x in as_outcomes(study.outcomes or None):
        goals = [
            (x.aim, x.target),
            *((side, getattr(x, side)) for side in ("low", "high") if getattr(x, side) is not None),
        ]
        goals = [goal for goal in goals if goal[0]] or [(RECORD, None)]
        outcomes += [
            {"name": x.name, "was": x.name, "goal": goal, "level": "" if level is None else f"{level:.15g}"}
            for goal, level in goals
        ]
    return {
        "components": "\n".join(map(str, space.labels)),
        "length": _span(given.get("length")),
        "repeats": given.get("repeats"),
        "rules": [dict(zip(("first", "kind", "second"), rule, strict=True)) for rule in rules],
        "factors": [_factor_row(name, factor) for name, factor in space.factors.items()],
        "outcomes": outcomes or [{"was": UNNAMED, "goal": study.direction}],
    }


def size_in_words(space: Space) -> str:
    def count(size: float) -> str:
        if size == math.inf:
            return "more than 5,040"
        return f"{size:,}" if size < 10**12 else f"about 10^{math.log10(size):.0f}"

    if space.factors and space.size == math.inf:
        return f"This plan holds {count(space.without_factors.size)} orders, each with its factors to set."
    return f"This plan holds {count(space.size)} possible runs."
