"""permbo tell."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from permbo._support.progress import waiting
from permbo.cli import options
from permbo.cli.output import open_study, say
from permbo.errors import BadRows, Message, PermboError, grouped
from permbo.record import Receipt, Result, State
from permbo.space import describe, parsing


def tell(
    path: options.StudyFile,
    file: Annotated[Path | None, Argument(metavar="[SHEET]", help="A sheet of runs and their results.")] = None,
    response: options.Response = None,
    trial: Annotated[list[int] | None, Option(help="Without a sheet: the trial that --value belongs to.")] = None,
    value: Annotated[
        list[str] | None, Option(help="Its result, or NAME=RESULT for an outcome. Repeat for replicates.")
    ] = None,
    failed: Annotated[
        list[int] | None, Option(metavar="TRIAL", help="A trial that gave no result. May repeat.")
    ] = None,
    abandon: Annotated[
        list[int] | None, Option(metavar="TRIAL", help="A trial that will not be run. May repeat.")
    ] = None,
    reopen: Annotated[
        list[int] | None, Option(metavar="TRIAL", help="A trial to make pending again. Its results are dropped.")
    ] = None,
    block: Annotated[
        str | None, Option(help="The column that names each row's day or plate. With --trial, that name.")
    ] = None,
    comment: Annotated[str, Option(help="With --trial or --failed: a free note.")] = "",
    replace: Annotated[bool, Option("--replace", help="Overwrite stored results that conflict.")] = False,
    replicate: Annotated[bool, Option("--replicate", help="Keep conflicting results as replicates.")] = False,
    skip_invalid: options.SkipInvalid = False,
    by_order: Annotated[bool, Option("--by-order", help="Ignore the sheet's trial numbers.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Show how the sheet is read, and store nothing.")] = False,
    order: options.OrderColumns = None,
    column: options.Column = None,
    ignore: options.Ignore = None,
    layout: options.Layout = None,
    sheet: Annotated[list[str] | None, Option(help="The sheet of a workbook that has several. May repeat.")] = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
) -> None:
    """Record results, from a sheet or one at a time."""
    from permbo import sheets

    single = [*(trial or ()), *(reopen or ())]
    if bool(trial) != bool(value) or not (file or single or failed or abandon):
        raise PermboError("Give a sheet, or --trial with --value, or --failed or --abandon with a trial's number.")
    if single and (file or failed or abandon or len(single) > 1):
        raise PermboError("--trial and --reopen take one trial. Tell the others in a command of their own.")
    if single and dry_run:
        raise PermboError("--dry-run shows how a sheet is read. Give a sheet, or leave it out.")
    study = open_study(path)
    if single:
        held = {t.id: t.shown for t in study.trials if t.all_measurements}
        told = (
            study.reopen(*single)
            if reopen
            else study.tell(
                single[0], _values(value or []), replace=replace, replicate=replicate, block=block, comment=comment
            )
        )
        before = held.get(told.id, told.shown)
        say(f"Trial {told.id} now holds: {told.shown}." + ("" if before == told.shown else f" It held: {before}."))
        return
    results = [Result(trial=number, state=State.FAILED, comment=comment) for number in failed or ()]
    results += [Result(trial=number, state=State.ABANDONED) for number in abandon or ()]
    if file:
        for title in dict.fromkeys(sheet or [""]):
            settled: dict[str, Any] = {
                "order": order or (),
                "column": parsing.named(column, "--column dose=Amount"),
                "ignore": ignore or (),
                "block": block,
            }
            reading = sheets.Options(
                response or (), layout, title or None, encoding, delimiter, decimal, by_order, **settled
            )
            with waiting(f"Reading {file}"):
                found = sheets.read_results(file, study, reading)
            results += found.results
            for name, role in found.columns if dry_run else ():
                print(f'Column "{name}": {role}')
            for note in found.notes:
                say(note)
    lenient = skip_invalid or dry_run
    with waiting("Storing the results"):
        receipt = study.tell_all(results, replace=replace, replicate=replicate, skip_invalid=lenient, dry_run=dry_run)
    if dry_run:
        _preview(receipt)
        if receipt.problems and not skip_invalid:
            raise BadRows(receipt.problems, "Nothing would be stored. Correct the rows above, or pass --skip-invalid.")
    strayed = (f"Trial {number} differs from its plan, and is recorded as it was run." for number in receipt.deviated)
    for lines in ((Message("Skipped {}", problem) for problem in receipt.problems), receipt.corrections, strayed):
        for line in grouped(lines):
            say(line)
    say(f"Would record {receipt}. Nothing was stored." if dry_run else f"Recorded {receipt}.")


def _values(texts: list[str]) -> Any:
    found: dict[str, list[float]] = {}
    for name, _, number in (text.rpartition("=") for text in texts):
        try:
            found.setdefault(name.strip(), []).append(parsing.number(number))
        except PermboError as error:
            raise BadParameter(str(error), param_hint="--value") from None
    return found[""] if list(found) == [""] else found


def _preview(receipt: Receipt) -> None:
    for number in sorted(receipt.recorded + receipt.replaced):
        trial = receipt.trials[number]
        print(f"Trial {number}, {describe(trial.order, trial.settings)}: {trial.shown}")
    for warning in grouped(receipt.warnings):
        say("Warning:", warning)
