import datetime
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from permbo import PermboError, PermboWarning, Space, Study
from permbo.space.descriptors import Descriptors

LABELS = list("ABCD")
KNOWN = {
    "A": {"pKa": 4.2, "kind": "acid"},
    "B": {"pKa": 9.0, "kind": "base"},
    "C": {"kind": "acid"},
    "D": {"pKa": -1.0},
}
FRAME = pd.DataFrame.from_dict(KNOWN, orient="index")


def column(values):
    """One descriptor's values as a space holds them."""
    space = Space(len(values), descriptors=[{"x": value} for value in values])
    return [space.descriptors.get(label, {}).get("x") for label in space.labels]


@pytest.mark.parametrize(
    "form",
    [
        KNOWN,
        FRAME,
        FRAME.iloc[::-1, ::-1],
        FRAME.convert_dtypes(),
        FRAME.astype(str),
        FRAME.rename_axis("whatever").reset_index(),
        FRAME.reset_index().to_dict("records"),
        FRAME.to_dict(),
        FRAME.loc[LABELS].to_dict("list"),
        list(KNOWN.values()),
    ],
)
def test_every_form_gives_the_same_space(form):
    space = Space(LABELS, descriptors=form)
    assert space.descriptors == KNOWN
    assert space == Space(LABELS, descriptors=KNOWN) != Space(LABELS)
    assert hash(space) == hash(Space(LABELS, descriptors=KNOWN))
    assert Space(space.labels, **space.keywords) == space == pickle.loads(pickle.dumps(space))


@pytest.mark.parametrize("form", [np.array([[0, 1], [2, 3]]), [(0, 1), (2, 3)], {"1": [2, 3], 0: np.array([0, 1])}])
def test_coordinates_need_no_names(form):
    assert Space(2, descriptors=form).descriptors == {0: {"x1": 0, "x2": 1}, 1: {"x1": 2, "x2": 3}}


def test_numbered_components_are_not_taken_from_the_wrong_column():
    by_column = Space(3, descriptors=pd.DataFrame({"job": [2, 0, 1], "time": [7, 8, 9]}))
    assert by_column.descriptors.column("time") == {2: 7, 0: 8, 1: 9}
    by_index = Space(3, descriptors=pd.DataFrame({"time": [7, 8, 9], "rank": [2, 0, 1]}))
    assert by_index.descriptors.column("rank") == {0: 2, 1: 0, 2: 1}
    with pytest.raises(PermboError, match="set_index"):
        Space(3, descriptors=pd.DataFrame({"lot": [2, 0, 1], "time": [7, 8, 9]}))


@pytest.mark.parametrize(
    ("values", "held"),
    [
        ([True, np.False_, None], ["yes", "no", None]),
        ([1, "n/a", float("nan"), "2.5"], [1, None, None, 2.5]),
        (["none", "Na", "NA", "-"], ["none", "Na", None, None]),
        (["+", "-"], ["+", "-"]),
        ([datetime.date(1970, 1, 3), np.datetime64("1970-01-02T12", "ns"), pd.NaT], [2, 1.5, None]),
        ([datetime.timedelta(minutes=1), np.timedelta64(2, "s")], [60, 2]),
    ],
)
def test_values_are_numbers_or_categories(values, held):
    assert column(values) == held


