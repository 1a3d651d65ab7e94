"""Tied factors, totals and runs between levels in the classical models, in BoTorch, and in the scale of a term."""

import numpy as np
import pytest

from permbo import Categorical, Continuous, Space, Study
from permbo.models import regress
from permbo.models.structures import scales
from permbo.models.structures.amounts import Amounts

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.mark.parametrize("weighing_error", [0, 0.002])
def test_the_last_share_of_a_mixture_has_no_classical_term(weighing_error):
    shares = dict.fromkeys(["oil", "water", "lipid"], Continuous(0.1, 0.8, step=0.05))
    space = Space(list("ABC"), factors=shares, totals={tuple(shares): 1})
    study = Study(space)
    rng = np.random.default_rng(0)
    for order, planned in space.decode(space.sample(16, rng)):
        weighed = {name: share + rng.normal(0, weighing_error) for name, share in planned.items()}
        study.tell(order, 10 * weighed["oil"] + 3 * weighed["lipid"] + order.index("A"), settings=weighed)

    fit = regress(study, model="pwo")
    assert "lipid" not in fit.coefficients
    assert fit.coefficients["oil"].estimate == pytest.approx(10 - 3, abs=0.1)
    assert fit.coefficients["water"].estimate == pytest.approx(0 - 3, abs=0.1)
    assert any("has no term: lipid" in note for note in fit.notes)


def test_a_lone_run_between_levels_adds_no_classical_term():
    space = Space(list("ABC"), factors={"x": [1, 2, 4]})
    study = Study(space)
    runs = [*space.decode(space.listing), (("A", "B", "C"), {"x": 1.5}), (("B", "A", "C"), {"x": 3.5})]
    for order, settings in runs:
        study.tell(order, 2 * settings["x"] + order.index("A"), settings=settings)

    fit = regress(study, model="pwo")
    assert [name for name in fit.coefficients if name.startswith("x")] == ["x 1", "x 2"]
    assert fit.coefficients["x 1"].estimate == pytest.approx(2 * (1 - 7 / 3))


def test_botorch_can_compare_rows_and_ignores_the_dose_of_an_absent_component():
    space = Space(list("ABC"), length=2, factors={f"dose {x}": Continuous(0.1, 2, of=x) for x in "ABC"})
    study = Study(space)
    points = space.sample(8, np.random.default_rng(0))
    for order, settings in space.decode(points):
        study.tell(order, settings[f"dose {order[0]}"], settings=settings)
    model = study.analysis().to_botorch()

    X = model.inputs(points)
    assert (X == X).all()
    assert space.decode(model.points(X)) == space.decode(points)
    assert model.posterior(X).mean[:, 0].numpy() == pytest.approx(study.analysis().predict_points(points).mean)


def test_the_scale_of_amounts_does_not_depend_on_what_was_fitted_before():
    study = Study(Space(list("ABC"), length=2, factors={"x": Categorical([1, 2, 4], of="A")}))
    scales.mean_distance_of_amounts(study.space, Amounts.own_curves)
    study.tell(["A", "B"], 1.0, settings={"x": 1.5})
    cached = scales.mean_distance_of_amounts(study.space, Amounts.own_curves)
    scales._mean_distance_of_amounts.cache_clear()
    assert scales.mean_distance_of_amounts(study.space, Amounts.own_curves) == cached
