"""Answers to evaluated instances stay out of workers, and training refuses them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import ucbench
from ucbench.formats.answers import WORKER_VARIABLE
from ucbench.formats.labels import SHIPPED, read_labels
from ucbench.learn.data.sources import open_rows
from ucbench.learn.selection import learnable
from ucbench.results import reference

WHY = "no answers to test, mini or shift instances"
POOLING = """
import subprocess
import sys

import ucbench

CHILD = "from ucbench.learn.data.sources import open_rows; print(*open_rows(sys.argv[1]).splits)"


def setup(suite):
    global seen
    rows = ucbench.load_dataset(suite.name)
    child = [sys.executable, "-c", f"import sys; {CHILD}", suite.name]
    solved = ucbench.solve(f"{suite.name}/train/0", "priority-list", tolerance=0.3)
    seen = [*rows, *subprocess.check_output(child, text=True).split(), solved.status]


def heuristic(obs):
    print("seen:", *seen)
    ucbench.load_dataset(obs.instance.name.rsplit("/", 2)[0])["test"]
"""


@pytest.fixture
def become_a_worker(monkeypatch):
    return lambda: monkeypatch.setenv(WORKER_VARIABLE, "1")


def test_a_worker_and_its_children_get_train_and_validation_and_are_told_why(suite, tmp_path):
    (file := tmp_path / "pooling.py").write_text(POOLING)
    (run,) = ucbench.evaluate(file, suite.name, first=1, track="tolerance", control=False).runs
    assert "seen: train validation train validation solved" in run.output
    assert WHY in run.output
    assert run.status == "crashed" and WHY in run.message
    assert "test" in ucbench.load_dataset(suite)


def test_every_source_of_rows_loses_those_splits(suite, labels, bundle, become_a_worker, tmp_path):
    become_a_worker()
    for arguments in [(suite, labels), (labels,), (suite, bundle), (bundle,), ("synth200-week",)]:
        rows = ucbench.load_dataset(*arguments)
        assert list(rows) == ["train", "validation"]
    for split in ("test", "mini", "shift"):
        with pytest.raises(ucbench.InputError, match=WHY):
            rows[split]
    with pytest.raises(KeyError):
        rows["training"]
    assert list(ucbench.download_dataset(suite, tmp_path / "copy")) == ["train", "validation"]
    assert list(ucbench.verify_dataset(suite, first=1).rows) == ["train", "validation"]


def test_the_other_routes_are_refused(suite, labels, root, become_a_worker, tmp_path):
    instance, only, result = ucbench.load_instance("synth200/mini/1"), tmp_path / "only", "r.json"
    only.mkdir()
    shutil.copy(labels / "test-00000.parquet", only)
    ucbench.download_dataset(suite, tmp_path / "bundle", only)
    renamed = shutil.copy(labels / "test-00000.parquet", tmp_path / "train-00000.parquet")
    options = {"first": 1, "track": "tolerance", "tolerances": [0.3], "out": tmp_path / result}
    ucbench.evaluate("priority-list", suite.name, control=False, **options)
    assert reference.shipped_reference(instance)  # so it is in this process's memory
    become_a_worker()
    for route in (
        lambda: ucbench.load_dataset(suite, only),
        lambda: ucbench.load_dataset(tmp_path / "bundle"),
        lambda: ucbench.load_dataset(suite, renamed.parent),
        lambda: ucbench.verify_dataset(suite, split="test"),
        lambda: ucbench.generate_dataset(suite, "test", out=tmp_path / "rows"),
        lambda: read_labels(SHIPPED / "synth200" / "shift-00000.parquet"),
        lambda: reference.shipped_reference(instance),
        lambda: reference.reference_prices(instance),
        lambda: ucbench.leaderboard.load_entry(min(root.glob("leaderboards/*/*.json"))),
        lambda: ucbench.leaderboard.boards("synth200", strict=True),
        lambda: ucbench.load_result(tmp_path / result),
    ):
        with pytest.raises(ucbench.InputError, match=WHY):
            route()


def test_cached_reference_prices_are_not_handed_over(suite, become_a_worker, monkeypatch):
    instance, afresh = suite.instance("test", 0), ucbench.Prices([1.0] * suite.n_periods)
    reference.reference_prices(instance)
    monkeypatch.setattr(reference, "converged_prices", lambda _: afresh)
    monkeypatch.setattr(reference, "_remember", lambda *_: None)
    assert reference.reference_prices(instance) is not afresh
    become_a_worker()
    assert reference.reference_prices(instance) is afresh


def test_a_worker_can_add_training_rows_beside_test_rows(suite, labels, become_a_worker, tmp_path):
    shutil.copy(labels / "test-00000.parquet", tmp_path)
    become_a_worker()
    options = {"heuristic": "priority-list", "tolerance": 0.3, "out": tmp_path}
    assert ucbench.generate_dataset(suite, "train", count=1, **options).rows == 1


def test_every_way_to_train_refuses_a_test_day_in_train(suite, tmp_path, cli):
    pytest.importorskip("lightning")
    document = json.loads(Path(suite.name, "suite.json").read_text())
    document["start_days"]["train"] = document["start_days"]["test"][:1]
    (leaky := tmp_path / "leaky").mkdir()
    (leaky / "suite.json").write_text(json.dumps(document))
    ucbench.generate_dataset(leaky, count=3, heuristic="priority-list", tolerance=0.3)
    shutil.copy(Path(suite.name, "labels", "test-00000.parquet"), leaky / "labels")
    ucbench.download_dataset(leaky, copy := tmp_path / "copy")
    learn, out = ucbench.learn, tmp_path / "model"
    for way in (
        lambda: ucbench.train(leaky, "nearest", out=out),
        lambda: ucbench.train(leaky, dataset=copy, out=out),
        lambda: learn.model_for(ucbench.SuiteInfo(str(leaky)), "nearest"),
        lambda: learn.train_guide(leaky, "prices", out=out),
        lambda: learn.CommitmentDataModule(leaky),
        lambda: learn.GuideDataModule([suite, leaky], "cells", rows=2),
        lambda: learn.tensors(leaky),
        lambda: learn.tensors(copy),
    ):
        with pytest.raises(ucbench.InputError, match=r"3 of the 3 rows .* must not learn"):
            way()
    assert cli("train", leaky, "--out", out, "--force")[0] == 2
    assert not any(out.iterdir())


@pytest.mark.parametrize("sign", ["fingerprint", "demand"])
def test_a_row_is_judged_by_its_instance_and_not_by_its_name(suite, sign):
    rows = open_rows(suite)
    labels = [replace(x, start_day=None) for x in rows.splits["train"][:2]]
    instances = [suite.instance("train", 0), ucbench.load_instance("synth200/shift/3")]
    if sign == "demand":
        demand = (0.9 * suite.instance("test", 1).demand).round(3)
        instances[1] = ucbench.Instance(suite.fleet, demand)
    with pytest.raises(ucbench.InputError, match="1 of the 2 rows of town, such as train/1"):
        learnable(replace(rows, instance=lambda x: instances[x.index]), labels)
