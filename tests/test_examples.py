import itertools
import re
import runpy
import shutil
import sys

import pytest

from tests.reference import ROOT


def example(name):
    return runpy.run_path(ROOT / f"examples/{name}.py")


@pytest.mark.parametrize("name", ["custom_parts", "paper_loop"])
def test_scheduling_nears_the_optimum(name):
    names = example(name)
    assert names["problem"].regret(names["study"].best.value, names["problem"].optimum) < 0.2


def test_the_laboratory_finds_the_best_order_below_the_failures(capsys):
    best = example("laboratory")["best"]
    assert best.order[-1] == "Substrate" and best.order.index("Cofactor") < best.order.index("Enzyme")
    assert 1.3 <= best.settings["dose"] <= 1.6


def test_several_outcomes_reach_the_least_of_each_aim():
    names = example("several_outcomes")
    within = [x for x in map(names["schedule"], itertools.permutations(names["HOURS"])) if x["urgent"] <= 12]
    for aim in ("waiting", "changeovers"):
        assert min(trial.outcomes[aim] for trial in names["study"].front) <= 1.04 * min(x[aim] for x in within)


@pytest.mark.skipif(not (shutil.which("clang") and shutil.which("opt")), reason="needs clang and opt")
def test_the_pipeline_shrinks_a_program(tmp_path, monkeypatch, capsys):
    (file := tmp_path / "sum.c").write_text("int f(int n) { int s = 0; while (n) s += n-- * 2 + 0; return s; }")
    monkeypatch.setattr(sys, "argv", ["", str(file), "14"])
    example("compiler_pipeline")
    ours, expert, untouched = map(int, re.findall(r"(\d+) (?:instructions )?with", capsys.readouterr().out))
    assert max(ours, expert) < 0.7 * untouched


@pytest.mark.parametrize("suffix", [".parquet", ".csv"])
def test_sort_keys_start_from_the_rule_and_give_a_file_of_the_size_printed(suffix, tmp_path, monkeypatch, capsys):
    pa = pytest.importorskip("pyarrow")
    from pyarrow import csv, parquet

    rows = range(3000)
    table = pa.table({"id": [k * 7919 % 1009 for k in rows], "kind": ["ab"[k % 2] for k in rows]})
    table = table.append_column("of id", pa.array([k * 7919 % 1009 % 97 for k in rows]))
    if suffix == ".csv":
        csv.write_csv(table, tmp_path / "t.csv")
    else:
        table = table.append_column("nested", pa.array([[1]] * 3000))
        parquet.write_table(table, tmp_path / "t.parquet")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / f"t{suffix}"), "5"])
    study = example("parquet_sort_keys")["study"]
    assert study.trials[0].order == ("kind", "of id", "id")
    best = table.sort_by([(name, "ascending") for name in study.best.order])
    parquet.write_table(best, tmp_path / "best", compression="zstd")
    assert f"\n{(tmp_path / 'best').stat().st_size:,} bytes" in capsys.readouterr().out
