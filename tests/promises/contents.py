"""All that a study holds, as JSON data. It uses only what format 2's release offered."""

import json


def contents(study):
    trials = [
        {
            "run": [trial.id, trial.order, trial.settings, trial.state, trial.error, trial.asked, trial.note],
            "measurements": [[x.value, x.outcome, x.block, dict(x.marks)] for x in trial.measurements],
            "values": [trial.values, trial.outcomes, trial.blocks],
            "books": [trial.batch, trial.comment, trial.asked_at, trial.told_at],
        }
        for trial in study.trials
    ]
    found = {
        "space": repr(study.space),
        "header": [study.direction, repr(study.outcomes), study.seed, study.strategy, study.n_init, study.budget],
        "revisions": [vars(revision) for revision in study.revisions],
        "ranked": [trial.id for trial in study.ranked],
        "trials": trials,
    }
    return json.loads(json.dumps(found))
