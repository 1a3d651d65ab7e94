"""The kinds of rule. A new kind needs a file here, and a place in `KINDS`.

Each kind is then a keyword of `Space`, a flag of `init`, `edit` and `design`, and a choice in the page's form.
"""

from typing import TYPE_CHECKING

from permbo._support.lazy import lazy
from permbo.errors import PermboError
from permbo.space.rules.apart import Apart
from permbo.space.rules.at import At
from permbo.space.rules.base import ComponentRule, Rule
from permbo.space.rules.before import Before
from permbo.space.rules.times import Times
from permbo.space.rules.together import Together

__all__ = ["KINDS", "Apart", "At", "Before", "ComponentRule", "Rule", "Times", "Together", "kind_named"]

#: In the order in which rules are listed and checked. Add a new kind at the end, so that seeds keep their runs.
KINDS: list[type[Rule]] = [Times, Before, At, Together, Apart]


def kind_named(name: str) -> type[Rule]:
    """The kind of rule that has this keyword."""
    for kind in KINDS:
        if kind.kind == name:
            return kind
    raise PermboError(f'"{name}" is no kind of rule.', f"Use one of {', '.join(kind.kind for kind in KINDS)}.")


if not TYPE_CHECKING:  # `Rules` was released under this path too.
    __getattr__ = lazy("permbo.space", {"Rules": "feasible"})
