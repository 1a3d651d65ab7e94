"""Cells that are typed into a form, read as they would be in a sheet."""

from typing import Any

from permbo.errors import PermboError
from permbo.record import State
from permbo.sheets.cells import Cell, Labels, folded, is_missing, number_reader, split_order
from permbo.sheets.cells.labels import labels_of
from permbo.sheets.cells.numbers import unreadable, written
from permbo.sheets.roles.status import STATES
from permbo.space import Categorical, Label, Space, units


def _amount(text: str, unit: str) -> tuple[float, str]:
    """In `unit` if there is one, and else with its own. An unknown unit is likelier a slip, as in "4o"."""
    if (parts := written(text.strip())) is None or not (parts.unit in ("", unit) or units.is_known(parts.unit)):
        raise unreadable(Cell(text.strip()))
    try:
        value = number_reader([text], None, None)(parts.digits) * 10**parts.power
    except PermboError:
        raise PermboError(
            f'The mark in "{text}" is unclear. Type it with a decimal point, and no other mark.'
        ) from None
    if not (unit and parts.unit):
        return value, unit or parts.unit
    if (converted := units.converted(value, parts.unit, unit)) is None:
        raise PermboError(f'"{text}" cannot be converted to {unit}. Give it in {unit}.')
    return converted, unit


def result(text: str, name: str = "") -> tuple[list[float], str] | State:
    """The replicates, which semicolons part, and their unit; or the state that a word or a blank stands for."""
    if is_missing(text) or folded(text) in STATES:
        return STATES.get(folded(text), State.PENDING)
    values, unit = [], units.split_name(name)[1]
    for part in filter(str.strip, text.split(";")):
        value, unit = _amount(part, unit)
        values.append(value)
    return values, unit


def order(text: str, space: Space) -> list[Label]:
    labels = labels_of(space)
    assert labels
    found = [labels.find(step) for step in split_order(text.strip(), labels) if step]
    if problem := space.fault(found):
        raise PermboError(problem[0].upper() + problem[1:])
    return found


def setting(text: str, name: str, space: Space) -> Any:
    factor = space.factors[name]
    if not text.strip():
        raise PermboError(f"Give a setting: {factor}.")
    value = (
        Labels(factor.known).find(text.strip())
        if isinstance(factor, Categorical)
        else _amount(text, units.split_name(name)[1])[0]
    )
    return factor.decode(factor.encode(value))
