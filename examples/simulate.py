"""A stand-in for a simulator: takes an order of jobs as arguments, and prints their total waiting time."""

import itertools
import sys

MINUTES = {"cut": 4, "drill": 2, "paint": 9, "polish": 3, "weld": 6}

print(sum(itertools.accumulate(MINUTES[job] for job in sys.argv[1:])))
