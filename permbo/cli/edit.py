"""permbo edit."""

from typing import Annotated

from typer import Option

from permbo.cli import options
from permbo.cli.output import open_study, say
from permbo.errors import PermboError
from permbo.space import parsing
from permbo.space.editing import edited


def edit(
    path: options.StudyFile,
    add: Annotated[list[str] | None, Option(metavar="LABEL", help="A new component. May repeat.")] = None,
    retire: Annotated[list[str] | None, Option(metavar="LABEL", help="A component to use no more. May repeat.")] = None,
    rename: Annotated[
        list[str] | None,
        Option(metavar="OLD=NEW", help="A label, factor, outcome or choice, or FACTOR:CHOICE. May repeat."),
    ] = None,
    factors: options.Factors = None,
    outcomes: options.Outcomes = None,
    plausible: options.Plausible = None,
    step: options.Step = None,
    earlier: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="What the runs so far had of a new factor.")
    ] = None,
    drop_rule: Annotated[list[str] | None, Option(metavar="RULE", help="As `permbo status` words it, or A:B.")] = None,
    rules: options.Rules = None,
    length: options.Length = None,
    repeats: Annotated[bool | None, Option(help="Whether any component may recur.")] = None,
    maximize: Annotated[
        bool | None, Option("--maximize/--minimize", help="Turn the aim of a study that has one outcome.")
    ] = None,
) -> None:
    """Change the plan of a study. Every result is kept as it was run, and all that is not named stays as it is.

    --factor adds a factor, or gives one a new range or new choices; it keeps its step and its scale unless you
    give others. --outcome adds an outcome, or gives one a new goal. Rules are added to those that there are.
    """
    study = open_study(path)
    space, keywords = edited(
        study.space,
        study.all_outcomes,
        add=add,
        retire=retire,
        rename=rename,
        drop_rule=drop_rule,
        length=length,
        repeats=repeats,
        rules=rules,
        factors=factors,
        step=step,
        earlier=earlier,
        outcomes=outcomes,
    )
    direction = {None: None, True: "maximize", False: "minimize"}[maximize]
    changes = study.revise(space, direction=direction, plausible=parsing.plausible(plausible), **keywords).changes
    if not changes:
        raise PermboError("That changes nothing.", "`permbo edit --help` lists what can be changed.")
    say(f"Revised {path}: {'; '.join(changes)}.")
