"""permbo fit."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from permbo._support.progress import waiting
from permbo.cli import options
from permbo.cli.output import print_json, say
from permbo.errors import PermboError, counted, grouped
from permbo.record.storage.file import is_study
from permbo.space import describe, parsing
from permbo.study import Study


def _from_sheet(path: Path, factors: list[str] | None, skip_invalid: bool, reading: dict[str, Any]) -> Study:
    """Rows that repeat a run are its replicates."""
    from permbo import sheets

    how = sheets.Options(**reading, by_order=True)
    study = Study(parsing.parse_space(sheets.read_labels(path, how), None, factors=factors))
    found = sheets.read_results(path, study, how)
    receipt = study.tell_all(found.results, replicate=True, skip_invalid=skip_invalid)
    for note in [*found.notes, *grouped(f"Skipped {problem}" for problem in receipt.problems)]:
        say(note)
    return study


def _defined(x: Any) -> Any:
    return None if isinstance(x, float) and not math.isfinite(x) else x


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: str = ".4g") -> None:
    def cell(x: Any) -> str:
        wide = isinstance(x, float) and 1e4 <= abs(x) < 1e15
        return "" if _defined(x) is None else format(x, ".0f" if wide else digits) if isinstance(x, float) else str(x)

    table = [header, *([cell(x) for x in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for first, *rest in table:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())
    print()


def fit(
    path: Annotated[Path, Argument(metavar="STUDY|SHEET", help="A study, or a sheet of orders and their results.")],
    model: options.Model = None,
    select: Annotated[bool, Option("--select", help="Take the terms by forward selection, for few runs.")] = False,
    outcome: Annotated[str | None, Option(help="Which of a study's outcomes. Default: its first aim.")] = None,
    blocks: Annotated[bool, Option(help="Whether days, plates or batches enter as terms.")] = True,
    maximize: Annotated[
        bool | None, Option("--maximize/--minimize", help="Which orders to list. Default: the study's aim, or both.")
    ] = None,
    as_json: options.Json = False,
    response: options.Response = None,
    block: Annotated[str | None, Option(metavar="COLUMN", help="The sheet's column of days or plates.")] = None,
    factors: options.Factors = None,
    column: options.Column = None,
    ignore: options.Ignore = None,
    skip_invalid: options.SkipInvalid = False,
    order: options.OrderColumns = None,
    layout: options.Layout = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
) -> None:
    """Fit a classical model by least squares. With no --model, compare them all."""
    from permbo.designs.linear import MODELS
    from permbo.models import compare, regress

    reading: dict[str, Any] = {"response": response, "order": order, "ignore": ignore, "block": block, "sheet": sheet}
    reading |= {"layout": layout, "encoding": encoding, "delimiter": delimiter, "decimal": decimal}
    reading = {k: x for k, x in (reading | {"column": parsing.named(column, "--column dose=Amount")}).items() if x}
    if (stored := is_study(path)) and (reading or factors):
        raise PermboError(f"--{next(iter(reading), 'factor')} is for a sheet, and {path} is a study. Leave it out.")
    study = Study.open(path) if stored else _from_sheet(path, factors, skip_invalid, reading)
    if unused := len(study.trials) - len(study.completed):
        say(f"Left out, for lack of a result: {counted(unused, 'run')}.")
    with waiting("Fitting"):
        found = regress(study, model=model, blocks=blocks, outcome=outcome, select=select)
        compared, predicted = [] if model else compare(found), found.predicted_r2
        ways: dict[str, str | None] = {"highest": "maximize", "lowest": "minimize"}
        if maximize is not None:
            del ways["lowest" if maximize else "highest"]
        elif stored and found.data.outcome.aim:
            ways = {"best": None}
        best = {word: found.best(5, way) for word, way in ways.items() if "order" in found.anova}
    if as_json:
        scores = {"r2": found.r2, "r2_of_means": found.r2_of_means, "predicted_r2": predicted, "noise": found.noise}
        tables: dict[str, Any] = {"coefficients": found.coefficients, "anova": found.anova}
        return print_json(
            {"model": found.model, "selected": select, "rank": found.rank, "notes": found.notes}
            | _plain(scores)
            | {key: {name: _plain(x._asdict()) for name, x in table.items()} for key, table in tables.items()}
            | {key: [_plain(x._asdict()) for x in rows] for key, rows in (best | {"comparison": compared}).items()}
        )
    if compared:
        _table(["model", "terms", "R2 of means", "predicted R2"], compared, ".4f")
        print("Each run is predicted from the others. The process's kernels come from all runs, which flatters it.\n")
    runs, count = len(found.data.grouped[0].means), len(found.data.values)
    print(f"Model: {found.name} ({MODELS[found.model].source}), on {count} measurements of {runs} runs.")
    of_means = f", R2 of the runs' means {found.r2_of_means:.4f}" if runs < count else ""
    print(f"R2 {found.r2:.4f}{of_means}, predicted R2 {predicted:.4f}.\n".replace("nan", "undefined"))
    header = ["term", "estimate", "se", "t", "p", "95% low", "95% high"]
    _table(header, [(name, *x) for name, x in found.coefficients.items()])
    _table(["source", "df", "SS", "MS", "F", "p"], [(name, *x) for name, x in found.anova.items()])
    for word, rows in best.items():
        _table([f"{word} orders", "expected", *header[-2:]], [(describe(x.order, {}), *x[1:]) for x in rows])
    print("\n".join(found.notes))
    if compared and not select and len(compared) <= len(MODELS):
        say("The other models need more runs. --select takes terms from them by forward selection.")


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {name: _defined(x) for name, x in row.items()}
