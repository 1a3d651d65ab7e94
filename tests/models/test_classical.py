import itertools
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from statsmodels.stats.anova import anova_lm

from permbo import PermboError, Result, Space, Study, Target, designs
from permbo.errors import worded
from permbo.models import PWORegression, compare, regress
from permbo.orders import all_orders
from permbo.report import render_report

PUBLISHED = {
    "pwo": (7, 0.8633, 0.7276),
    "tapered": (7, 0.8733, 0.7474),
    "component-position": (10, 0.8519, 0.5647),
    "first-order": (4, 0.7853, 0.6909),
    "quadratic": (7, 0.8061, 0.6136),
    "second-order": (9, 0.8310, 0.5673),
    "triplet": (15, 0.9412, 0.5821),
}


def test_the_four_drug_sheet(data, cli):
    found = json.loads(cli("fit", data / "oofa/four_drug.csv", "--skip-invalid", "--json").out)
    rows = {x.pop("name"): tuple(x.values()) for x in found["comparison"]}
    assert rows.pop("Gaussian process")[2] > 0.6
    assert rows == {name: approx(x, abs=6e-5) for name, x in PUBLISHED.items()}
    assert (found["model"], found["anova"]["pure error"]["df"]) == ("tapered", 48)
    assert "lack of fit" in cli("fit", data / "oofa/four_drug.csv", "--skip-invalid", "--model", "pwo").out


@pytest.mark.parametrize("model", designs.MODELS)
def test_tables_are_those_of_statsmodels(model):
    rng, space = np.random.default_rng(0), Space(4, factors={"dose": (0.0, 2.0), "oil": ["a", "b", "c"]})
    points, run = space.sample(50, rng), np.r_[:50, :20]
    orders, settings = zip(*space.decode(points[run]), strict=True)
    terms = designs.model_matrix(orders, model)[:, 1:]
    table = pd.DataFrame(settings).assign(day=run % 3, run=run)
    table["y"] = terms @ rng.normal(size=terms.shape[1]) + table.day + table.dose + rng.normal(size=70)
    fit = regress(orders, table.y, model, labels=space, settings=settings, blocks=table.day)
    formula = "y ~ C(day, Sum) + center(dose) + C(oil, Sum) + terms"
    theirs = smf.ols(formula, table).fit()
    expected = np.column_stack([theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues, theirs.conf_int()])
    assert np.array(list(fit.coefficients.values())) == approx(expected[[0, 1, 2, 5, 3, 4, *range(6, fit.rank)]])
    assert fit.r2 == approx(theirs.rsquared)
    assert fit.anova["order"] == approx(tuple(anova_lm(theirs).loc["terms"]))
    assert fit.anova["blocks"] == approx(tuple(anova_lm(theirs).iloc[0]))
    lack = anova_lm(theirs, smf.ols("y ~ C(run)", table).fit()).iloc[1]
    assert fit.anova["lack of fit"] == approx(
        (lack.df_diff, lack.ss_diff, lack.ss_diff / lack.df_diff, *lack.iloc[-2:])
    )
    x, y = theirs.model.exog, table.y.to_numpy()
    errors = [(y - x @ np.linalg.lstsq(x[run != k], y[run != k])[0])[run == k].mean() for k in range(50)]
    means = table.groupby("run")[["y", "day"]].mean()
    within = means.y - means.groupby("day").y.transform("mean")
    assert fit.predicted_r2 == approx(1 - np.mean(np.square(errors)) / np.mean(within**2))


def test_terms_are_named_for_what_they_are():
    def terms(model):
        return dict(zip(designs.term_names("ABCD", model), designs.model_matrix([[2, 0, 3, 1]], model)[0], strict=True))

    assert (terms("pwo")["A before C"], terms("tapered")["B before C, tapered"]) == (-1, approx(-1 / 3))
    assert (terms("component-position")["D at step 3"], terms("triplet")["A before B x A before C"]) == (1, -1)
    assert (terms("quadratic")["position of B"], terms("quadratic")["position of B, squared"]) == approx(
        (3 / 5**0.5, 1)
    )


