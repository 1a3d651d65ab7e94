"""Columns in which a run's owner says whether it counts."""

import re
from collections import Counter
from collections.abc import Sequence

from permbo.errors import PermboError
from permbo.record import State
from permbo.sheets.cells import Row, folded
from permbo.sheets.table.headings import heading
from permbo.sheets.table.layout import Layout

#: What may stand in place of a result.
STATES = {
    **dict.fromkeys(["failed", "fail", "failure", "nan", "inf", "-inf", "+inf", "infinity"], State.FAILED),
    **dict.fromkeys(["abandoned", "skipped", "cancelled", "canceled"], State.ABANDONED),
    "pending": State.PENDING,
}
#: A run that was made, and whose result its owner threw out.
EXCLUDED = "excluded"
_FAILED = r"fail(ed|ure)?|error|crashed|aborted|unsuccessful|spill(ed|t)"
_THROWN_OUT = (
    r"excl(\.|uded?)?|discard(ed)?|reject(ed)?|omit(ted)?|outlier|invalid|void|ignored?|drop(ped)?|removed?|deleted?"
    r"|bad|contaminated|(do not|don't|not) (use|include)d?|not (ok|valid)|nok"
)
_GOOD = (
    r"ok(ay)?|done|complete(d)?|finished|good|fine|valid|pass(ed)?|success(ful)?|accept(ed)?|included?|keep|used?"
    r"|measured|checked|verified|approved|final|normal|pending|planned|to ?do|running|in progress|none|n/?a|-|"
)
_YES, _NO = "y|yes|true|1|x|\\*|✓|✔|ja|oui", "n|no|false|0|✗|✘|nein|non"
# A column's name says what a "yes" in it means.
_PLAIN = {"state", "status", "qc", "quality", "verdict", "validity", "disposition", "decision"}
_YES_IS_GOOD = "ok|valid|included?|use|used|usable|keep|pass(ed)?|pass fail|success(ful)?|accept(ed)?|good|worked"
_YES_IS_BAD = (
    "excl|excluded?|exclusion|outlier|discard(ed)?|reject(ed)?|omit(ted)?|invalid|ignored?|flag(ged)?|skip|fail(ed)?"
)


def _kind(name: str) -> str | None:
    words = re.sub(r"^(is|run|qc|data|sample) | (run|reason|flag|(in|from|for) \w+)$", "", heading(name)[0])
    if re.fullmatch(_YES_IS_BAD, words):
        return "bad"
    if re.fullmatch(_YES_IS_GOOD, words):
        return "good"
    return "plain" if _PLAIN.intersection(heading(name)[0].split()) else None


def _opening(text: str, words: str) -> bool:
    """Whether the text is one of the words, with or without a reason after it."""
    return bool(
        re.fullmatch(rf"(run |qc )?({words})( ?[-\u2013\u2014:;,.(!].*| (due to|because|from|by|as|qc)\b.*)?", text)
    )


def is_status(layout: Layout, column: int) -> bool:
    cells = map(folded, layout.filled(column))
    return bool(_kind(layout.header[column])) and not any(re.fullmatch(r"-?\d*[.,]\d+|\d\d+|[2-9]", x) for x in cells)


class Verdicts:
    """`columns` are for the status. In the `remarks`, only a cell that opens with a word such as "excluded" counts."""

    def __init__(self, layout: Layout, columns: Sequence[int], remarks: Sequence[int]) -> None:
        self._header, self._columns, self._remarks = layout.header, columns, remarks
        self._usual = {c: Counter(folded(row[c]) for row in layout.body).most_common(1)[0] for c in columns}
        self._rows = len(layout.body)

    def of(self, row: Row, *, has_result: bool) -> State | str | None:
        """A state, `EXCLUDED`, or None for a run that counts."""
        found = [self._in_status(row, c, has_result) for c in self._columns]
        found += [self._in_words(folded(row[c])) for c in self._remarks if has_result and row[c]]
        return next((verdict for verdict in found if verdict and verdict != State.PENDING), None)

    @staticmethod
    def _in_words(text: str) -> State | str | None:
        return State.FAILED if _opening(text, _FAILED) else EXCLUDED if _opening(text, _THROWN_OUT) else None

    def _in_status(self, row: Row, column: int, has_result: bool) -> State | str | None:
        text, name = folded(row[column]), self._header[column]
        kind, yes, no = _kind(name), re.fullmatch(_YES, text), re.fullmatch(_NO, text)
        if verdict := (STATES.get(text) if text != "nan" else None) or self._in_words(text):
            return verdict
        against = State.FAILED if re.search("fail|success|worked", folded(name)) else EXCLUDED
        if kind == "bad":
            return None if no or re.fullmatch(f"{_GOOD}|nan", text) else against
        usual, count = self._usual[column]
        if kind == "good" and no:
            return against if has_result else None
        unticked = kind == "good" and not text and re.fullmatch(_YES, usual)
        if not unticked and (_opening(text, _GOOD) or text == "nan" or (yes and (kind == "good" or text not in "x*"))):
            return None
        if not has_result or (text == usual and 2 * count > self._rows):
            return None
        raise PermboError(
            f'"{name}" holds "{row[column]}", which may mean that the run does not count. '
            'Type "ok", "excluded" or "failed" there, or pass the column to `ignore=`.'
        )
