"""What every benchmark needs: its options, running its repetitions, and summarizing them."""

from benchmarks.harness.command import chosen, launch, parser
from benchmarks.harness.running import Task, run_all
from benchmarks.harness.tables import column, publish, standard_error, summary, table

__all__ = ["Task", "chosen", "column", "launch", "parser", "publish", "run_all", "standard_error", "summary", "table"]
