"""The words in which a run's owner says whether it counts, and the columns that hold them."""

import re
from enum import Enum
from functools import lru_cache

from permbo.sheets.cells import folded
from permbo.sheets.cells.states import STATES
from permbo.sheets.table.headings import has_word, heading, word_set
from permbo.sheets.table.layout import Layout

GOOD_WORDS = (
    r"ok(ay)?|done|complete(d)?|finished|good|fine|valid|pass(ed)?|success(ful)?|accept(ed)?|included?|keep|used?"
    r"|repeat(ed)?|rerun|measured|checked|verified|approved|final|normal"
    r"|pending|planned|to ?do|running|in progress|none|n/?a|-|"
)
_FAILED_WORDS = r"fail(ed|ure)?|error|crashed|aborted|unsuccessful|spill(ed|t)"
_THROWN_OUT_WORDS = (
    r"excl(\.|uded?)?|discard(ed)?|reject(ed)?|omit(ted)?|outlier|invalid|void|ignored?|drop(ped)?|removed?|deleted?"
    r"|bad|contaminated|(do not|don't|not) (use|include)d?|not (ok|valid)|nok"
)


def _with_any_reason(words: str) -> re.Pattern[str]:
    """A pattern of one of the words, with or without a reason after it, as in "failed: no product"."""
    reason = r" ?[-\u2013\u2014:;,.(!].*| (due to|because|from|by|as|qc)\b.*"
    return re.compile(rf"(run |qc )?({words})({reason})?")


# Each of these is matched against the whole of a folded cell.
GOOD = _with_any_reason(GOOD_WORDS)
FAILED = _with_any_reason(_FAILED_WORDS)
THROWN_OUT = _with_any_reason(_THROWN_OUT_WORDS)
YES = re.compile(r"y|yes|true|1|p|x|\*|✓|✔|ja|oui")
NO = re.compile("n|no|false|0|f|✗|✘|nein|non")
_MEASUREMENT = re.compile(r"-?\d*[.,]\d+|\d\d+|[2-9]")  # A number other than 0 and 1.


class Question(Enum):
    """What a status column asks, which says what a "yes" in it means."""

    KEEP = "a yes keeps the run"  # As under "Include?".
    DROP = "a yes throws the run out"  # As under "Outlier".
    OPEN = "it is answered in words"  # As under "Status".


_OPEN_NAMES = word_set("state status qc quality verdict validity disposition decision flag")
_KEEP_NAMES = re.compile(
    "ok|valid|included?|use|used|usable|keep|pass(ed)?|pass fail|success(ful)?|accept(ed)?|good|worked"
)
_DROP_NAMES = re.compile(
    "excl|excluded?|exclusion|outlier|discard(ed)?|reject(ed)?|omit(ted)?|invalid|ignored?|flagged|skip|fail(ed)?"
)
#: What may stand around those names, as in "is valid" and "exclude from analysis".
_AROUND_A_NAME = re.compile(r"^(is|run|qc|data|sample|reason for) | (run|reason|flag|(in|from|for) \w+)$")


@lru_cache(maxsize=256)
def question_of(name: str) -> Question | None:
    """What a column with this name asks, or None if it is no name for a status."""
    words = _AROUND_A_NAME.sub("", heading(name).words)
    if _DROP_NAMES.fullmatch(words):
        return Question.DROP
    if _KEEP_NAMES.fullmatch(words):
        return Question.KEEP
    if has_word(name, _OPEN_NAMES):
        return Question.OPEN
    return None


def is_status(layout: Layout, column: int) -> bool:
    """Whether a column says if each run counts.

    Its name tells, unless it holds measurements, or describes every run in words of its own, such as solid and oil.
    """
    name = layout.header[column]
    may_be_the_result = heading(name).words in ("outcome", "result")
    question = question_of(name)
    if question is None and not may_be_the_result:
        return False
    cells = [folded(cell) for cell in layout.filled(column)]
    if any(map(_MEASUREMENT.fullmatch, cells)):
        return False
    if may_be_the_result:
        return any(map(GOOD.fullmatch, cells)) and any(map(FAILED.fullmatch, cells))
    has_blanks = len(cells) < len(layout.body)
    return question is Question.DROP or has_blanks or any(map(_is_status_word, cells))


def _is_status_word(text: str) -> bool:
    return text in STATES or any(pattern.fullmatch(text) for pattern in (YES, NO, GOOD, FAILED, THROWN_OUT))
