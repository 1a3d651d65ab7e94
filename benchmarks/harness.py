"""Running repetitions in parallel and resumably, and summarizing them."""

import argparse
import json
import math
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from permbo import PermboError

Task = dict[str, Any]


def parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """The options that all benchmarks share."""
    options = argparse.ArgumentParser(f"python -m benchmarks.{name}", description=description)
    default = Path(__file__).parent / "runs" / name
    options.add_argument("--out", type=Path, default=default, metavar="DIR", help="where results are kept")
    options.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="processes to start; 0 for none")
    options.add_argument("--quick", action="store_true", help="a small run that checks that everything works")
    return options


def chosen(kind: str, names: Sequence[str] | None, valid: Iterable[str]) -> list[str]:
    """The names asked for, or all valid ones."""
    valid = list(valid)
    for name in names or ():
        if name not in valid:
            raise PermboError(f'"{name}" is no {kind}. Choose from: {", ".join(valid)}.')
    return list(names or valid)


def launch(main: Callable[[], None]) -> None:
    try:
        main()
    except PermboError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. Every finished repetition is kept; the same command goes on from here.")


def _key(task: Task) -> str:
    return json.dumps(task, sort_keys=True)


def _call(job: tuple[Callable[..., Task], Task]) -> tuple[Task, Task]:
    function, task = job
    start = time.perf_counter()
    result = function(**task)
    return task, {"seconds": round(time.perf_counter() - start, 4), **result}


def _load(log: Path) -> dict[str, Task]:
    done = {}
    for line in log.read_text().splitlines() if log.exists() else ():
        try:
            task, result = json.loads(line)
        except ValueError:  # A line that a crash cut short. Its task runs again.
            continue
        done[_key(task)] = result
    return done


def _results(todo: list[tuple[Callable[..., Task], Task]], jobs: int) -> Iterator[tuple[Task, Task]]:
    if jobs < 1:
        yield from map(_call, todo)
        return
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # For the workers, which have a core each.
    with multiprocessing.get_context("spawn").Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(_call, todo)


def run_all(function: Callable[..., Task], tasks: Sequence[Task], log: Path, jobs: int) -> list[Task]:
    """Each task merged with `function(**task)`. Results are appended to `log`, and never computed twice."""
    log.parent.mkdir(parents=True, exist_ok=True)
    done = _load(log)
    todo = [(function, task) for task in tasks if _key(task) not in done]
    for count, (task, result) in enumerate(_results(todo, jobs) if todo else (), 1):
        with log.open("a") as file:
            file.write("\n" + (line := json.dumps([task, result])))
        done[_key(task)] = json.loads(line)[1]
        if sys.stderr.isatty() or count == len(todo):
            print(f"\r{log.stem}: {count} of {len(todo)}", end="\n" if count == len(todo) else "", file=sys.stderr)
    return [{**task, **done[_key(task)]} for task in tasks]


def column(rows: Iterable[Task], name: str, /, **where: Any) -> np.ndarray:
    """One field of the rows that match `where`."""
    return np.array([row[name] for row in rows if all(row[k] == v for k, v in where.items())])


def standard_error(values: ArrayLike) -> Any:
    """Of the mean over the first axis."""
    values = np.asarray(values, dtype=float)
    return values.std(axis=0, ddof=1) / math.sqrt(len(values)) if len(values) > 1 else values[0] * math.nan


def summary(values: ArrayLike, digits: int = 3) -> str:
    """The mean, with its standard error in brackets."""
    return f"{np.mean(np.asarray(values)):.{digits}f} ({standard_error(values):.{digits}f})"


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table."""
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [header, ["---"] * len(header), *rows])


def publish(path: Path, *parts: str) -> None:
    """Print the text, and keep it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text := "\n".join(parts), encoding="utf-8")
    print(text)