def test_too_few_runs_give_a_remedy_that_each_face_can_word():
    with pytest.raises(PermboError) as raised:
        regress(designs.random(6, 12), np.arange(12), "pwo", blocks=np.arange(12) % 2)
    assert raised.value.cause.endswith("with its blocks.")
    remedy = worded(raised.value.remedy, lambda keyword: keyword.name.upper())
    assert remedy == "Add runs, or pass SELECT for forward selection, or BLOCKS."


def test_forward_selection_finds_few_effects_among_many_and_none_in_noise():
    orders, noise = designs.random(10, 30), np.random.default_rng(0).normal(size=30)
    values = designs.pwo_matrix(orders)[:, [1, 20, 44]] @ [5, -4, 3] + noise
    with pytest.raises(PermboError, match=r"only 30 of the 46 terms.*select=True"):
        regress(orders, values, "pwo")
    fit = regress(orders, values, "pwo", select=True)
    assert {designs.term_names(range(10))[k] for k in (1, 20, 44)} <= set(fit.coefficients)
    assert fit.rank < 9 and fit.predicted_r2 > 0.9
    assert regress(orders, noise, "pwo", select=True).predicted_r2 < 0.2
    assert compare(fit)[0].name in ("pwo, selected", "triplet, selected")


def test_best_orders_are_found_where_there_are_too_many_to_list():
    orders = designs.random(8, 60)
    values = np.random.default_rng(0).normal(size=60)
    fit, every = regress(orders, values, "pwo"), all_orders(8)
    predicted = PWORegression.least_squares(orders, values).predict(every)
    assert fit.best(1, "maximize")[0].order == tuple(every[predicted.argmax()])
    assert fit.best(3)[0].mean == approx(predicted.min())


def test_a_study_brings_its_rules_goal_and_blocks(cli):
    study = Study(Space(list("ABCD"), before=[("A", "B")]), outcomes={"pH": Target(2), "mass": "record"}, path="s")
    orders = [x for x in itertools.permutations("ABCD") if x.index("A") < x.index("B")]
    study.tell_all(
        Result({"pH": x.index("C") + k % 2 / 5, "mass": k}, order=x, block=k % 2) for k, x in enumerate(orders)
    )
    fit = regress(study, "pwo")
    assert "A before B" in fit.notes[1] and "A before B" not in fit.coefficients
    assert fit.coefficients["block 0"].estimate == approx(-0.1)
    assert fit.best(1)[0].order.index("C") == 2
    assert "blocks" not in regress(study, "pwo", blocks=False, outcome="mass").anova
    assert "best orders" in cli("fit", "s").out and "Classical models" in render_report(study)
    assert "is no model" in cli("fit", "s", "--model", "PWO2", code=1).err
    with pytest.raises(PermboError, match="only for permutations"):
        regress(Study(Space(5, length=2)))


def test_a_blocked_design_is_read_back_with_its_blocks(cli):
    cli("design", *"ABCDE", "--method", "component-orthogonal", "--blocks", 4, "--factor", "dose=1.0:2", "-o", "d.csv")
    table = pd.read_csv("d.csv")
    table.assign(result=10 * table.block + (table.step_1 == "C") + table.dose).to_csv("d.csv", index=False)
    found = json.loads(cli("fit", "d.csv", "--model", "first-order", "--factor", "dose=1.0:2", "--json").out)
    assert found["coefficients"]["block 1"]["estimate"] == approx(-15, abs=0.3)
    assert list(found["anova"]) == ["blocks", "dose", "order", "residual", "total"]


def test_rows_that_repeat_a_run_are_its_replicates_even_if_equal(cli, tmp_path):
    (tmp_path / "r.csv").write_text("order,y\nABC,1\nBAC,2\nCAB,5\nABC,1\nBAC,3\nCBA,7\n")
    found = json.loads(cli("fit", "r.csv", "--model", "first-order", "--json").out)["anova"]
    assert (found["pure error"]["df"], found["pure error"]["ss"]) == (2, approx(0.5))
