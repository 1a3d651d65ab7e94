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
    r"|repeat(ed)?|rerun|measured|checked|verified|approved|final|normal"
    r"|pending|planned|to ?do|running|in progress|none|n/?a|-|"
)
_YES, _NO = "y|yes|true|1|p|x|\\*|✓|✔|ja|oui", "n|no|false|0|f|✗|✘|nein|non"
_SUBJECT = r"^(the |this )?(run|reaction|experiment|sample|assay|measurement|result)? ?(was |is |to be )?"
# A column's name says what a "yes" in it means.
_PLAIN = {"state", "status", "qc", "quality", "verdict", "validity", "disposition", "decision", "flag"}
_YES_IS_GOOD = "ok|valid|included?|use|used|usable|keep|pass(ed)?|pass fail|success(ful)?|accept(ed)?|good|worked"
_YES_IS_BAD = (
    "excl|excluded?|exclusion|outlier|discard(ed)?|reject(ed)?|omit(ted)?|invalid|ignored?|flagged|skip|fail(ed)?"
)


def _kind(name: str) -> str | None:
    words = re.sub(r"^(is|run|qc|data|sample|reason for) | (run|reason|flag|(in|from|for) \w+)$", "", heading(name)[0])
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


def _is_known(text: str) -> bool:
    return (
        text in STATES
        or bool(re.fullmatch(f"{_YES}|{_NO}", text))
        or _opening(text, f"{_GOOD}|{_FAILED}|{_THROWN_OUT}")
    )


def is_status(layout: Layout, column: int) -> bool:
    """By its name, unless it holds numbers, or describes every run in words of its own, as solid, oil and gel do."""
    cells, name = list(map(folded, layout.filled(column))), layout.header[column]
    if any(re.fullmatch(r"-?\d*[.,]\d+|\d\d+|[2-9]", x) for x in cells):
        return False
    if heading(name)[0] in ("outcome", "result"):
        return any(_opening(x, _GOOD) for x in cells) and any(_opening(x, _FAILED) for x in cells)
    return bool(_kind(name)) and (_kind(name) == "bad" or len(cells) < len(layout.body) or any(map(_is_known, cells)))


class Verdicts:
    """`columns` are for the status. In the `remarks`, only words such as "excluded" count."""

    def __init__(self, layout: Layout, columns: Sequence[int], remarks: Sequence[int]) -> None:
        self._header, self._columns, self._remarks = layout.header, columns, remarks
        self._usual = {c: Counter(folded(row[c]) for row in layout.body).most_common(1)[0] for c in columns}
        self._rows = len(layout.body)

    def of(self, row: Row, *, has_result: bool) -> State | str | None:
        """A state, `EXCLUDED`, or None for a run that counts."""
        found = [self._in_status(row, c, has_result) for c in self._columns]
        found += [self._in_remark(row, c) for c in self._remarks if has_result and row[c]]
        return next((verdict for verdict in found if verdict and verdict != State.PENDING), None)

    @staticmethod
    def _in_words(text: str) -> State | str | None:
        return State.FAILED if _opening(text, _FAILED) else EXCLUDED if _opening(text, _THROWN_OUT) else None

    def _in_remark(self, row: Row, column: int) -> State | str | None:
        text = folded(row[column])
        clauses = (re.sub(_SUBJECT, "", clause.strip()) for clause in (text, *re.split("[,;:.]", text)))
        if verdict := next(filter(None, map(self._in_words, clauses)), None):
            return verdict
        if re.search(r"\b(failed|exclude|discard)", text) and not re.search(r"\b(no|not|never|of|after|for)\b", text):
            raise self._doubt(row, column)
        return None

    def _doubt(self, row: Row, column: int) -> PermboError:
        return PermboError(
            f'"{self._header[column]}" holds "{row[column]}", which may mean that the run does not count. '
            'Type "ok", "excluded" or "failed" there, or pass the column to `ignore=`.'
        )

    def _in_status(self, row: Row, column: int, has_result: bool) -> State | str | None:
        text, name = folded(row[column]), self._header[column]
        kind, yes, no = _kind(name), re.fullmatch(_YES, text), re.fullmatch(_NO, text)
        if verdict := (STATES.get(text) if text != "nan" else None) or self._in_words(text):
            return verdict
        against = State.FAILED if re.search("fail|pass|success|worked", folded(name)) else EXCLUDED
        if kind == "bad" or (yes and "flag" in folded(name)):
            return None if no or re.fullmatch(f"{_GOOD}|nan", text) else against
        usual, count = self._usual[column]
        if no and "flag" in folded(name):
            return None
        if kind == "good" and no:
            return against if has_result else None
        unticked = kind == "good" and not text and re.fullmatch(_YES, usual)
        if not unticked and (_opening(text, _GOOD) or text == "nan" or (yes and (kind == "good" or text not in "x*"))):
            return None
        if not has_result or (text == usual and 2 * count > self._rows):
            return None
        raise self._doubt(row, column)
