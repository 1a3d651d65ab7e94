import pytest
import torch
from botorch.acquisition import LogExpectedImprovement, PosteriorMean
from botorch.acquisition.multi_objective.logei import qLogNoisyExpectedHypervolumeImprovement

import permbo
from permbo import AtLeast, AtMost, PermboError, Result, Study, Target
from tests.reference import ROOT

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def seeded():
    with torch.random.fork_rng():
        torch.manual_seed(0)
        yield


def run_recipe(objective, direction="minimize"):
    """The names that the manual's recipe defines, once it has run for this objective and direction."""
    section = (ROOT / "docs/extending.md").read_text("utf-8").split("## The default model in BoTorch")[1]
    code = section.split("```python\n")[1].split("```")[0]
    assert code.count('"minimize"') == 1
    names = {"permbo": permbo, "tour": objective}
    exec(code.replace('"minimize"', repr(direction)), names)
    return names


@pytest.fixture(scope="module")
def recipe():
    return run_recipe(lambda order: order.index(0))


def study_of(outcomes):
    """A study that has 20 orders of five. Outcome k is 10 plus the step of component k."""
    study = Study(5, outcomes=outcomes)
    orders = permbo.designs.random(5, 20).tolist()
    study.tell_all(Result({name: 10 + x.index(k) for k, name in enumerate(outcomes)}, order=x) for x in orders)
    return study


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_the_recipe_goes_in_the_direction_of_the_study(direction):
    study = run_recipe(lambda order: order.index(0) - order.index(1), direction)["study"]
    sign = {"minimize": -1, "maximize": 1}[direction]
    assert sum(sign * trial.value for trial in study.trials[-3:]) >= 12  # Of at most 21. Random orders give 0.

    model = study.analysis().to_botorch()
    x = model.inputs(study.history.succeeded)[:, None]
    own_units = model.posterior(x).mean.flatten()
    assert own_units.tolist() == pytest.approx([trial.value for trial in study.trials], abs=1)
    assert torch.allclose(PosteriorMean(model, model.posterior_transform())(x), sign * own_units)
    assert model.best_f(x[:, 0]) == pytest.approx((sign * own_units).max())


def test_the_recipe_meets_a_target_within_limits(recipe):
    study = study_of({"a": AtLeast(13.5), "b": Target(12), "c": AtMost(10.5)})
    order, _ = recipe["propose"](study, recipe["default_rng"](0))
    assert [order.index(k) for k in range(3)] == [4, 2, 0]
    with pytest.raises(PermboError, match=r"target.*objective"):
        study.analysis().to_botorch().posterior_transform()


def test_several_aims_are_each_turned_their_own_way():
    study = study_of({"a": "minimize", "b": (AtLeast(11), AtMost(13)), "c": "maximize", "d": Target(12)})
    model = study.analysis().to_botorch()
    samples = torch.tensor([[[10.0, 10, 14, 9], [11, 12, 13, 13], [12, 14, 12, 12]]], dtype=torch.float64)
    assert model.objective()(samples).tolist() == [[[-10, 14, -3], [-11, 13, -1], [-12, 12, 0]]]
    assert [(limit(samples) > 0).tolist() for limit in model.constraints()] == [[[1, 0, 0]], [[0, 0, 1]]]

    x = model.inputs(study.space.encode([(0, 4, 1, 3, 2), (2, 4, 1, 3, 0)]))[:, None]
    pair, measured = model.subset_output([0, 1, 2]), model.inputs(study.history.succeeded)
    acquisition = qLogNoisyExpectedHypervolumeImprovement(
        pair, [-15, 9], measured[:4], objective=pair.objective(), constraints=pair.constraints()
    )
    good, bad = acquisition(x)
    assert good > bad
    one = model.subset_output([1, 0])
    good, bad = LogExpectedImprovement(one, best_f=one.best_f(measured), posterior_transform=one.posterior_transform())(
        x
    )
    assert good > bad

    within = [trial.outcomes["a"] for trial in study.trials if 11 < trial.outcomes["b"] < 13]
    assert one.best_f(measured) >= -min(within) - 0.1

    with pytest.raises(PermboError, match="no one best"):
        model.best_f(measured)
    with pytest.raises(PermboError, match="one aim"):
        model.posterior_transform()
    with pytest.raises(PermboError, match="has an aim"):
        model.subset_output([1]).objective()
