"""How long a user waits, beside an earlier commit in the same run. The two take turns, and need a quiet machine."""

import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import harness
from benchmarks.harness import Task, column

_ROOT = Path(__file__).parent.parent
_START = "import json, sys, time, permbo; from permbo.problems import FlowShop; m, n, seed = map(int, sys.argv[1:])\n"
_STUDY = """
problem, study = FlowShop.generate(m, seed), permbo.Study(m, seed=seed, n_init=n, path="study")
study.tell_all(permbo.Result(problem(x), order=x) for x in permbo.designs.random(m, n, seed).tolist())
"""
_TELL = """
problem, study = FlowShop.generate(m, seed), permbo.Study.open("study")
values = [study.tell(trial, problem(trial.order)).value for trial in study.pending]
print(json.dumps([min(values) / problem.random_mean, sum(values) / len(values) / problem.random_mean]))
"""
_STEP = """
spent = []
for seed in range(5 * seed, 5 * seed + 5):  # The cost depends on the structures that a study comes to use.
    problem = FlowShop.generate(m, seed)
    study = permbo.minimize(problem, m, n - 10, seed=seed)
    for _ in range(10):
        start, trial = time.perf_counter(), study.ask()
        spent.append(time.perf_counter() - start)
        study.tell(trial, problem(trial.order))
print(sum(spent) / len(spent))
"""
_ADVICE = """
for _ in range(2):  # The first round loads all that is needed.
    start, analysis = time.perf_counter(), permbo.Study.open("study").analysis()
    analysis.ranking(3), analysis.advice, analysis.check, getattr(analysis, "findings", None)
print(time.perf_counter() - start)
"""


def _python(source: Path, folder: str, *arguments: object) -> tuple[float, str]:
    env = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": f"{folder}/cache", "OMP_NUM_THREADS": "1"}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=folder, env=env, capture_output=True, text=True, check=True
    )
    return time.perf_counter() - start, done.stdout


def _asking(source: Path, seed: int) -> Task:
    with tempfile.TemporaryDirectory() as folder:

        def command(*words: object) -> float:
            return _python(source, folder, "-m", "permbo", *words)[0]

        def script(code: str, m: int, n: int = 0) -> str:
            return _python(source, folder, "-c", _START + code, m, n, seed)[1]

        command("init", "study", "-m", 8, "--seed", seed)
        first = command("ask", "study", "-n", 10)
        script(_TELL, 8)
        found = {
            "first two asks, s": first + command("ask", "study"),
            "a warm ask, s": min(command("ask", "study") for _ in range(3)),
        }
        found |= {
            f"a step at ({m}, {n}), ms": 1000 * float(script(_STEP, m, n)) for m, n in ((10, 60), (20, 100), (40, 100))
        }
        Path(folder, "study").unlink()
        script(_STUDY, 12, 96)
        found["a plate of 384, s"] = command("ask", "study", "-n", 384)
        best, mean = json.loads(script(_TELL, 12))
    return found | {"its best makespan, % of random": 100 * best, "its mean makespan, % of random": 100 * mean}


def _recommending(source: Path, seed: int) -> Task:
    """At 500 results on 12 components. Each time is the least of three, so compiling is left out."""
    with tempfile.TemporaryDirectory() as folder:
        _python(source, folder, "-c", _START + _STUDY, 12, 500, seed)
        whole = [_python(source, folder, "-m", "permbo", "recommend", "study")[0] for _ in range(3)]
        inside = [_python(source, folder, "-c", _START + _ADVICE, 12, 500, seed)[1] for _ in range(3)]
        reports = [_python(source, folder, "-m", "permbo", "report", "study")[0] for _ in range(3)]
    return {
        "recommend at (12, 500), s": min(whole),
        "the same in a running program, s": min(map(float, inside)),
        "report at (12, 500), s": min(reports),
    }


PARTS = {"asking": _asking, "recommending": _recommending}


def both(commit: str, seed: int, parts: list[str]) -> Task:
    """Each from its own copy, compiled to bytecode as an install is."""
    with tempfile.TemporaryDirectory() as folder:
        earlier, present = Path(folder, "earlier"), Path(folder, "present")
        archive = subprocess.run(
            ["git", "archive", commit, "permbo"], cwd=_ROOT, capture_output=True, check=True
        ).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(earlier, filter="data")
        shutil.copytree(_ROOT / "permbo", present / "permbo", ignore=shutil.ignore_patterns("__pycache__"))
        compileall.compile_dir(folder, quiet=1)
        found: Task = {"earlier": {}, "present": {}}
        for part in parts:
            found["earlier"] |= PARTS[part](earlier, seed)
            found["present"] |= PARTS[part](present, seed)
        return found


def main() -> None:
    options = harness.parser("waits", __doc__)
    options.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    options.add_argument("--against", default="bcb16c8", metavar="COMMIT")
    args = options.parse_args()
    parts = harness.chosen("part", args.parts, PARTS)
    tasks = [{"commit": args.against, "seed": k, "parts": parts} for k in range(1 if args.quick else 3)]
    rows = harness.run_all(both, tasks, args.out / "runs.jsonl", 0)
    body = []
    for name in rows[0]["present"]:
        earlier, present = (np.mean([x[name] for x in column(rows, side)]) for side in ("earlier", "present"))
        body.append([name, f"{earlier:.3g}", f"{present:.3g}", f"{earlier / present:.2f}"])
    harness.publish(args.out / "waits.md", harness.table(["", args.against, "now", "ratio"], body))


if __name__ == "__main__":
    harness.launch(main)
