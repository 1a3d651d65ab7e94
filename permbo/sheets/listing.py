"""Lists of names, as messages show them."""

from collections.abc import Iterable

MOST_LISTED = 12


def listed(names: Iterable[object]) -> str:
    """The names with commas between them. A long list ends in dots after its first few."""
    texts = [str(name) for name in names]
    if len(texts) > MOST_LISTED:
        texts[MOST_LISTED:] = ["..."]
    return ", ".join(texts)
