import runpy
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import ucbench
from ucbench.harness.heuristic.source import find_source
from ucbench.learn import fix_in_turn, model_for, training

PROBABILITY = np.array([[0.0, 0.07, 0.5, 0.85, 0.97, 0.995]])


def test_thresholds_move_on_when_infeasible_or_solved():
    obs = SimpleNamespace(instance=SimpleNamespace(n_units=1), budget=9.0, time_left=9.0)
    endings = ["infeasible", "cut_short", "improved", "repeat", "not_better", "repeat", "repeat"]
    free = []
    for fixing, status in zip(fix_in_turn(obs, PROBABILITY), endings, strict=True):
        assert np.array_equal(fixing[fixing >= 0], PROBABILITY.round()[fixing >= 0])
        free.append(np.flatnonzero(fixing == ucbench.FREE).tolist())
        obs.last = ucbench.Outcome(status)
    assert free == [[2], *[[2, 3]] * 3, [1, 2, 3], [1, 2, 3, 4], [0, 1, 2, 3, 4, 5]]


def test_saves_up_more_budget_after_a_cut():
    obs = SimpleNamespace(instance=SimpleNamespace(n_units=200), budget=0.5, time_left=60.0)
    proposals = fix_in_turn(obs, PROBABILITY)
    assert next(proposals) is None
    obs.budget, obs.last = 1.5, ucbench.Outcome("cut_short")
    assert next(proposals) is not None
    assert next(proposals) is None
    obs.time_left = 1.5
    assert next(proposals) is not None


def assert_stands_alone_and_finds_the_optimum(heuristic, suite, **options):
    instance = suite.instance("test", 0)
    result = ucbench.evaluate(
        heuristic, instances=[instance], track="bound", time_limit=300, control=False, **options
    )
    (run,) = result.runs
    assert (run.status, run.iterations) == ("exhausted", 0), run.message
    optimum = ucbench.Milp(instance).solve().cost
    assert run.cost == pytest.approx(optimum, rel=1e-4)


def test_nearest_fixing_needs_no_torch(suite, without_torch):
    assert_stands_alone_and_finds_the_optimum("nearest-fixing", suite)


def test_network_fixing_without_torch_gives_the_install_command(
    suite, without_torch, monkeypatch, tmp_path
):
    monkeypatch.setenv("UCBENCH_CACHE", str(tmp_path))
    with pytest.raises(ucbench.InputError, match=r"pip install 'ucbench\[ml\]'"):
        ucbench.solve(suite.instance("test", 0), "network-fixing")


def test_network_fixing_uses_what_train_has_cached(suite, monkeypatch, tmp_path, request):
    pytest.importorskip("lightning")
    monkeypatch.setenv("UCBENCH_CACHE", str(tmp_path))
    ucbench.train(suite)
    request.getfixturevalue("without_torch")  # so the worker could not train one itself
    assert_stands_alone_and_finds_the_optimum("network-fixing", suite)
    assert ucbench.solve(suite.instance("test", 1), "network-fixing", tolerance=0.1).gap <= 0.1


def test_setup_trains_once_for_several_workers(suite, monkeypatch, tmp_path):
    monkeypatch.setenv("UCBENCH_CACHE", str(tmp_path))
    trained, run = [], training._Training.run

    def slowly(job, folder):
        trained.append(folder)
        time.sleep(0.3)
        return run(job, folder)

    monkeypatch.setattr(training._Training, "run", slowly)
    info = ucbench.SuiteInfo(suite.name, suite.fleet)
    with ThreadPoolExecutor(3) as pool:
        models = list(pool.map(lambda _: model_for(info, "nearest"), range(3)))
    assert [x.folder for x in models] == trained * 3

    (trained[0] / "weights.safetensors").write_bytes(b"damaged")
    assert model_for(info, "nearest").description.train_rows == 60
    fewer = shutil.copytree(suite.name, tmp_path / "town")
    (fewer / "labels" / "train-00001.parquet").unlink()
    assert model_for(ucbench.SuiteInfo(str(fewer)), "nearest").description.train_rows == 48


def test_a_given_model_is_checked_and_hashed(suite, tmp_path):
    def digest(neighbours):
        ucbench.train(suite, "nearest", out=tmp_path, neighbours=neighbours)
        return find_source("nearest-fixing", {"model": tmp_path}).digest()

    assert digest(5) != digest(6)
    with pytest.raises(ucbench.InputError, match=r"fleet of town.*synth10 has another"):
        ucbench.solve("synth10/test/0", "nearest-fixing", params={"model": tmp_path})
    info = ucbench.SuiteInfo(suite.name, suite.fleet)
    with pytest.raises(ucbench.InputError, match="holds a nearest model"):
        model_for(info, "network", tmp_path)
    with pytest.raises(ucbench.InputError, match="is the folder"):  # the hash would miss a file
        model_for(info, "nearest", tmp_path / "weights.safetensors")
    with pytest.raises(ucbench.InputError, match="--param model="):
        model_for(ucbench.SuiteInfo(None), "nearest")


def test_the_example_of_a_users_own_module(root, suite, tmp_path, monkeypatch):
    pytest.importorskip("lightning")
    example = root / "examples" / "own_network.py"
    monkeypatch.setattr(sys, "argv", [example.name, suite.name, str(tmp_path)])
    module = runpy.run_path(str(example), run_name="__main__")["Convolutional"]
    own = ucbench.load_model(tmp_path, module).description
    assert own.history[-1].validation_loss < own.history[0].validation_loss / 2
    assert_stands_alone_and_finds_the_optimum(example, suite, params={"model": tmp_path})
