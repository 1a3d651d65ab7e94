"""Public instances, with what their files say of each component."""

import os
import re
from pathlib import Path

import numpy as np

from benchmarks.instances.described import Described
from benchmarks.instances.suites import PUBLIC, load
from permbo.orders import Floats
from permbo.problems import FlowShop

NAMES = ("bayg29", "att48", "rec05", "rec13", "rec19")


def _coordinates(name: str, m: int) -> Floats:
    """(m, 2) The places of a TSPLIB file. Where it lists the distances, these are the ones to draw it by."""
    text = Path(os.environ.get("PERMBO_DATA", ""), PUBLIC[name][0]).read_text()
    _, section = re.split("NODE_COORD_SECTION|DISPLAY_DATA_SECTION", text)
    numbered_places = np.array(section.split()[: 3 * m], dtype=float).reshape(m, 3)
    return numbered_places[:, 1:]


def described(name: str) -> Described:
    """A tour with its places' coordinates, or a flow shop with each job's time on each machine."""
    instance = load(name, 0)
    problem = instance.problem
    table = problem.times if isinstance(problem, FlowShop) else _coordinates(name, problem.m)
    return Described(problem.evaluate, table, known_optimum=instance.optimum)
