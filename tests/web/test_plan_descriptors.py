import pytest

from permbo import Space, Study
from permbo.web import create_app
from tests.web.test_requests import as_posted

KNOWN = {"A": {"pKa": 4.2}, "B": {"pKa": 9}, "C": {"pKa": 1}}


@pytest.fixture
def client(tmp_path):
    Study(Space(list("ABC"), descriptors=KNOWN), path=tmp_path / "s").tell(list("ABC"), 1)
    return create_app(tmp_path, "key").test_client()


def send(client, page, **changes):
    form = as_posted(client.get(f"/key/{page}").text)
    for name, value in changes.items():
        form[name] = value
    return client.post(f"/key/{page}", data=form).json


def test_an_edit_of_the_plan_keeps_the_descriptors(client, tmp_path):
    assert send(client, "study/s/plan")["errors"] == {"": "That changes nothing."}
    pasted = "name\tpKa\r\nD\t7,5\r\n"
    send(client, "study/s/plan", components="A\nB\nD", rename_old="A", rename_new="X", descriptors=pasted)
    expected = {"X": KNOWN["A"], "B": KNOWN["B"], "C": KNOWN["C"], "D": {"pKa": 7.5}}
    assert Study.open(tmp_path / "s").space.descriptors == expected


def test_a_new_study_takes_a_pasted_table(client, tmp_path):
    fields = {"title": "t", "components": "A\nB\nC"}
    answer = send(client, "new", **fields, descriptors="name, pKa\nA, 4.2x\nB, 9\nC, 1")
    assert 'row 2: Under "pKa", "4.2x" is no number' in answer["errors"]["descriptors#0"]
    send(client, "new", **fields, descriptors="name, pKa\nA, 4.2\nB, 9\nC, 1")
    assert Study.open(tmp_path / "t.permbo").space.descriptors == KNOWN


def test_a_value_is_cleared_and_a_descriptor_dropped(client, tmp_path):
    assert "cleared the pKa of A" in send(client, "study/s/plan", descriptors="name,pKa\nA,n/a")["say"]
    assert "pKa as a number; none given for A" in client.get("/key/study/s/plan").text
    send(client, "study/s/plan", drop_descriptors="pKa")
    assert not Study.open(tmp_path / "s").space.descriptors
