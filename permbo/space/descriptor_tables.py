"""The argument `descriptors=` in each of its forms: a dict, rows, an array, a data frame or the path of a sheet."""

import difflib
import os
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from importlib import import_module
from typing import Any

import numpy as np

from permbo.errors import MAX_COMPONENTS, BadRows, Keyword, Message, PermboError, counted, quoted
from permbo.space import words
from permbo.space.arguments import Label, Order, at_most, is_sequence, plain
from permbo.space.descriptor_values import checked_column
from permbo.space.descriptors import MAX_DESCRIPTORS, Descriptors, Table, Value, listed

#: Headings of a column that may only number the rows.
COUNTER_HEADINGS = frozenset({"", "unnamed", "id", "index", "no", "nr", "row", "entry"})
#: Headings of a column that names the components, which tell it from others where the labels are numbers.
LABEL_HEADINGS = frozenset(
    {"component", "label", "name", "id", "index", "no", "nr", "item", "step"}
    | {"job", "task", "node", "city", "place", "stop", "drug", "reagent", "compound"}
)
_FORMS = 'Give a dict such as {"A": {"pKa": 4.2}}, a data frame, an array with a row for each component, or a file.'

#: Each row as it was given: what names its component, and its values.
_Rows = list[tuple[Any, Any]]


class CheckedTable(dict[Label, dict[str, Value | None]]):
    """Values by label and by name whose kinds are settled, as those of a sheet are. They are not read again."""


def as_descriptors(given: Any, labels: Order) -> Descriptors:
    """The descriptors of a new space. Those of another space are taken whole, with any rows of other components."""
    if isinstance(given, Descriptors):
        return given
    return Descriptors(table_from(given, labels))


def table_from(given: Any, labels: Order, retired: Order = ()) -> Table:
    """Check descriptors in any form, and return their values by label and by name.

    Args:
        given: A dict by label, a data frame, rows in the order of the labels, the path of a sheet, or None.
        labels: The components.
        retired: Other labels that may have a row.
    """
    known = (*labels, *retired)
    if given is None:
        return {}
    if isinstance(given, Descriptors):
        return {label: given[label] for label in known if label in given}
    if isinstance(given, CheckedTable):
        return _by_label(list(given.items()), known)
    if isinstance(given, str | os.PathLike):
        # The sheet reader is built on this package, so it can be loaded only once it is needed.
        return import_module("permbo.sheets.descriptors").descriptor_table(given, known)

    category_names: list[str] = []
    if hasattr(given, "columns") and hasattr(given, "items"):
        rows = _rows_of_frame(given, known)
        category_names = [str(name).strip() for name, column in given.items() if column.dtype.name == "category"]
    elif isinstance(given, Mapping):
        rows = _rows_of_dict(given, labels, known)
    elif hasattr(given, "index") and hasattr(given, "items"):  # A pandas series.
        rows = [(key, value if given.name is None else {given.name: value}) for key, value in given.items()]
    elif is_sequence(given) and getattr(given, "ndim", 1) > 0:
        rows = _rows_of_list(given, labels, known)
    else:
        raise PermboError(Message("{} is {}.", Keyword("descriptors"), repr(given)), _FORMS)
    return _checked(_by_label(rows, known), category_names)


def unknown_component(key: Any, labels: Iterable[Label]) -> str:
    """A sentence which says that a row's label is no component, and names the nearest one."""
    by_text = {str(label).casefold(): label for label in labels}
    nearest = difflib.get_close_matches(str(key).strip().casefold(), by_text, n=1, cutoff=0.5)
    if nearest and isinstance(by_text[nearest[0]], str):
        return f"{quoted(key)} is no component. The nearest is {quoted(by_text[nearest[0]])}."
    return f"{quoted(key)} is no component. They are {listed(by_text.values())}."


def _labels_meant(keys: Iterable[Any], labels: Order) -> dict[int, Label]:
    """The label that each key means, by the key's place. A key is a label, or is written as one is."""
    own = {label: label for label in labels}
    by_text = words.by_text(labels)
    found = {}
    for place, key in enumerate(keys):
        if isinstance(key, Hashable) and key in own:
            found[place] = own[key]
        elif str(key).strip() in by_text:
            found[place] = by_text[str(key).strip()]
    return found


def _count_labels(keys: Iterable[Any], labels: Order) -> int:
    return len(set(_labels_meant(keys, labels).values()))


def _rows_of_dict(given: Mapping[Any, Any], labels: Order, known: Order) -> _Rows:
    """The rows of a dict by label. One that is by descriptor, and then by label or in their order, is turned round."""
    if not given or _count_labels(given, known):
        return list(given.items())
    columns = given.values()
    if all(isinstance(column, Mapping) and _count_labels(column, known) for column in columns):
        keys = dict.fromkeys(key for column in columns for key in column)
        return [(key, {name: column[key] for name, column in given.items() if key in column}) for key in keys]
    are_lists = all(isinstance(column, list | tuple | np.ndarray) and len(column) == len(labels) for column in columns)
    if are_lists:
        return _rows_of_list([dict(zip(given, row, strict=True)) for row in zip(*columns, strict=True)], labels, known)
    return list(given.items())


