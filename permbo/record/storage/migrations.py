"""Formats 1 and 2, read as the present one. Reading converts in memory; the first write converts the file.

Those formats kept the derived rules in place of the declaration, runs as indices, no plan beside a run, and no log.
Format 1 also lacks the column `details`, and has no sequences, outcomes or revisions.
"""

import hashlib
import json
import sqlite3
from collections.abc import Mapping
from typing import Any

from permbo.orders import as_sequences
from permbo.record.record import Header, Record
from permbo.record.storage import codec
from permbo.record.trials import Trial
from permbo.space import Points, Rules, Space
from permbo.space.arguments import labels_of
from permbo.space.declaration import Declaration, load_factors, load_rule
from permbo.space.earlier import Leftovers
from permbo.space.shape import Shape


def old_space(data: Mapping[str, Any]) -> Space:
    """A space from its derived rules, with the simplest declaration that gives them."""
    labels = labels_of(data["labels"])
    shape = None
    if "times" in data:
        shape = Shape(tuple(map(tuple, data["times"])), tuple(data["length"]))
    rules = Rules(labels, data["before"], shape=shape, others=[load_rule(rule) for rule in data.get("rules", ())])
    return Space.declared(Declaration.recovered(labels, rules, load_factors(data["factors"])), known_feasible=True)


def _decoder(space: Space, data: Mapping[str, Any]) -> Space:
    """The space that knows the retired labels and choices under the indices that the file gave them."""
    choices = {factor["name"]: tuple(factor["retired"]) for factor in data["factors"] if factor.get("retired")}
    make_ups = frozenset(map(tuple, data.get("legacy", ())))
    return space.with_leftovers(Leftovers(tuple(data.get("retired", ())), make_ups, choices))


def _old_trial(row: tuple[Any, ...], decoder: Space, header: Header) -> Trial:
    """What was run is taken for the plan too, and measurements are numbered in their stored order."""
    number, _, state, components, settings, results, error, asked, note, details = row
    [run] = decoder.decode(Points(as_sequences(json.loads(components), len(decoder.known)), json.loads(settings)))
    if problem := decoder.fault(run[0]):
        raise ValueError(f"trial {number}: {problem}")
    data = {"batch": None, "comment": "", "marks": (), "asked_at": None, "told_at": None} | json.loads(details or "{}")

    values = json.loads(results)
    labels = data.get("measurements", [("", None, {})] * len(values))
    data["measurements"] = [
        [value, outcome, block, marks.items(), place, None]
        for place, (value, (outcome, block, marks)) in enumerate(zip(values, labels, strict=True), 1)
    ]
    # The key must be the same at every reading, since an export may be written before the file is converted.
    identity = [header.seed, number, data["asked_at"] or [components, settings, data["told_at"] or results]]
    data["key"] = hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:10]
    data |= {"run": run, "state": state, "error": error, "asked": bool(asked), "note": json.loads(note)}
    return codec.trial_from(number, data, header.aims[0].name)


def read(db: sqlite3.Connection, version: int) -> Record:
    """The whole record of a file of format 1 or 2."""
    data = json.loads(db.execute("SELECT header FROM study").fetchone()[0])
    header = codec.header_from(data, old_space(data))
    decoder = _decoder(header.space, data)
    columns = "*, NULL" if version == 1 else "*"
    rows = db.execute(f"SELECT {columns} FROM trials ORDER BY id")
    return Record(header, [_old_trial(row, decoder, header) for row in rows])


def upgrade(db: sqlite3.Connection) -> None:
    """Give an old file the present tables, inside the caller's transaction. The caller then writes every trial."""
    db.execute("DROP TABLE trials")
    db.execute(codec.TRIALS_TABLE)
    db.execute(codec.LOG_TABLE)
    db.execute(f"PRAGMA user_version = {codec.FORMAT_VERSION}")
