import itertools
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from statsmodels.stats.anova import anova_lm

from permbo import Continuous, PermboError, Result, Space, Study, Target, designs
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


def tell_in_duplicate(study, trials, rng):
    for trial in trials:
        study.tell(trial, (10 * (trial.order.index(0) < trial.order.index(1)) + rng.normal(0, 0.3, 2)).tolist())


@pytest.mark.parametrize("batches", [[], [12], [8, 6]])
def test_batches_of_one_run_are_pooled_whatever_their_replicates(batches):
    study, rng = Study(4, n_init=24), np.random.default_rng(0)
    for size in batches + [1] * (24 - sum(batches)):
        tell_in_duplicate(study, study.ask_batch(size), rng)
    rows = [(trial.order, min(trial.batch, len(batches) + 1), y) for trial in study.trials for y in trial.values]
    table = pd.DataFrame(rows, columns=["order", "batch", "y"])
    terms = designs.model_matrix(list(table.order), "pwo")[:, 1:]
    theirs = smf.ols("y ~ C(batch) + terms", table).fit()
    fit = regress(study, "pwo")
    assert fit.rank == 1 + len(batches) + terms.shape[1]
    assert fit.anova["order"] == approx(tuple(anova_lm(theirs).loc["terms"]))
    assert fit.coefficients["0 before 1"][:2] == approx((theirs.params["terms[0]"], theirs.bse["terms[0]"]))
    assert fit.predicted_r2 > 0.99
    assert "0 before 1" in regress(study, "pwo", select=True).coefficients


def test_days_of_one_run_are_left_out_of_a_study_and_refused_if_given():
    orders = list(itertools.permutations(range(3)))
    study = Study(3)
    study.tell_all(Result([k, k + 0.5], order=order, block=f"day {k}") for k, order in enumerate(orders))
    fit = regress(study, "pwo")
    assert "blocks" not in fit.anova
    assert "The 6 blocks are left out" in fit.notes[-2]
    with pytest.raises(PermboError, match=r"only one order.*blocks=False"):
        regress(orders * 2, np.arange(12), "pwo", blocks=[*range(6)] * 2, select=True)


@pytest.mark.parametrize(
    "name", ["total", "order", "blocks", "residual", "pure error", "lack of fit", "intercept", "0 before 1", "block 0"]
)
def test_a_factor_keeps_its_lines_whatever_its_name(name):
    rng = np.random.default_rng(0)
    orders = np.tile(designs.random(4, 20), (2, 1))
    amounts, values = np.tile(rng.random(20), 2), rng.normal(size=40)

    def fit_with(factor):
        space = Space(4, factors={factor: Continuous(0, 1)})
        settings = [{factor: amount} for amount in amounts]
        return regress(orders, values, "pwo", labels=space, settings=settings, blocks=np.arange(40) % 2)

    fit, plain = fit_with(name), fit_with("dose")
    for table, expected in (fit.anova, plain.anova), (fit.coefficients, plain.coefficients):
        line = f"{name} (factor)" if name in expected else name
        assert list(table) == [line if key == "dose" else key for key in expected]
        np.testing.assert_allclose(list(table.values()), list(expected.values()))


def test_labels_and_blocks_that_print_alike_keep_their_terms():
    orders = list(itertools.permutations([1, "1", 2])) * 3
    values = np.random.default_rng(0).normal(size=18)
    fit = regress(orders, values, "pwo", labels=[1, "1", 2], blocks=np.repeat(np.array([1, "1", 2], dtype=object), 6))
    assert (len(fit.coefficients), fit.anova["blocks"].df) == (6, 2)


@pytest.mark.parametrize("blocks", [False, [0] * 6 + [1] * 6])
def test_leaving_blocks_out_is_advised_only_where_it_helps(blocks):
    orders = list(itertools.permutations(range(3))) * 2
    space = Space(3, factors={"a": (0.0, 20.0), "b": (0.0, 20.0)})
    with pytest.raises(PermboError, match='"b" cannot be told from the other factors') as raised:
        regress(orders, range(12), "pwo", labels=space, settings=[{"a": k, "b": k} for k in range(12)], blocks=blocks)
    assert "blocks" not in str(raised.value)
    if blocks:
        with pytest.raises(PermboError, match="blocks=False"):
            regress(orders, range(12), "pwo", labels=space, settings=[{"a": k, "b": 1} for k in blocks], blocks=blocks)
