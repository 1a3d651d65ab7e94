"""Trade waiting against changeovers, while the urgent job is done within 12 hours."""

import itertools

import permbo

HOURS = {"red 1": 4, "red 2": 1, "blue 1": 2, "blue 2": 6, "white 1": 3, "white 2": 5}


def schedule(order: tuple[str, ...]) -> dict[str, int]:
    done = dict(zip(order, itertools.accumulate(HOURS[job] for job in order), strict=True))
    changes = sum(a.split()[0] != b.split()[0] for a, b in itertools.pairwise(order))
    return {"waiting": sum(done.values()), "changeovers": changes, "urgent": done["blue 2"]}


goals = {"waiting": "minimize", "changeovers": "minimize", "urgent": permbo.AtMost(12)}
study = permbo.Study(list(HOURS), outcomes=goals)
permbo.optimize(study, schedule, budget=30)
for trial in study.front:
    print(trial.outcomes, trial.order)