def _rows_of_list(given: Iterable[Any], labels: Order, known: Order) -> _Rows:
    """Rows in the order of the labels, unless they are dicts in which one key names the component."""
    if isinstance(given, np.ndarray) and given.dtype.names:
        given = [dict(zip(given.dtype.names, row, strict=True)) for row in given]
    elif isinstance(given, np.matrix):
        given = np.asarray(given)
    rows = at_most(2 * MAX_COMPONENTS, given, "rows of descriptors")
    if not rows:
        return []
    named = [_named(row) for row in rows]
    names = dict.fromkeys(name for row in named for name in row)
    label_name = _label_column({name: [row.get(name) for row in named] for name in names}, known)
    if label_name is not None:
        return [(row.pop(label_name, None), row) for row in named]
    if len(rows) != len(labels):
        raise PermboError(
            f"The descriptors have {counted(len(rows), 'row')}, and there are {len(labels)} components.",
            "Give a row for each component in their order, or a dict by label.",
        )
    return list(zip(labels, rows, strict=True))


def _label_column(columns: Mapping[str, Sequence[Any]], labels: Order) -> str | None:
    """The column that names the components, if any. Numbers may be labels by chance, so their heading must say so."""
    counts = {}
    for name, cells in columns.items():
        texts = [cell for cell in cells if isinstance(cell, str)]
        counts[name] = _count_labels(cells if name.casefold() in LABEL_HEADINGS else texts, labels)
    best = max(counts, key=counts.__getitem__, default=None)
    if best is None or 2 * counts[best] < len(columns[best]):
        return None
    return best


def _rows_of_frame(frame: Any, known: Order) -> _Rows:
    """The rows of a pandas data frame, whose labels are in its index or in a column."""
    _check_names([str(name).strip() for name in frame.columns])
    columns = {str(name).strip(): list(column) for name, column in frame.items()}
    keys = list(frame.index)
    only_counts_rows = frame.index.name is None and all(isinstance(key, int) for key in keys)
    label_name = _label_column(columns, known)
    if label_name is not None:
        index_is_better = _count_labels(keys, known) >= _count_labels(columns[label_name], known)
        if only_counts_rows or not index_is_better:
            keys = columns.pop(label_name)
    elif keys and not _count_labels(keys, known):
        raise PermboError(
            f"Neither the index nor a column of the descriptors names the components, {listed(known)}.",
            "Put their labels in the data frame's index.",
        )
    elif only_counts_rows and columns:
        _refuse_rival_labels(keys, columns, known)
    return [(key, {name: cells[place] for name, cells in columns.items()}) for place, key in enumerate(keys)]


def _refuse_rival_labels(index: list[Any], columns: Mapping[str, list[Any]], labels: Order) -> None:
    """Refuse a frame whose first column may be the labels just as well as its unnamed index."""
    name, cells = next(iter(columns.items()))
    if _count_labels(cells, labels) == len(cells) > 1 and cells != index:
        raise PermboError(
            f'Either the index of the descriptors or their column "{name}" may hold the labels.',
            f'Say which, with `set_index("{name}")` or `rename_axis("component")`.',
        )


def _check_names(names: Collection[str]) -> None:
    for name, count in Counter(names).items():
        if not name:
            raise PermboError("A descriptor has no name.", "Give each one.")
        if count > 1:
            raise PermboError(f'Two descriptors are called "{name}".', "Give each its own name.")


def _is_unnamed(row: Any) -> bool:
    """Whether a row is a list of values that have no names."""
    return is_sequence(row) and not hasattr(row, "items") and not hasattr(row, "_asdict")


def _named(row: Any) -> dict[str, Any]:
    """One component's values by name. Those without are x1, x2 and so on, and a list under "xy" is xy1, xy2."""
    if row is None:
        return {}
    if hasattr(row, "_asdict"):
        row = row._asdict()
    elif not hasattr(row, "items"):
        row = {"x": row}
    pairs = []
    for key, value in row.items():
        name = str(key).strip()
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if _is_unnamed(value):
            parts = at_most(MAX_DESCRIPTORS, value, "descriptors")
            pairs += [(f"{name}{place}", part) for place, part in enumerate(parts, 1)]
        else:
            pairs.append((name, value))
    _check_names([name for name, _ in pairs])
    return dict(pairs)


def _by_label(rows: _Rows, labels: Order) -> dict[Label, dict[str, Any]]:
    """Each row under its label. An unknown label, a repeated one, and lists of unlike lengths are refused."""
    meant = _labels_meant([key for key, _ in rows], labels)
    problems = []
    found = {}
    for place, (key, row) in enumerate(rows):
        if place not in meant:
            problems.append(f"In the descriptors, {unknown_component(plain(key), labels)}")
        elif meant[place] in found:
            problems.append(f"In the descriptors, {quoted(meant[place])} has more than one row.")
        else:
            found[meant[place]] = _named(row)
    if problems:
        raise BadRows(problems, "Give at most one row for each component, under its label.")

    lengths = {len(found[meant[place]]): key for place, (key, row) in enumerate(rows) if _is_unnamed(row)}
    if len(lengths) > 1:
        fewest = min(lengths)
        most = max(lengths)
        raise PermboError(
            f"{quoted(lengths[fewest])} has {counted(fewest, 'descriptor')}, and {quoted(lengths[most])} has {most}.",
            "Give each component as many, with None for one that is missing.",
        )
    return found


def _checked(rows: Mapping[Label, Mapping[str, Any]], category_names: Collection[str]) -> Table:
    """The rows, with each descriptor as numbers or as categories."""
    table: dict[Label, dict[str, Any]] = {label: {} for label in rows}
    for name in dict.fromkeys(name for row in rows.values() for name in row):
        given = {label: row[name] for label, row in rows.items() if name in row}
        for label, value in checked_column(name, given, is_category=name in category_names).items():
            table[label][name] = value
    return table
