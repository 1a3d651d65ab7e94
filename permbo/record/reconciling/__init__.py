"""The reconciler: from a sheet's rows and a record to edits and problems, without changing either.

All doubt about which trial a row means lives here. `rows` reads each row, and finds the trials that rows name.
`matching` finds the trials of the others by what was run. `reconcile` then applies the rules of telling to each.
"""

from permbo.record.reconciling.reconcile import reconcile

__all__ = ["reconcile"]
