"""A method added to the paper's comparisons: python -m benchmarks.paper --add examples/paper_method.py"""

from functools import partial

from benchmarks.paper import Method
from permbo import designs

METHODS = {"free runs": Method(design=partial(designs.space_filling, foldover=False))}
