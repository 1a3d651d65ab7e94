"""A space that takes another's place, and still holds the runs that were made in that one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from permbo.errors import MAX_COMPONENTS, PermboError, quoted, whole_number
from permbo.space.factors import Categorical, Factor
from permbo.space.space import Order, Space

Run = tuple[Order, dict[str, Any]]


def check_renaming(old: Space, new: Space, rename: Mapping[Any, Any], others: Iterable[str] = ()) -> None:
    def names(space: Space) -> list[Any]:
        choices = [c for f in space.factors.values() if isinstance(f, Categorical) for c in f.known]
        return [*space.known, *space.factors, *choices]

    for before, after in rename.items():
        if before not in others and (before not in names(old) or after not in names(new)):
            raise PermboError(
                f"{quoted(before)} cannot be renamed {quoted(after)}. Give `rename=` a name that the study has, "
                "and the one that takes its place in the new plan."
            )
    for group in (old.known, old.factors, *(f.known for f in old.factors.values() if isinstance(f, Categorical))):
        if len({rename.get(name, name) for name in group}) < len(group):
            raise PermboError("After that renaming, two things would share a name. Choose another name.")


def carried(
    old: Space, new: Space, runs: list[Run], rename: Mapping[Any, Any], earlier: Mapping[str, Any]
) -> list[Run]:
    """The runs in the new space's words. `earlier` gives the setting that they had for each new factor."""
    kept = {rename.get(name, name): name for name in old.factors}
    for name in earlier:
        if name not in new.factors or name in kept:
            raise PermboError(f"{quoted(name)} in `earlier=` is no new factor. Leave it out, or check its spelling.")
    for name in kept.keys() - new.factors.keys() if runs else ():
        raise PermboError(
            f'The runs so far depend on "{name}", so it cannot be dropped. Hold it with `fixed=` when you ask.'
        )
    for name in new.factors.keys() - kept.keys() - earlier.keys() if runs else ():
        raise PermboError(f'"{name}" is a new factor. Say with `earlier=` what setting the runs so far had.')

    def setting(name: str, settings: dict[str, Any]) -> Any:
        if name not in kept:
            return earlier[name]
        value = settings[kept[name]]
        return rename.get(value, value) if isinstance(old.factors[kept[name]], Categorical) else value

    return [
        (tuple(rename.get(x, x) for x in order), {name: setting(name, settings) for name in new.factors})
        for order, settings in runs
    ]


def holding_runs(new: Space, runs: list[Run]) -> Space:
    """The new space, which also knows these runs' labels, choices and make-up, though it does not propose them."""
    retired = tuple(dict.fromkeys(x for order, _ in runs for x in order if x not in new.labels))
    whole_number("The number of components, retired ones included,", new.m + len(retired), 2, MAX_COMPONENTS + 50)
    index = {label: c for c, label in enumerate(new.labels + retired)}
    legacy = {
        tuple(sorted(map(index.__getitem__, order))) for order, _ in runs if new.rules.shape.fault(order, new.labels)
    }

    def widened(name: str, factor: Factor) -> Factor:
        if not isinstance(factor, Categorical):
            return factor
        return replace(factor, retired=tuple(dict.fromkeys(s[name] for _, s in runs if s[name] not in factor.choices)))

    return Space.assembled(new.labels, new.rules, {k: widened(k, f) for k, f in new.factors.items()}, retired, legacy)


def differences(old: Space, new: Space, rename: Mapping[Any, Any]) -> list[str]:
    """What has changed, in plain words."""
    labels = tuple(rename.get(x, x) for x in old.labels)
    before, factors = (
        Space.assembled(labels, old.rules).statements,
        {rename.get(k, k): f for k, f in old.factors.items()},
    )
    return [
        *(f"renamed {name} to {other}" for name, other in rename.items()),
        *(f"added {x}" for x in new.labels if x not in labels),
        *(f"retired {x}" for x in labels if x not in new.labels),
        *(f"added the rule {x}" for x in new.statements if x not in before),
        *(f"dropped the rule {x}" for x in before if x not in new.statements),
        *(f"dropped {name}" for name in factors if name not in new.factors),
        *(
            f"{'set' if name in factors else 'added'} {name}: {f}"
            for name, f in new.factors.items()
            if f != factors.get(name)
        ),
    ]
