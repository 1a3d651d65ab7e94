"""Prints the AND gates that ABC leaves in a circuit: python examples/circuit.py FILE COMMAND..."""

import re
import subprocess
import sys

file, *commands = sys.argv[1:]
script = "; ".join([f"read {file}", "strash", *commands, "print_stats"])
printed = subprocess.run(["berkeley-abc", "-c", script], capture_output=True, text=True, check=True).stdout
print(re.findall(r"and = *(\d+)", printed)[-1])
