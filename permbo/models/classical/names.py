"""Distinct names for the lines of a table, in which a user's names stand beside the model's own."""

from collections.abc import Container

#: The lines of the analysis of variance that are no factor's.
ANOVA_LINES = "blocks", "order", "residual", "lack of fit", "pure error", "total"


def unused_name(name: str, kind: str, taken: Container[str]) -> str:
    """The name itself if it is free, and else the name with its kind, and with a number if that is taken too.

    >>> unused_name("dose", "factor", ["total"]), unused_name("total", "factor", ["total"])
    ('dose', 'total (factor)')
    """
    if name not in taken:
        return name
    candidate = f"{name} ({kind})"
    number = 1
    while candidate in taken:
        number += 1
        candidate = f"{name} ({kind} {number})"
    return candidate
