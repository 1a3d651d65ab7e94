"""The command line that all benchmarks share."""

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from permbo import PermboError

_RUNS = Path(__file__).parent.parent / "runs"


def parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """The options that all benchmarks share."""
    options = argparse.ArgumentParser(f"python -m benchmarks.{name}", description=description)
    default = _RUNS / name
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
