"""How an exported row names the trial and the measurements that it was written from."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self
from urllib.parse import parse_qsl, urlencode

from permbo.record.trials import Block, State
from permbo.space import Run

_IDS = "ids:"
_MEAN = "mean:"
_MARK = "mark:"
_UNIT = "unit:"


def digest(text: str) -> str:
    """A short stand-in for a text, by which to tell later whether it was edited. Blank for a blank."""
    words = " ".join(text.split())
    if not words:
        return ""
    return hashlib.sha256(words.encode(errors="replace")).hexdigest()[:6]


@dataclass(frozen=True)
class Origin:
    """What a row of an export knows beyond its visible cells. It is kept as text in the row's last cell.

    With it, a row that comes back is never in doubt, and a cell that was edited can be told from one that a
    spreadsheet merely respelled.

    Attributes:
        trial: The trial's number when it was exported.
        key: The trial's key.
        state: The state that the row showed.
        ids: For each outcome, the ids of the measurements in the row, in the order of their cells.
        means: The mean that the row showed of each outcome that has columns for its replicates.
        confirmed: The ids of those that their owner has confirmed.
        batch: The trial's batch.
        block: The day or plate that the user named for these measurements.
        marks: Their identifiers and dates, by name.
        asked: Whether the trial had a plan.
        planned: That plan, if the run strayed from it.
        comment: The `digest` of the trial's note.
        reason: The `digest` of why the row's measurements were excluded, or else of why the run failed.
        units: The units that the study had learnt for its outcomes and factors.
        taken: Names of the export's own columns that a factor or an outcome has.
    """

    trial: int
    key: str
    state: State
    ids: Mapping[str, Sequence[int]] = field(default_factory=dict)
    means: Mapping[str, float] = field(default_factory=dict)
    confirmed: Sequence[int] = ()
    batch: int | None = None
    block: Block = None
    marks: Mapping[str, str] = field(default_factory=dict)
    asked: bool = False
    planned: Run | None = None
    comment: str = ""
    reason: str = ""
    units: Mapping[str, str] = field(default_factory=dict)
    taken: Sequence[str] = ()

    def __str__(self) -> str:
        """In the form of a URL's query, which has no comma, semicolon or quote for a CSV file to trip on."""
        fields = {"trial": str(self.trial), "key": self.key, "state": self.state.value}
        for outcome, ids in self.ids.items():
            fields[_IDS + outcome] = " ".join(map(str, ids))
        fields |= {_MEAN + outcome: repr(mean) for outcome, mean in self.means.items()}
        if self.confirmed:
            fields["confirmed"] = " ".join(map(str, self.confirmed))
        if self.batch is not None:
            fields["batch"] = str(self.batch)
        if isinstance(self.block, str):
            fields["block"] = self.block
        if isinstance(self.block, int):
            fields["block_number"] = str(self.block)
        fields |= {_MARK + name: text for name, text in self.marks.items()}
        if self.planned is not None:
            fields["plan"] = json.dumps(self.planned, default=str)
        elif self.asked:
            fields["plan"] = "kept"
        if self.comment:
            fields["note"] = self.comment
        if self.reason:
            fields["reason"] = self.reason
        fields |= {_UNIT + name: unit for name, unit in self.units.items()}
        if self.taken:
            fields["taken"] = json.dumps(self.taken)
        return urlencode(fields, safe=":", errors="replace")

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """The origin that `str` wrote, or None if the text is not one."""
        fields = dict(parse_qsl(text, keep_blank_values=True))

        def under(prefix: str) -> dict[str, str]:
            return {name.removeprefix(prefix): value for name, value in fields.items() if name.startswith(prefix)}

        try:
            planned = None
            if fields.get("plan", "kept") != "kept":
                order, settings = json.loads(fields["plan"])
                planned = Run(tuple(order), dict(settings))
            return cls(
                trial=int(fields["trial"]),
                key=fields["key"],
                state=State(fields["state"]),
                ids={outcome: [int(number) for number in ids.split()] for outcome, ids in under(_IDS).items()},
                means={outcome: float(mean) for outcome, mean in under(_MEAN).items()},
                confirmed=[int(number) for number in fields.get("confirmed", "").split()],
                batch=int(fields["batch"]) if "batch" in fields else None,
                block=int(fields["block_number"]) if "block_number" in fields else fields.get("block"),
                marks=under(_MARK),
                asked="plan" in fields,
                planned=planned,
                comment=fields.get("note", ""),
                reason=fields.get("reason", ""),
                units=under(_UNIT),
                taken=list(map(str, json.loads(fields.get("taken", "[]")))),
            )
        except (KeyError, ValueError, TypeError):
            return None