def test_numbers_become_categories_only_openly():
    frame = pd.DataFrame({"plate": pd.Categorical([1, 1, 2, 2])}, index=LABELS)
    assert Space(LABELS, descriptors=frame).descriptors["A"] == {"plate": "1"}
    with pytest.warns(PermboWarning, match="taken for a category"):
        assert column(["low", "high", "3"]) == ["low", "high", "3"]


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ({"A": {"x": 1}, "b": {"x": 2}}, '"b" is no component. The nearest is "B"'),
        ({"A": {"x": 1}, "B": {"x": "4.2x"}}, '"x" of "B" is "4.2x", which is no number'),
        (pd.DataFrame({"x": ["1", "4.2x", "5.1y"]}, index=list("ABC")), '"4.2x", which is no number'),
        ({"A": {"x": float("inf")}}, "not finite"),
        ({"A": {"x": 10**400}}, "not finite"),
        ({"A": {"x": 1j}}, "Give a number"),
        ({"A": [1, 2], "B": [1]}, '"B" has 1 descriptor, and "A" has 2'),
        (pd.DataFrame({"x": [1, 2]}, index=["A", "A"]), '"A" has more than one row'),
        (pd.DataFrame({"x": [1, 2, 3, 4]}), "names the components"),
        (np.zeros((2, 4)), "2 rows, and there are 4 components"),
        (np.zeros((4, 101)), "limit of 100"),
        ({"A": {str(k): 1 for k in range(101)}}, "limit of 100"),
        (3, "Give a dict"),
        ("no such file.csv", "cannot be read"),
    ],
)
def test_bad_descriptors_are_named(form, said):
    with pytest.raises(PermboError, match=re.escape(said)):
        Space(LABELS, descriptors=form)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.none() | st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=8)
    | st.lists(st.sampled_from([None, "a", "b", "c"]), min_size=2, max_size=8)
)
def test_components_are_a_squared_distance_of_two_apart_in_the_mean(values):
    descriptors = Descriptors({label: {"x": value} for label, value in enumerate(values)})
    assert Descriptors.load(descriptors.dump()) == descriptors
    for coded in descriptors.columns(range(len(values))):
        assert coded.known.tolist() == [value is not None for value in values]
        assert not coded.values[~coded.known].any()
        known = coded.values[coded.known]
        assert ((known[:, None] - known) ** 2).sum(axis=2).mean() == pytest.approx(2, rel=1e-3)


def test_what_tells_nothing_is_kept_but_not_used():
    rows = {label: {"same": 1, "full name": label * 3, "size": size} for size, label in enumerate("ABC")}
    space = Space(LABELS, descriptors=rows)
    assert [coded.name for coded in space.descriptors.columns(LABELS)] == ["size"]
    assert space.descriptor_statement == (
        "Descriptors: size as a number; same not used, being the same wherever it is given; "
        "full name not used, being text that no two share; none given for D."
    )
    with pytest.raises(TypeError):
        space.descriptors["A"]["size"] = 5


@pytest.fixture
def study(tmp_path):
    study = Study(Space(LABELS, descriptors=KNOWN), path=tmp_path / "s.permbo")
    study.tell(LABELS, 1.0)
    return study


def stored(study):
    return Study.open(study.path).space.descriptors


def test_a_revision_merges_and_can_be_undone(study):
    revision = study.revise(descriptors={"A": {"pKa": 5, "mass": 3}, "B": {"kind": None}})
    assert revision.changes == ["added the descriptor mass", "set the pKa of A to 5", "cleared the kind of B"]
    assert stored(study) == KNOWN | {"A": {"pKa": 5, "kind": "acid", "mass": 3}, "B": {"pKa": 9}}
    study.undo()
    assert stored(study) == KNOWN
    assert study.revise(descriptors=FRAME).changes == []


def test_a_new_space_loses_no_row(study):
    study.revise(["X", "B", "C", "E"], rename={"A": "X"}, descriptors={"E": {"pKa": 2}, "D": {"pKa": 0}})
    expected = {"X": KNOWN["A"], "B": KNOWN["B"], "C": KNOWN["C"], "D": {"pKa": 0}, "E": {"pKa": 2}}
    assert stored(study) == expected
    study.revise(Space(["X", "B", "D"], descriptors={"B": {"pKa": 1}}))
    assert stored(study) == expected | {"B": {"pKa": 1}}


def test_rows_follow_a_swap_of_labels(study):
    study.revise(rename={"A": "B", "B": "A"})
    assert stored(study) == KNOWN | {"A": KNOWN["B"], "B": KNOWN["A"]}


def test_a_descriptor_changes_its_kind_only_if_it_is_dropped(study):
    with pytest.raises(PermboError, match="drop_descriptors"):
        study.revise(descriptors={"C": {"pKa": "4.2x"}})
    with pytest.raises(PermboError, match="is no descriptor"):
        study.revise(drop_descriptors="pka")
    assert stored(study) == KNOWN
    study.revise(descriptors={"C": {"pKa": "low"}}, drop_descriptors=["pKa", "kind"])
    assert stored(study) == {"C": {"pKa": "low"}}
