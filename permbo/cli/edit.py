"""permbo edit."""

from typing import Annotated

from typer import Option

from permbo.cli import options
from permbo.cli.output import say
from permbo.errors import PermboError
from permbo.space.editing import edited
from permbo.study import Study


def edit(
    path: options.StudyFile,
    add: Annotated[list[str] | None, Option(metavar="LABEL", help="A new component. May repeat.")] = None,
    retire: Annotated[list[str] | None, Option(metavar="LABEL", help="A component to use no more. May repeat.")] = None,
    rename: Annotated[
        list[str] | None, Option(metavar="OLD=NEW", help="A label, factor, choice or outcome. May repeat.")
    ] = None,
    factors: options.Factors = None,
    outcomes: options.Outcomes = None,
    step: options.Step = None,
    earlier: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="What the runs so far had of a new factor.")
    ] = None,
    drop_rule: Annotated[list[str] | None, Option(metavar="RULE", help="As `permbo status` words it, or A:B.")] = None,
    before: options.Before = None,
    length: options.Length = None,
    repeats: Annotated[bool | None, Option(help="Whether any component may recur.")] = None,
    times: options.Times = None,
    at: options.At = None,
    together: options.Together = None,
    apart: options.Apart = None,
) -> None:
    """Change the plan of a study. Every result is kept as it was run.

    --factor adds a factor, or gives one a new range or new choices. --outcome does the same for an outcome's
    goal. Rules are added to those that there are.
    """
    from permbo import sheets

    words = {name: value for name, value in locals().items() if name not in ("path", "sheets")}
    study = Study.open(path)
    space, keywords = edited(study.space, study.outcomes, **words)
    sheets.run_columns(space, keywords["outcomes"] or ())
    if not (changes := study.revise(space, **keywords).changes):
        raise PermboError("That changes nothing. `permbo edit --help` lists what can be changed.")
    say(f"Revised {path}: {'; '.join(changes)}.")
