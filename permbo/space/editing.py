"""A changed space, from words that are typed on the command line or in a form."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from permbo.errors import PermboError
from permbo.space import parsing
from permbo.space.factors import Categorical
from permbo.space.outcomes import UNNAMED
from permbo.space.parsing import Words
from permbo.space.space import Space

_GROUPS = "before", "together", "apart"


def _found(text: str, names: Any, what: str) -> Any:
    known = {str(name): name for name in names}
    if text.strip() not in known:
        raise PermboError(f'"{text}" is no {what} of the study. Choose from: {", ".join(known) or "none"}.')
    return known[text.strip()]


def _without_rules(space: Space, texts: Words) -> dict[str, Any]:
    """The space's keywords, less the rules that are named as `statements` words them, or as A:B."""
    given = space.keywords
    for text in texts or ():
        named = [
            r
            for r in space.rules.listed
            if text in (r.text(space.labels, str), ":".join(str(space.labels[c]) for c in r.components))
        ]
        named += [
            r
            for r in space.rules.listed
            if r.kind != "before" and text == ":".join(str(space.labels[c]) for c in r.components[::-1])
        ]
        if not named:
            rules = "; ".join(rule.text(space.labels, str) for rule in space.rules.listed)
            raise PermboError(f'"{text}" is no rule of the study. It has: {rules or "none"}.')
        for rule in named:
            labels = tuple(space.labels[c] for c in rule.components)
            if rule.kind == "at":
                given["at"].pop(labels[0], None)
            else:
                given[rule.kind] = [group for group in given[rule.kind] if group != labels]
    return given


def _relabelled(given: dict[str, Any], names: dict[Any, Any], rename: dict[Any, Any]) -> dict[str, Any]:
    """The keywords under new names. A label that `names` lacks is retired, and takes its rules with it."""
    for kind in _GROUPS:
        groups = ([names[x] for x in group if x in names] for group in given.get(kind, ()))
        given[kind] = [group for group in groups if len(group) > 1]
    for kind in ("at", "times"):
        given[kind] = {names[x]: value for x, value in given.get(kind, {}).items() if x in names}
    given["factors"] = {
        rename.get(name, name): replace(f, choices=[rename.get(x, x) for x in f.choices], retired=())
        if isinstance(f, Categorical)
        else f
        for name, f in given.get("factors", {}).items()
    }
    return given


def edited(
    space: Space,
    goals: Mapping[str, Any],
    *,
    outcomes: Words = None,
    add: Words = None,
    retire: Words = None,
    rename: Words = None,
    drop_rule: Words = None,
    earlier: Words = None,
    **words: Any,
) -> tuple[Space, dict[str, Any]]:
    """The new space, and the keywords of `Study.revise` that go with it. `words` are those of `parsing.keywords`."""
    choices = [c for f in space.factors.values() if isinstance(f, Categorical) for c in f.choices]
    renamed = {
        _found(k, [*space.labels, *space.factors, *choices, *(goals or [UNNAMED])], "name"): x
        for k, x in parsing.named(rename, "OLD=NEW").items()
    }
    retired = [_found(text, space.labels, "component") for text in retire or ()]
    names = {label: renamed.get(label, label) for label in space.labels if label not in retired}
    numeric, former = all(isinstance(x, int) for x in space.labels), {str(x): x for x in space.retired}
    added = [former.get(x, int(x) if numeric and x.isdecimal() else x) for x in map(str.strip, add or ())]
    given, labels, steps = (
        _relabelled(_without_rules(space, drop_rule), names, renamed),
        [*names.values(), *added],
        words.pop("step", None),
    )
    for name, value in parsing.keywords(labels, **words).items():
        given[name] = (
            given[name] + value if name in _GROUPS else given[name] | value if isinstance(value, dict) else value
        )
    if words.get("repeats") is False:
        given["repeats"] = False
    given["factors"] = parsing.stepped(given["factors"], steps)
    new = Space(labels, **given)
    goals = {renamed.get(name, name): goal for name, goal in goals.items()} | parsing.goals(outcomes)
    return new, {"outcomes": goals or None, "rename": renamed, "earlier": parsing.settings(earlier, new)}
