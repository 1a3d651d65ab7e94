"""From the text of a cell to a label, an order or a number."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

from permbo.errors import PermboError
from permbo.sheets.files import Exact
from permbo.sheets.formulas import PLAIN_NUMBER, unescape
from permbo.space import Label

_SEPARATORS = [
    *(r"\s+(?:-*>|=>|→|<)\s+", r"-*>|=>|→", r",\s", ",", ";", r"\|", r",?\s+then\s+"),
    *(r"\s[-+\u2013\u2014]\s", r"[-\u2013]", "<", "/", r"\s+"),
]


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Text without its letter case and stray spaces, and a number without its spelling."""
    text = " ".join(unicodedata.normalize("NFKC", unescape(text)).casefold().split())
    number = re.sub(r",(0{1,2})$", r".\1", text)
    return repr(float(number)).removesuffix(".0") if PLAIN_NUMBER.fullmatch(number) else text


class Labels:
    """Finds the label that a cell means: the exact one, or else the only one that is spelled much like it."""

    def __init__(self, labels: Sequence[Label]) -> None:
        self.labels = list(labels)
        self._exact = {str(label).strip(): label for label in labels}
        alike = Counter(folded(str(label)) for label in labels)
        self._loose = {key: label for label in labels if alike[key := folded(str(label))] == 1}

    def find(self, text: str) -> Label:
        """The label, or the text itself if it means none."""
        for spelling in (text, text.removeprefix("'")):
            if spelling in self._exact:
                return self._exact[spelling]
        return self._loose.get(folded(text), text)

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
    if all(len(str(label)) == 1 for label in labels.labels) and not ways:
        return list(bare)
    return max(ways, key=lambda parts: (labels.count(parts), -len(parts)), default=[bare])


def _under(mark: str, text: str) -> float | None:
    """The number that the text is if `mark` is the decimal mark."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").removeprefix("'")
    thousands = f"[{',' if mark == '.' else '.'} '\u2019]"
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}({thousands}\d{{3}})+(\{mark}\d*)?", text):
        text = re.sub(thousands, "", text)
    elif mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if PLAIN_NUMBER.fullmatch(text) else None


def is_number(text: str) -> bool:
    return _under(".", text) is not None or _under(",", text) is not None


def number_reader(texts: Iterable[str], delimiter: str | None, decimal: str | None) -> Callable[[str], float]:
    """A parser for one sheet. Its clear numbers settle what the mark in one such as 1,234 means."""
    if decimal not in (None, ".", ","):
        raise PermboError(f'The decimal mark is "{decimal}". Use "." or ",".')
    readings = [(_under(".", t), _under(",", t)) for t in texts if not isinstance(t, Exact)]
    shown = {"." if comma is None else "," for point, comma in readings if (point is None) != (comma is None)}

    def read(text: str) -> float:
        if isinstance(text, Exact):
            return float(text)
        ways = {mark: x for mark in decimal or ".," if (x := _under(mark, text)) is not None}
        if not ways:
            hint = (
                "Open the workbook and save it"
                if text.startswith("=")
                else 'Give a number without a unit, a blank or "failed"'
            )
            raise PermboError(f'"{text}" is no number. {hint}.')
        if len(set(ways.values())) == 1:
            return next(iter(ways.values()))
        usual = "," if delimiter == ";" else "."
        [mark, *rivals] = shown or {usual}
        # One stray decimal comma must not turn each 1.234 of a sheet with decimal points into a thousand.
        if not rivals and (mark in text or shown == {usual}):
            return ways[mark]
        raise PermboError(
            f'"{text}" may be {ways["."]:g} or {ways[","]:g}. Pass `decimal="."` or `decimal=","` to say.'
        )

    return read
