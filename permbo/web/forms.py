"""How a form is answered. The page posts it without leaving, so that nothing typed is lost, and gets JSON back.

An answer holds `go` and `say` after a change, `html` to show in place, or `errors` by the name of their field.
"""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

from flask import current_app, request, url_for

from permbo.errors import PermboError

Answer = dict[str, Any]
_REMEMBERED = 1000
_CONTROLS = {
    "replace=True": '"Replace the stored result"',
    "replicate=True": '"Keep both"',
    "skip_invalid=True": '"Skip rows with faults"',
    "by_order=True": '"Ignore trial numbers"',
    "layout='order'": '"the component at each step"',
    "layout='positions'": '"the step of each component"',
    'decimal="."': '"Decimal mark: point"',
    'decimal=","': '"Decimal mark: comma"',
    "repeats=True": '"Any component may recur"',
    "study.revise": '"Change the plan"',
    "ignore=": '"leave unread"',
    **dict.fromkeys(["response=", "order=", "column=", "block="], "the list beside each column"),
    "sheet=": '"Tab"',
    "encoding=": '"Encoding"',
    "length=": '"Steps in a run"',
    "times=": 'the rule "occurs"',
    "at=": '"is at step"',
    "earlier=": '"Runs so far had"',
    "rename=": '"Rename"',
    "reruns=": '"Reruns"',
    "fixed=": '"Hold"',
}


def in_page_words(message: str) -> str:
    """The layers below name a remedy as Python spells it. Here it is a control on the page."""
    message = re.sub(r"\b([Pp])ass (?=`)", lambda found: "Choose " if found[1] == "P" else "choose ", message)
    message = re.sub(r"use `study\.\w+\(.*?\)`", 'change it under "Enter results"', message)
    return re.sub(r"`([^`\n]+)`", lambda found: _CONTROLS.get(found[1], found[1]), message)


class Invalid(PermboError):
    """Errors by field. `values` sets fields of the form."""

    def __init__(self, errors: dict[str, str], values: dict[str, str] | None = None) -> None:
        super().__init__(*errors.values())
        self.answer: Answer = {"errors": {k: in_page_words(x) for k, x in errors.items()}, "values": values or {}}


class Fields:
    """Gathers what goes wrong with each field, so that all of it is shown at once."""

    def __init__(self) -> None:
        self.errors: dict[str, str] = {}

    @contextmanager
    def at(self, name: str, index: int = 0) -> Iterator[None]:
        """`index` counts among the fields that share this name."""
        try:
            yield
        except PermboError as error:
            self.errors.setdefault(f"{name}#{index}", str(error))

    def check(self) -> None:
        if self.errors:
            raise Invalid(self.errors)


def whole(text: str) -> int:
    if not re.fullmatch(r"-?\d{1,9}", text.strip()):
        raise PermboError(f'"{text}" is no whole number. Type one, such as 4.')
    return int(text)


def rows(*names: str) -> Iterator[tuple[int, list[str]]]:
    """The form's repeated rows, with their places."""
    return enumerate([text.strip() for text in row] for row in zip(*map(request.form.getlist, names), strict=False))


def done(say: str, page: str, /, **where: Any) -> Answer:
    return {"go": url_for(f"page.{page}", **where), "say": in_page_words(say)}


class Once:
    """Each form that is shown carries a nonce. A second post of it waits for the first, and gets the same answer."""

    def __init__(self) -> None:
        self._lock, self._slots = threading.Lock(), dict[str, tuple[threading.Lock, Answer]]()

    def answer(self, nonce: str, act: Callable[[], Answer]) -> Answer:
        with self._lock:
            lock, answer = self._slots.setdefault(nonce, (threading.Lock(), {}))
            if len(self._slots) > _REMEMBERED:
                del self._slots[next(iter(self._slots))]
        with lock:
            if not answer:
                answer.update(act())
            return answer


def once(view: Callable[..., Answer]) -> Callable[..., Answer]:
    @wraps(view)
    def guarded(**where: Any) -> Answer:
        return current_app.extensions["once"].answer(request.path + request.form["once"], lambda: view(**where))

    return guarded
