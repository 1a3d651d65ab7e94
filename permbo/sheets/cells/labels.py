"""From the text of a cell to a label or an order."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from permbo.sheets.formulas import PLAIN_NUMBER, unescape
from permbo.space import Label, Space

_SEPARATORS = [
    *(r"\s+(?:-*>|=>|→|<)\s+", r"-*>|=>|→", r",\s", ",", ";", r"\|", r",?\s+then\s+"),
    *(r"\s[-+\u2013\u2014]\s", r"[-\u2013]", "<", "/", r"\s+"),
]


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Text without its letter case and stray spaces, and a number without its spelling."""
    text = " ".join(unicodedata.normalize("NFKC", unescape(text)).casefold().split())
    number = re.sub(r",(0{1,2})$", r".\1", text)
    return f"{float(number):.15g}" if PLAIN_NUMBER.fullmatch(number) else text


def is_missing(cell: str) -> bool:
    return folded(cell) in {"", "na", "n/a", "#n/a", "-", "\u2013", "\u2014", "none", "null"}


class Labels:
    """Finds the label that a cell means: the exact one, or else the only one that is spelled much like it.

    `steps` is the length of the longest run if runs are sequences, and None if each has every label once.
    """

    def __init__(self, labels: Sequence[Label], steps: int | None = None) -> None:
        self.labels, self.steps = list(labels), steps
        self.width = steps or len(self.labels)
        self._exact = {str(label).strip(): label for label in labels}
        alike = Counter(folded(str(label)) for label in labels)
        self._loose = {key: label for label in labels if alike[key := folded(str(label))] == 1}

    def find(self, text: str) -> Label:
        """The label, or the text itself if it means none."""
        for spelling in (text, text.removeprefix("'")):
            if spelling in self._exact:
                return self._exact[spelling]
        return self._loose.get(folded(text), str(text))

    def taken(self, texts: Sequence[str]) -> list[str]:
        """The steps of a run, without the blanks or dashes that follow a short one."""
        texts = list(texts)
        while self.steps and texts and is_missing(texts[-1]) and not self.count(texts[-1:]):
            texts.pop()
        return texts

    def count(self, texts: Iterable[str]) -> int:
        """How many different labels the texts name."""
        return len({self.find(text) for text in texts}.intersection(self.labels))


def counted_from(texts: Iterable[str]) -> int | None:
    """0 or 1 if the texts are the whole numbers from there on, in any order."""
    keys = [folded(text) for text in texts]
    return next((start for start in (0, 1) if set(keys) == {str(start + i) for i in range(len(keys))}), None)


def split_order(text: str, labels: Labels | None) -> list[str]:
    """The steps in a cell such as "A > B > C", "A,B,C" or "ABC"."""
    bare = text
    if bare[:1] + bare[-1:] in ("()", "[]"):
        bare = re.sub("['\"]", "", bare[1:-1])
    ways = [[part.strip() for part in re.split(mark, whole)] for whole in (bare, text) for mark in _SEPARATORS]
    ways = [parts for parts in ways if len(parts) > 1]
    if labels is None:
        return ways[0] if ways else list(bare)
    if labels.steps and labels.count([text]):
        return [text]
    if all(len(str(label)) == 1 for label in labels.labels) and not ways:
        return list(bare)
    return max(
        ways,
        key=lambda parts: (all(labels.count([x]) for x in parts), labels.count(parts), -len(parts)),
        default=[bare],
    )


def labels_of(space: Space | None) -> Labels | None:
    return Labels(space.known, None if space.only_permutations else space.width) if space else None
