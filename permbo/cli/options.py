"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from permbo.errors import PermboError, component_count
from permbo.space import Categorical, Continuous, Factor, Integer, Space

StudyFile = Annotated[Path, Argument(metavar="STUDY", help="The study file.")]
Names = Annotated[list[str] | None, Argument(metavar="[LABELS]...", help="The names of the components.")]
Count = Annotated[int | None, Option("-m", "--components", help="Or their number, for the labels 0 to m-1.")]
Seed = Annotated[int, Option(help="The same seed gives the same orders.")]
Output = Annotated[Path | None, Option("-o", "--output", help="An .xlsx, .csv or .tsv file. Default: print CSV.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Weight = Annotated[float, Option(help="The weight of k_min in Phi, from 0 to 1.")]
Before = Annotated[list[str] | None, Option(metavar="A:C", help="A rule: A before C. A:B:C is a chain. May repeat.")]
Factors = Annotated[
    list[str] | None,
    Option(
        "--factor",
        metavar="NAME=RANGE",
        help="dose=0.1:2, dose=0.01:10:log, cycles=1:5:int or solvent=water,DMSO. May repeat.",
    ),
]
SkipInvalid = Annotated[bool, Option("--skip-invalid", help="Take the good rows of a sheet that has bad ones.")]
Layout = Annotated[
    str | None,
    Option(metavar="order|positions", help="Whether numbers give each step's component or each component's position."),
]
OrderColumns = Annotated[
    list[str] | None, Option("--order", metavar="COLUMN", help="The column of orders. Repeat for one column a step.")
]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook that has several.")]
Encoding = Annotated[str | None, Option(help="The encoding of a text file, such as cp1251.")]
Delimiter = Annotated[str | None, Option(help='The character between cells, or "tab".')]


def named(texts: list[str] | None, example: str) -> dict[str, str]:
    """The words NAME=VALUE as a dict."""
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value) or name in pairs:
            raise PermboError(f'"{text}" is not understood. Write {example}, once for each name.')
        pairs[name] = value
    return pairs


def _chain(text: str, labels: dict[str, Any]) -> list[Any] | None:
    """Split at the colons that leave whole labels, which may have colons of their own."""
    if text.strip() in labels:
        return [labels[text.strip()]]
    for at, character in enumerate(text):
        if character == ":" and text[:at].strip() in labels and (rest := _chain(text[at + 1 :], labels)):
            return [labels[text[:at].strip()], *rest]
    return None


def _factor(text: str) -> tuple[str, Factor]:
    name, _, spec = (part.strip() for part in text.partition("="))
    try:
        match spec.split(":"):
            # Ratios such as 1:1,1:2 are choices. A range with decimal commas, 0,1:2,5, is neither.
            case _ if "," in spec and len({":" in choice for choice in spec.split(",")}) == 1:
                return name, Categorical([choice.strip() for choice in spec.split(",")])
            case [low, high]:
                return name, Continuous(float(low), float(high))
            case [low, high, "log"]:
                return name, Continuous(float(low), float(high), log=True)
            case [low, high, "int"]:
                return name, Integer(int(low), int(high))
    except ValueError:
        pass
    except PermboError as error:
        raise PermboError(f'Factor "{name}": {error}') from None
    raise PermboError(
        f'"{text}" is no factor. Write dose=0.1:2, dose=0.01:10:log, cycles=1:5:int or solvent=water,DMSO.'
    )


def parse_space(names: list[str] | None, m: int | None, before: list[str] | None, factors: list[str] | None) -> Space:
    if bool(names) == (m is not None):
        raise PermboError("Give either the components' names, as in A B C D, or their number, as in -m 4.")
    if names and len(names) == 1:
        raise PermboError(f'"{names[0]}" is only one component. Give two or more, with spaces between them.')
    labels = [name.strip().removesuffix(",") for name in names] if names else range(component_count(m))
    if "" in labels:
        raise PermboError("A label is empty. Give each component a name.")
    known, rules = {str(label): label for label in labels}, []
    for text in before or ():
        if len(rule := _chain(text, known) or []) < 2:
            raise PermboError(f'"{text}" is no rule. Write --before A:C with two of: {", ".join(known)}.')
        rules.append(rule)
    named = dict(map(_factor, factors or ()))
    if len(named) < len(factors or ()):
        raise PermboError("Two factors have the same name. Give each its own.")
    return Space(labels, rules, named)
