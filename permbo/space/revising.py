"""What a change of plan does to the runs so far, and how it reads in plain words."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from permbo.errors import Keyword, Message, PermboError, quoted
from permbo.space import descriptor_wording
from permbo.space.arguments import Order, is_sequence
from permbo.space.declaration import Declaration
from permbo.space.descriptor_tables import table_from
from permbo.space.descriptors import Descriptors, listed
from permbo.space.earlier import Run
from permbo.space.space import Space

_LOSSES_SHOWN = 3


def check_factors(old: Declaration, new: Declaration, earlier: Mapping[str, Any], any_made: bool) -> None:
    """Refuse a change of factors that leaves it unknown how the runs so far were made. `old` has the new names."""
    added = [name for name in new.factors if name not in old.factors]
    for name in earlier:
        if name not in added:
            cause = Message("{} in {} is no new factor.", quoted(name), Keyword("earlier"))
            raise PermboError(cause, "Leave it out, or check its spelling.")
    if not any_made:
        return
    for name in old.factors:
        if name not in new.factors:
            remedy = Message("Hold it with {} when you ask.", Keyword("fixed"))
            raise PermboError(f'The runs so far depend on "{name}", so it cannot be dropped.', remedy)
    for name in added:
        if name not in earlier:
            remedy = Message("Say with {} what setting the runs so far had.", Keyword("earlier"))
            raise PermboError(f'"{name}" is a new factor.', remedy)


def _names_to_drop(given: Any, descriptors: Descriptors) -> list[str]:
    """The descriptors that the argument `drop_descriptors=` names."""
    if given is None:
        return []
    names = list(given) if is_sequence(given) or isinstance(given, set | frozenset) else [given]
    for name in names:
        if name not in descriptors.names:
            cause = Message("{} in {} is no descriptor.", quoted(name), Keyword("drop_descriptors"))
            raise PermboError(cause, f"The study has: {listed(descriptors.names) or 'none'}.")
    return names


def with_descriptors(new: Space, old: Declaration, retired: Order, given: Any, dropped: Any) -> Space:
    """A new plan's space with the descriptors that it is to have. None is lost unless the user says so.

    Args:
        new: The new space. Each component that it describes takes that row in place of its old one.
        old: The old plan, in the new names.
        retired: The labels, in the new names, that only runs from before an earlier revision hold.
        given: The argument `descriptors=`. Each of its values takes the place of that one value.
        dropped: The argument `drop_descriptors=`. Those go first, so `given` may bring one back as another kind.
    """
    names = _names_to_drop(dropped, old.descriptors)
    carried_over = [
        name for name in names if new.descriptors.column(name).items() <= old.descriptors.column(name).items()
    ]
    own = new.descriptors.without(carried_over)
    blank_row = dict.fromkeys(old.descriptors.names)
    rows = {label: {**blank_row, **own[label]} for label in new.labels if label in own}
    descriptors = old.descriptors.without(names).updated(rows)

    others = dict.fromkeys(label for label in (*old.labels, *retired, *old.descriptors) if label not in new.labels)
    descriptors = descriptors.updated(table_from(given, new.labels, tuple(others)))
    if descriptors == new.descriptors:
        return new
    return Space.declared(replace(new.declaration, descriptors=descriptors), known_feasible=True)


def carried(run: Run, new: Declaration, earlier: Mapping[str, Any]) -> Run:
    """A run with a setting for each of the new plan's factors: its own, the `earlier` one, or else None."""
    known = {**earlier, **run.settings}
    return Run(run.order, {name: known.get(name) for name in new.factors})


def _lost_implications(old: Declaration, new: Space) -> list[str]:
    """Orderings that followed from two rules, and end because the component between them may now be absent."""
    old_rules = old.derive_rules()
    only_implied = old_rules.precedes.copy()
    only_implied[old_rules.pairs[:, 0], old_rules.pairs[:, 1]] = False
    holding = {*new.before, *((new.labels[a], new.labels[b]) for a, b in np.argwhere(new.rules.precedes))}
    implied = [(old.labels[a], old.labels[b]) for a, b in np.argwhere(only_implied)]
    lost = [pair for pair in implied if pair not in holding and set(pair) <= set(new.labels)]
    return [f"{first} no longer has to come before {last}" for first, last in lost[:_LOSSES_SHOWN]]


def differences(old: Declaration, new: Space) -> list[str]:
    """What has changed, in plain words. `old` has the new names already."""
    found = [f"added {label}" for label in new.labels if label not in old.labels]
    found += [f"retired {label}" for label in old.labels if label not in new.labels]
    if not found and old.labels != new.labels:
        found.append(f"listed the components as {', '.join(map(str, new.labels))}")
    found += [f"added the rule {statement}" for statement in new.statements if statement not in old.statements]
    found += [f"dropped the rule {statement}" for statement in old.statements if statement not in new.statements]
    if old.shape != new.rules.shape or set(old.labels) != set(new.labels):
        found += _lost_implications(old, new)
    found += [f"dropped {name}" for name in old.factors if name not in new.factors]
    for name, factor in new.factors.items():
        if name not in old.factors:
            found.append(f"added {name}: {factor}")
        elif factor != old.factors[name]:
            found.append(f"set {name}: {factor}")
    return found + descriptor_wording.differences(old.descriptors, new.descriptors)
