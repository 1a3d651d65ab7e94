"""Any program that prints a number, as an objective."""

import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any, Self

from permbo.errors import PermboError
from permbo.space import Order, Space
from permbo.space.factors import current_factors
from permbo.study import TrialFailed

_TAIL_BYTES = 4096


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
    return file.read().decode(errors="replace").strip()


def _end(process: subprocess.Popen[bytes]) -> None:
    """End a process, and whatever it started."""
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        else:
            # Windows has no process groups to signal, and `kill` would spare the program's own children.
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
            process.kill()


class Command:
    """Runs `arguments` without a shell, and reads a number from the last line printed, or if `named`, a JSON object.

    "{order}" alone becomes one argument for each component; inside a longer argument, commas join the labels.
    "{dose}" becomes the setting of the factor "dose", or nothing in a run that lacks the factor's component.
    Leaving the `with` block ends what is still running.
    """

    def __init__(
        self, arguments: Sequence[str], space: Space, timeout: float | None = None, *, named: bool = False
    ) -> None:
        self.arguments, self.timeout, self._named = list(arguments), timeout, named
        if "order" in space.factors:
            raise PermboError('A factor named "order" clashes with {order}. Give it another name.')
        slots = [f"{{{name}}}" for name in ("order", *space.factors)]
        needed = [f"{{{name}}}" for name in ("order", *current_factors(space.factors, space.labels))]
        for slot in needed:
            if not any(slot in argument for argument in arguments):
                raise PermboError(f"The command has no {slot}, so the program would never see it. Add {slot} to it.")
        if shutil.which(arguments[0]) is None:
            raise PermboError(f'"{arguments[0]}" is no program that can be run. Check its path and permissions.')
        if any("{order}" in x and x != "{order}" for x in arguments) and any("," in str(x) for x in space.labels):
            raise PermboError(
                "A label has a comma, so commas cannot join them. Give {order} as an argument of its own."
            )
        if timeout is not None and not 0 < timeout < 1e9:
            raise PermboError(f"The time-out is {timeout}. Give a number of seconds above 0.")
        self._slots = re.compile("|".join(map(re.escape, slots)))
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._running:
                _end(process)

    def _expand(self, order: Order, settings: dict[str, Any]) -> list[str]:
        labels = [str(label) for label in order]
        values = {name: "" if setting is None else setting for name, setting in settings.items()}
        values["order"] = ",".join(labels)
        # One pass, so that a label that looks like a slot stays as it is.
        return [
            part
            for text in self.arguments
            for part in (labels if text == "{order}" else [self._slots.sub(lambda x: str(values[x[0][1:-1]]), text)])
        ]

    def __call__(self, order: Order, /, **settings: Any) -> Any:
        # Files instead of pipes: a chatty program cannot fill the memory, nor a stray child hold up the wait.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            problem = self._run(self._expand(order, settings), out, err)
            printed, complaint = _tail(out), _tail(err)
        last = printed.splitlines()[-1].strip() if printed else ""
        if not problem:
            try:
                return json.loads(last) if self._named and last.startswith("{") else float(last)
            except ValueError:
                problem = (
                    f'It printed "{last[:200]}", which is no {"JSON object" if self._named else "number"}.'
                    if last
                    else "It printed nothing."
                )
        elif not complaint:
            complaint = last
        raise TrialFailed(f"{problem} {complaint[-1000:]}".strip())

    def _run(self, arguments: list[str], out: IO[bytes], err: IO[bytes]) -> str:
        """Return what went wrong, if anything."""
        with self._lock:
            if self._closed:
                raise PermboError("The command was stopped.")
            try:
                process = subprocess.Popen(
                    arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
                )
            except (OSError, ValueError) as error:
                return f"It could not start: {error}."
            self._running.add(process)
        try:
            code = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            return f"It timed out after {self.timeout:g} seconds."
        finally:
            with self._lock:
                if process.returncode is None:
                    _end(process)
                self._running.discard(process)
            process.wait()
        if code < 0:
            return f"It was ended by signal {-code}."
        return f"It exited with status {code}." if code else ""
