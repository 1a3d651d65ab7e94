"""A bound on a search that does not depend on the machine, as a time limit would."""

#: The units of work that take roughly a second. A unit is about one cell of a table of candidates.
SECOND = 30_000_000


class Work:
    """An amount of work that a search may do. If it is part of a `whole`, it draws on that too."""

    class UsedUp(Exception):
        """The search has to give up."""

    def __init__(self, units: float, whole: "Work | None" = None) -> None:
        self.left = units
        self._whole = whole

    def spend(self, units: float) -> None:
        """Count some work, and raise `UsedUp` if that is more than was left."""
        if self._whole is not None:
            self._whole.spend(units)
        self.left -= units
        if self.left < 0:
            raise Work.UsedUp
