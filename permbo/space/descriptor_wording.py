"""A space's descriptors, and a change to them, in plain words."""

from collections.abc import Sequence

from permbo.errors import counted
from permbo.space.arguments import Label
from permbo.space.descriptors import Descriptors, Value, listed, why_unused

_CHANGES_SHOWN = 4
_CATEGORIES_SHOWN = 4


def _with_categories(name: str, values: Sequence[Value]) -> str:
    categories = sorted(set(map(str, values)))
    if len(categories) > _CATEGORIES_SHOWN:
        return f"{name} ({len(categories)} kinds)"
    return f"{name} ({', '.join(categories)})"


def summary(descriptors: Descriptors, labels: Sequence[Label]) -> str:
    """Which descriptors of these components are numbers, which categories, and what is missing. "" without any.

    >>> summary(Descriptors({"A": {"pKa": 4.2}, "B": {"pKa": 9.0}}), "ABC")
    'pKa as a number; none given for C'
    """
    numbers = []
    categories = []
    unused: dict[str, list[str]] = {}
    described = [label for label in labels if label in descriptors]
    missing = 0
    for name in descriptors.names:
        values = [descriptors[label][name] for label in described if name in descriptors[label]]
        if reason := why_unused(values):
            unused.setdefault(reason, []).append(name)
            continue
        missing += len(described) - len(values)
        if isinstance(values[0], str):
            categories.append(_with_categories(name, values))
        else:
            numbers.append(name)

    parts = []
    if numbers:
        parts.append(f"{listed(numbers)} as {'numbers' if len(numbers) > 1 else 'a number'}")
    if categories:
        parts.append(f"{listed(categories)} as {'categories' if len(categories) > 1 else 'a category'}")
    parts += [f"{listed(names)} not used, being {reason}" for reason, names in unused.items()]
    if missing:
        parts.append(f"{counted(missing, 'value')} missing")
    if descriptors and len(described) < len(labels):
        parts.append(f"none given for {listed(label for label in labels if label not in descriptors)}")
    return "; ".join(parts)


def shown(value: Value) -> str:
    """A value as people read it."""
    return value if isinstance(value, str) else f"{value:.12g}"


def _change(name: str, label: Label, value: Value | None) -> str:
    if value is None:
        return f"cleared the {name} of {label}"
    return f"set the {name} of {label} to {shown(value)}"


def _the_descriptors(names: Sequence[str]) -> str:
    return f"the descriptor{'s' if len(names) > 1 else ''} {listed(names)}"


def differences(old: Descriptors, new: Descriptors) -> list[str]:
    """What has changed. `old` has the new labels already."""
    found = []
    if added := [name for name in new.names if name not in old.names]:
        found.append(f"added {_the_descriptors(added)}")
    if dropped := [name for name in old.names if name not in new.names]:
        found.append(f"dropped {_the_descriptors(dropped)}")

    kept = [name for name in new.names if name in old.names]
    newly_described = [label for label in new if label not in old]
    if kept and newly_described:
        found.append(f"gave descriptors to {listed(newly_described)}")
    changes = []
    for label, row in old.items():
        for name in kept:
            value = new.get(label, {}).get(name)
            if value != row.get(name):
                changes.append((name, label, value))
    if len(changes) > _CHANGES_SHOWN:
        names = dict.fromkeys(name for name, _, _ in changes)
        return [*found, f"changed {len(changes)} values of {listed(names)}"]
    return found + [_change(*change) for change in changes]
