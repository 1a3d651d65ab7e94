"""The problems that optimizers are compared on: `suites` names them, `varied` generates some, `compilers` are real."""

from benchmarks.instances.suites import GENERATED, PUBLIC, SUITES, Instance, available, best_known, load

__all__ = ["GENERATED", "PUBLIC", "SUITES", "Instance", "available", "best_known", "load"]
