"""Whether a row counts, by what its owner wrote in its status and its remarks."""

import re
from collections import Counter
from collections.abc import Sequence

from permbo.errors import Keyword, Message, PermboError
from permbo.record import State
from permbo.sheets.cells import Row, folded
from permbo.sheets.cells.states import EXCLUDED, STATES
from permbo.sheets.roles.status import (
    FAILED,
    GOOD,
    GOOD_WORDS,
    NO,
    THROWN_OUT,
    YES,
    Question,
    question_of,
)
from permbo.sheets.table.layout import Layout

#: A state, `EXCLUDED`, or None for a run that counts.
Verdict = State | str | None

_NOTHING_AGAINST = re.compile(f"{GOOD_WORDS}|nan")
_ABOUT_SUCCESS = re.compile("fail|pass|success|worked")
_SUBJECT = re.compile(r"^(the |this )?(run|reaction|experiment|sample|assay|measurement|result)? ?(was |is |to be )?")
_ALARMING = re.compile(r"\b(failed|exclude|discard)")
_REASSURING = re.compile(r"\b(no|not|never|of|after|for)\b")  # As in "repeat of a failed run".


class Verdicts:
    """Judges the rows of one sheet.

    Args:
        layout: the table.
        status: the columns that say whether a run counts.
        remarks: columns of free text, in which only words such as "excluded" count.
    """

    def __init__(self, layout: Layout, status: Sequence[int], remarks: Sequence[int]) -> None:
        self._header = layout.header
        self._status = [_StatusColumn(layout, column) for column in status]
        self._remarks = remarks

    def of(self, row: Row, *, has_result: bool) -> Verdict:
        """The first verdict against the row, if any. Words that may or may not be one are refused."""
        verdicts = [column.verdict(row, has_result) for column in self._status]
        if has_result:
            verdicts += [_in_remark(self._header[column], row[column]) for column in self._remarks if row[column]]
        for verdict in verdicts:
            if verdict and verdict != State.PENDING:
                return verdict
        return None


class _StatusColumn:
    """One column that says whether runs count. Its name and its usual answer say what a mark or a blank means."""

    def __init__(self, layout: Layout, column: int) -> None:
        self._column = column
        self._name = layout.header[column]
        self._question = question_of(self._name)
        self._is_flag = "flag" in folded(self._name)
        self._against: Verdict = State.FAILED if _ABOUT_SUCCESS.search(folded(self._name)) else EXCLUDED
        answers = Counter(folded(row[column]) for row in layout.body)
        self._usual, count = answers.most_common(1)[0]
        self._usual_is_the_rule = 2 * count > len(layout.body)

    def verdict(self, row: Row, has_result: bool) -> Verdict:
        text = folded(row[self._column])
        if text in STATES and text != "nan":  # pandas writes nan for a blank.
            return STATES[text]
        if verdict := _in_words(text):
            return verdict
        if self._question is Question.DROP:
            is_clear = NO.fullmatch(text) or _NOTHING_AGAINST.fullmatch(text)
            return None if is_clear else self._against
        if self._is_flag and YES.fullmatch(text):
            return self._against
        if not has_result or (self._is_flag and NO.fullmatch(text)):
            return None
        if self._question is Question.KEEP and NO.fullmatch(text):
            return self._against
        if self._approves(text) or (text == self._usual and self._usual_is_the_rule):
            return None
        raise _doubt(self._name, row[self._column])

    def _approves(self, text: str) -> bool:
        asks_to_keep = self._question is Question.KEEP
        is_unticked = asks_to_keep and not text and YES.fullmatch(self._usual)
        if is_unticked:
            return False
        if YES.fullmatch(text):
            return asks_to_keep or text not in ("x", "*")  # Under "Status", a cross may mean either.
        return text == "nan" or bool(GOOD.fullmatch(text))


def _in_words(text: str) -> Verdict:
    """The verdict of a text such as "failed" or "excluded: bubble"."""
    if FAILED.fullmatch(text):
        return State.FAILED
    if THROWN_OUT.fullmatch(text):
        return EXCLUDED
    return None


def _in_remark(name: str, remark: str) -> Verdict:
    """The verdict of a remark, or of any clause of it, such as "vial broke, run was excluded"."""
    text = folded(remark)
    for clause in (text, *re.split("[,;:.]", text)):
        if verdict := _in_words(_SUBJECT.sub("", clause.strip())):
            return verdict
    if _ALARMING.search(text) and not _REASSURING.search(text):
        raise _doubt(name, remark)
    return None


def _doubt(name: str, text: str) -> PermboError:
    return PermboError(
        f'"{name}" holds "{text}", which may mean that the run does not count.',
        Message('Type "ok", "excluded" or "failed" there, or use {} for the column.', Keyword("ignore")),
    )
