"""permbo init, ask and tell."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from permbo.cli import options
from permbo.cli.output import check_sheet_output, counted, say, write_sheet
from permbo.errors import PermboError
from permbo.record import Result, State
from permbo.study import Study


def init(
    path: options.StudyFile,
    names: options.Names = None,
    m: options.Count = None,
    maximize: Annotated[bool, Option("--maximize/--minimize", help="Whether larger results are better.")] = False,
    before: options.Before = None,
    factors: options.Factors = None,
    seed: options.Seed = 0,
    n_init: Annotated[int | None, Option(help="The number of runs in the initial design.")] = None,
    budget: Annotated[int | None, Option(help="About how many runs you expect to make.")] = None,
    strategy: Annotated[str, Option(metavar="auto|paper", help="How the next runs are chosen.")] = "auto",
) -> None:
    """Start a study in a new file."""
    from permbo import sheets

    space, direction = options.parse_space(names, m, before, factors), "maximize" if maximize else "minimize"
    sheets.run_columns(space)
    Study(space, direction, seed=seed, strategy=strategy, n_init=n_init, budget=budget, path=path)
    say(f"Started {path}, to {direction} over the order of {', '.join(map(str, space.labels))}.")
    say(f"Next: permbo ask {shlex.quote(str(path))} -n 4 -o runs.xlsx")


def ask(
    path: options.StudyFile,
    n: Annotated[int | None, Option("-n", "--runs", help="The number of new runs. Default: 1.")] = None,
    output: options.Output = None,
    pending: Annotated[bool, Option("--pending", help="Print the pending runs again, and ask for none.")] = False,
) -> None:
    """Get the next orders to run, as a sheet."""
    from permbo import sheets

    if pending and n is not None:
        raise PermboError("--pending asks for no new runs. Leave out either it or -n.")
    study = Study.open(path)
    sheets.run_columns(study.space)
    check_sheet_output(output, study)
    trials = study.pending if pending else study.ask_batch(1 if n is None else n)
    try:
        write_sheet(sheets.run_table(study.space, trials), output)
    except PermboError as error:
        raise PermboError(f"{error} The runs are kept: `permbo ask {path} --pending` prints them.") from None
    if output:
        command = shlex.join(["permbo", "tell", str(path), str(output)])
        say(f"Wrote {counted(len(trials), 'run')} to {output}. Fill in the responses, then: {command}")
    if (earlier := len(study.pending) - len(trials)) > 0:
        say(f"Still pending from before: {counted(earlier, 'run')}. `permbo ask {path} --pending` prints them all.")


def tell(
    path: options.StudyFile,
    file: Annotated[Path | None, Argument(metavar="[SHEET]", help="A sheet of runs and their results.")] = None,
    response: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="The column of results. Repeat for replicates.")
    ] = None,
    trial: Annotated[list[int] | None, Option(help="Without a sheet: the trial that --value belongs to.")] = None,
    value: Annotated[list[float] | None, Option(help="Its result. Repeat for replicates.")] = None,
    failed: Annotated[
        list[int] | None, Option(metavar="TRIAL", help="A trial that gave no result. May repeat.")
    ] = None,
    abandon: Annotated[
        list[int] | None, Option(metavar="TRIAL", help="A trial that will not be run. May repeat.")
    ] = None,
    reopen: Annotated[
        list[int] | None, Option(metavar="TRIAL", help="A trial to make pending again. Its results are dropped.")
    ] = None,
    replace: Annotated[bool, Option("--replace", help="Overwrite stored results that conflict.")] = False,
    replicate: Annotated[bool, Option("--replicate", help="Keep conflicting results as replicates.")] = False,
    skip_invalid: options.SkipInvalid = False,
    by_order: Annotated[bool, Option("--by-order", help="Ignore the sheet's trial numbers.")] = False,
    layout: options.Layout = None,
    sheet: Annotated[list[str] | None, Option(help="The sheet of a workbook that has several. May repeat.")] = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark.")] = None,
) -> None:
    """Record results, from a sheet or one at a time."""
    from permbo import sheets

    single = [*(trial or ()), *(reopen or ())]
    if bool(trial) != bool(value) or not (file or single or failed or abandon):
        raise PermboError("Give a sheet, or --trial with --value, or --failed or --abandon with a trial's number.")
    if single and (file or failed or abandon or len(single) > 1):
        raise PermboError("--trial and --reopen take one trial. Tell the others in a command of their own.")
    study = Study.open(path)
    if single:
        held = {t.id: t.values for t in study.trials}
        told = study.reopen(*single) if reopen else study.tell(single[0], value, replace=replace, replicate=replicate)
        now, before = (", ".join(f"{x:.15g}" for x in values) for values in (told.values, held.get(told.id, ())))
        say(f"Trial {told.id} now holds: {now or told.state}." + f" It held: {before}." * (before not in ("", now)))
        return
    results = [Result(trial=number, state=State.FAILED) for number in failed or ()]
    results += [Result(trial=number, state=State.ABANDONED) for number in abandon or ()]
    if file:
        for title in dict.fromkeys(sheet or [""]):
            reading = sheets.Options(response or (), layout, title or None, encoding, delimiter, decimal, by_order)
            found = sheets.read_results(file, study.space, reading)
            results += found.results
            for note in found.notes:
                say(note)
    receipt = study.tell_all(results, replace=replace, replicate=replicate, skip_invalid=skip_invalid)
    for problem in receipt.problems:
        say(f"Skipped {problem}")
    for correction in receipt.corrections:
        say(correction)
    for number in receipt.deviated:
        say(f"Trial {number} differs from its plan, and is recorded as it was run.")
    others = {"replaced": receipt.replaced, "known already": receipt.unchanged, "left pending": receipt.pending}
    say(
        f"Recorded {counted(len(receipt.recorded), 'run')}"
        + "".join(f", {len(x)} {k}" for k, x in others.items() if x)
        + "."
    )
