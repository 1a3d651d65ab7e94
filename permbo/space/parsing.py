"""A space from words that are typed, on the command line or in a form."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from permbo.errors import PermboError, component_count
from permbo.space.factors import Categorical, Continuous, Factor, Integer
from permbo.space.outcomes import RECORD, AtLeast, AtMost, Target
from permbo.space.space import Space

Words = Sequence[str] | None


def named(texts: Words, example: str) -> dict[str, str]:
    """The words NAME=VALUE as a dict."""
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value) or name in pairs:
            raise PermboError(f'"{text}" is not understood. Write {example}, once for each name.')
        pairs[name] = value
    return pairs


def _chain(text: str, labels: dict[str, Any]) -> list[Any] | None:
    """Split at the colons that leave whole labels, which may have colons of their own."""
    if text.strip() in labels:
        return [labels[text.strip()]]
    for at, character in enumerate(text):
        if character == ":" and text[:at].strip() in labels and (rest := _chain(text[at + 1 :], labels)):
            return [labels[text[:at].strip()], *rest]
    return None


def factor(text: str) -> tuple[str, Factor]:
    name, _, spec = (part.strip() for part in text.partition("="))
    try:
        match spec.split(":"):
            # Ratios such as 1:1,1:2 are choices. A range with decimal commas, 0,1:2,5, is neither.
            case _ if "," in spec and len({":" in choice for choice in spec.split(",")}) == 1:
                return name, Categorical([choice.strip() for choice in spec.split(",")])
            case [low, high]:
                return name, Continuous(float(low), float(high))
            case [low, high, "log"]:
                return name, Continuous(float(low), float(high), log=True)
            case [low, high, size] if size != "int":
                return name, Continuous(float(low), float(high), step=float(size))
            case [low, high, "int"]:
                return name, Integer(int(low), int(high))
    except ValueError:
        pass
    except PermboError as error:
        raise PermboError(f'Factor "{name}": {error}') from None
    raise PermboError(
        f'"{text}" is no factor. Write dose=0.1:2, dose=0.01:10:log, cycles=1:5:int or solvent=water,DMSO.'
    )


def stepped(factors: dict[str, Any], texts: Words) -> dict[str, Any]:
    """The factors, with the steps that words such as dose=0.1 give them."""
    for name, text in named(texts, "dose=0.1").items():
        if not isinstance(factors.get(name), Continuous):
            raise PermboError(f'"{name}" is no factor with a range of amounts, so it can have no step.')
        factors = factors | {name: replace(factors[name], step=number(text))}
    return factors


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise PermboError(f'"{text}" is no number. Write it with a decimal point, and without a unit.') from None


def settings(texts: Words, space: Space) -> dict[str, Any]:
    """Words such as heat=37 as settings."""
    found: dict[str, Any] = {}
    for name, text in named(texts, "heat=37").items():
        if (kind := space.factors.get(name)) is None:
            raise PermboError(f'"{name}" is no factor. The study has: {", ".join(space.factors) or "none"}.')
        found[name] = (
            {str(x): x for x in kind.choices}.get(text, text) if isinstance(kind, Categorical) else number(text)
        )
    return found


def goals(texts: Words) -> dict[str, Any]:
    """Words such as yield=maximize, size=target:120 or impurity<=0.5, as `outcomes=` takes them."""
    found: dict[str, list[Any]] = {}
    levels = {"target": Target, "atmost": AtMost, "atleast": AtLeast}
    for text in texts or ():
        name, _, parts = (x.strip() for x in text.replace("<=", "=atmost:").replace(">=", "=atleast:").partition("="))
        for part in parts.split(","):
            kind, _, level = re.sub(r"[\s_)]|(?<=at)-", "", part.lower()).replace("(", ":").partition(":")
            if kind not in (levels if level else ("min", "max", "minimize", "maximize", RECORD)):
                raise PermboError(
                    f'"{text}" is no outcome. Write NAME=maximize, NAME=minimize, NAME=target:120, NAME=at-most:0.5, '
                    "NAME=at-least:2 or NAME=record."
                )
            found.setdefault(name, []).append(
                levels[kind](number(level)) if level else {"min": "minimize", "max": "maximize"}.get(kind, kind)
            )
    return found


def _numbers(text: str, mark: str, example: str) -> list[int]:
    try:
        return [int(part) for part in text.split(mark)]
    except ValueError:
        raise PermboError(f'"{text}" is no whole number. Write {example}.') from None


def _range(text: str, example: str) -> int | list[int]:
    found = _numbers(text, ":", example)
    return found[0] if len(found) == 1 else found


def _by_label(texts: Words, known: dict[str, Any], example: str) -> dict[Any, str]:
    """Split at the last "=", since a label may have one of its own."""
    pairs = [[part.strip() for part in text.rpartition("=")] for text in texts or ()]
    for label, _, value in pairs:
        if label not in known or sum(pair[0] == label for pair in pairs) > 1:
            raise PermboError(
                f'"{label}={value}" is not understood. Write {example}, once for each of: {", ".join(known)}.'
            )
    return {known[label]: value for label, _, value in pairs}


def keywords(
    labels: Iterable[Any], *, length: str | None = None, repeats: bool | None = None, **lists: Words
) -> dict[str, Any]:
    """The keywords of `Space`. `lists` may hold before, together, apart, times, at, factors and step."""
    known = {str(label): label for label in labels}
    found: dict[str, Any] = {"length": length and _range(length, "`length=3` or `length=2:6`"), "repeats": repeats}
    for kind in ("before", "together", "apart"):
        found[kind] = [_chain(text, known) or [] for text in lists.get(kind) or ()]
        for text, rule in zip(lists.get(kind) or (), found[kind], strict=True):
            if len(rule) < 2:
                raise PermboError(f'"{text}" is no rule. Write `{kind}=A:C` with two of: {", ".join(known)}.')
    example = "wash=3 or dye=0:1"
    found["times"] = {k: _range(x, example) for k, x in _by_label(lists.get("times"), known, example).items()}
    example = "A=1,2 or A=-1"
    found["at"] = {k: _numbers(x, ",", example) for k, x in _by_label(lists.get("at"), known, example).items()}
    found["factors"] = dict(map(factor, lists.get("factors") or ()))
    if len(found["factors"]) < len(lists.get("factors") or ()):
        raise PermboError("Two factors have the same name. Give each its own.")
    found["factors"] = stepped(found["factors"], lists.get("step"))
    return {name: value for name, value in found.items() if value or (name == "length" and length)}


def parse_space(names: Words, m: int | None = None, **words: Any) -> Space:
    if bool(names) == (m is not None):
        raise PermboError("Give either the components' names, as in A B C D, or their number, as in -m 4.")
    if names and len(names) == 1:
        raise PermboError(f'"{names[0]}" is only one component. Give two or more, with spaces between them.')
    labels = [name.strip().removesuffix(",") for name in names] if names else range(component_count(m))
    if "" in labels:
        raise PermboError("A label is empty. Give each component a name.")
    return Space(labels, **keywords(labels, **words))
