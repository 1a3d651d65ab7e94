import base64
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import permbo
from permbo import Space, Study
from permbo.report import fonts, plots, render_report

LABELS = ["<b>", "$x^$", "A&B", "酵素"]
LOADED = "<script>onload = () => document.title = [...document.images].filter(x => x.naturalWidth).length</script>"


@pytest.fixture(scope="module")
def study():
    space = Space(LABELS, [("<b>", "A&B")], {"dose": (0.1, 2.0, "log"), "n": (1, 3), "<i>": ["$", "b"]})
    study = permbo.maximize(lambda order, dose, **_: order.index("酵素") + dose, space, 20)
    study.fail(study.ask(), "<script>alert(1)</script>")
    return study


def test_the_page_is_self_contained_and_labels_stay_text(study):
    page = render_report(study)
    assert not re.search(r"<b>|<i>|<script|https?:", page)
    assert "&lt;b&gt;" in page
    assert study.analysis().check.statement in page
    images = [
        ElementTree.fromstring(base64.b64decode(x)) for x in re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page)
    ]
    assert len(images) == page.count("<img") == 8
    assert set(LABELS) <= set(images[1].itertext())


def test_a_browser_draws_every_plot(study, tmp_path):
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if browser is None:
        pytest.skip("needs Chromium or Chrome on PATH")
    (tmp_path / "r.html").write_text(render_report(study) + LOADED, encoding="utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *(f"--{x}" for x in flags.split()),
        f"--user-data-dir={tmp_path}/profile",
        (tmp_path / "r.html").as_uri(),
    ]
    assert "<title>8</title>" in subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout


@pytest.mark.parametrize(
    ("values", "said"), [([], "No allowed run"), ([1], "no model yet"), ([0, 0], "no model yet"), ([0, 1], "too few")]
)
def test_a_young_study_gets_a_page_that_says_so(values, said):
    study = Study(3)
    for value in values:
        study.tell(study.ask(), value)
    assert said in render_report(study)


def test_the_curve_is_the_best_so_far(study):
    values = [trial.value for trial in study.completed]
    assert plots.convergence(study).axes[0].lines[0].get_ydata().tolist() == [max(values[: k + 1]) for k in range(20)]


def test_chinese_labels_are_drawn_or_the_lack_of_a_font_is_said(study, tmp_path, recwarn):
    plots.save(plots.precedence_effects(study), tmp_path / "effects.png")
    said = [str(warning.message) for warning in recwarn if "font" in str(warning.message)]
    assert ["Install Noto" in text for text in said] == ([] if fonts.fallbacks(frozenset("酵素")) else [True])
