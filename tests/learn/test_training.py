import inspect
import json
import math
import shutil
import signal
from dataclasses import asdict, replace

import numpy as np
import pytest
import safetensors.numpy
from scipy.spatial import KDTree

import ucbench
from ucbench.cli.train import train as train_command
from ucbench.formats.labels import read_labels, write_labels
from ucbench.learn.examples import Examples
from ucbench.learn.scores import score
from ucbench.learn.settings import Settings

torch = pytest.importorskip("torch")
lightning = pytest.importorskip("lightning")
SMALL = {"width": 64, "epochs": 25, "learning_rate": 0.01}


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.fixture(scope="module")
def network(suite, tmp_path_factory):
    return ucbench.train(suite, out=tmp_path_factory.mktemp("network"), **SMALL)


def test_the_network_learns_and_is_saved(network):
    own = network.description
    assert own.validation_loss < own.nearest_loss < own.cell_mean_loss
    assert (own.train_rows, own.validation_rows) == (60, 12)
    assert (network.folder / "loss.png").read_bytes().startswith(b"\x89PNG")
    assert ucbench.load_model(network.folder).description == own


def test_predicting_without_torch_agrees_with_the_lightning_module(suite, network):
    module = ucbench.learn.CommitmentModule(ucbench.learn.CommitmentDataModule(suite), width=64)
    weights = safetensors.numpy.load_file(network.folder / "weights.safetensors")
    module.load_state_dict({name: torch.tensor(x) for name, x in weights.items()})
    instance = suite.instance("test", 1)
    expected = module(torch.tensor(instance.demand[None]).float())[0].sigmoid().detach()
    assert np.allclose(ucbench.load_model(network.folder).predict(instance), expected, atol=1e-4)


@pytest.mark.filterwarnings("ignore:::lightning")
def test_the_lightning_classes_work_with_a_plain_trainer(suite):
    data = ucbench.learn.CommitmentDataModule(suite, rows=48)
    module = ucbench.learn.CommitmentModule(data)
    shapes = [tuple(x.weight.shape) for x in module.network if isinstance(x, torch.nn.Linear)]
    assert shapes == [(400, 24), (400, 400), (12 * 24, 400)]
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = lightning.Trainer(accelerator="cpu", max_epochs=3, **quiet)
    before = trainer.validate(module, data, verbose=False)[0]["val_loss"]
    trainer.fit(module, data)
    assert trainer.callback_metrics["val_loss"] < before


def test_stops_early_and_keeps_the_best_epoch(suite):
    own = ucbench.train(suite, rows=8, width=64, patience=2, learning_rate=0.01).description
    losses = [x.validation_loss for x in own.history]
    assert len(losses) == np.argmin(losses) + 3 < 100
    assert own.validation_loss == pytest.approx(min(losses), rel=0.01)
    assert own.validation_loss != pytest.approx(losses[-1], rel=0.01)


def test_the_seed_decides_the_weights(suite):
    state = torch.get_rng_state()
    hashes = [
        ucbench.train(suite, width=8, epochs=2, seed=seed).description.weights_sha256
        for seed in (1, 1, 2)
    ]
    assert hashes[0] == hashes[1] != hashes[2]
    assert torch.equal(state, torch.get_rng_state())


def test_nearest_agrees_with_a_kd_tree(suite, tmp_path):
    ucbench.train(suite, "nearest", out=tmp_path)
    rows, instance = ucbench.load_dataset(suite)["train"][:], suite.instance("test", 0)
    _, chosen = KDTree(rows["demand"]).query(instance.demand, 50)
    expected = np.array(rows["commitment"])[chosen].mean(axis=0)
    assert np.array_equal(ucbench.load_model(tmp_path).predict(instance), expected)


def test_scores_by_hand():
    probability = np.array([[0.85, 0.85, 0.5, 0.03, 0.0]])
    truth = Examples(np.zeros((1, 5)), np.array([[[1, 0, 1, 0, 1]]], np.int8))
    loss, thresholds = score(lambda demand: probability, truth)
    assert loss == pytest.approx(-math.log(0.85 * 0.15 * 0.5 * 0.97 * 1e-4) / 5)
    assert [x.fixed for x in thresholds] == [0.8, 0.4, 0.4, 0.2, 0.0]
    assert [x.errors for x in thresholds] == [0.5, 0.5, 0.5, 1.0, 0.0]


def test_the_command(suite, bundle, tmp_path, cli):
    flags = ["--dataset", bundle, "--out", tmp_path, "--rows", 20, "--epochs", 2]
    code, text, errors = cli("train", suite.name, *flags, "--depth", 4, "--width", 10, "--json")
    report = json.loads(text)
    assert (code, report["train_rows"]) == (0, 20)
    assert report["fleet_fingerprint"] == suite.fleet.fingerprint
    assert "epoch 2" in errors
    weights = safetensors.numpy.load_file(tmp_path / "weights.safetensors")
    assert [x.shape for x in weights.values()].count((10, 10)) == 3

    code, text, _ = cli("train", suite.name, *flags, "--model", "nearest")
    assert code == 0
    assert "errors among them" in text
    assert sorted(x.name for x in tmp_path.iterdir()) == ["model.json", "weights.safetensors"]
    for function in (train_command, ucbench.train):
        defaults = inspect.signature(function).parameters
        assert all(defaults[name].default == value for name, value in asdict(Settings()).items())


def test_holds_rows_out_if_there_are_none_for_validation(suite, labels, tmp_path):
    shutil.copy(labels / "train-00001.parquet", tmp_path)
    own = ucbench.train(suite, "nearest", dataset=tmp_path).description
    assert (own.train_rows, own.validation_rows) == (11, 1)


def test_a_test_row_cannot_pass_for_a_training_row(suite, labels, tmp_path):
    rows = [replace(x, split="train") for x in read_labels(labels / "test-00000.parquet")]
    write_labels(tmp_path / "train-00000.parquet", "town", rows)
    with pytest.raises(ucbench.InputError, match="does not solve"):
        ucbench.train(suite, "nearest", dataset=tmp_path)


def test_another_fleet_or_horizon_is_refused(suite, network):
    units = list(suite.fleet)
    other = ucbench.Fleet([*units[:-1], replace(units[-1], min_up=5)])
    with pytest.raises(ucbench.InputError, match=f"fleet of town.*{other.fingerprint}"):
        network.predict(ucbench.Instance(other, [1000] * 24))
    with pytest.raises(ucbench.InputError, match="for 24 periods"):
        network.predict(ucbench.Instance(suite.fleet, [1000] * 48))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "newer ucbench"),
        ({"weights_sha256": "0"}, "not the file"),
        ({"n_units": 13}, "do not fit"),
        ({"settings": {"depth": 1}}, "do not fit"),
        ({"settings": {}}, "do not fit"),
        ({"kind": "nearest"}, "do not fit"),
        ({"kind": "module"}, "YourModule"),
        ({"n_periods": "many"}, "n_periods"),
    ],
)
def test_a_damaged_model_is_refused(network, tmp_path, change, cause):
    file = shutil.copytree(network.folder, tmp_path / "copy") / "model.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(ucbench.InputError, match=cause):
        ucbench.load_model(file.parent)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "forest"}, "network or nearest"),
        ({"model": lambda units, periods: torch.nn.Linear(periods, 5)}, r"but gave \(32, 5\)"),
        ({"model": lambda units, periods: None}, "must be a torch.nn.Module"),
        ({"rows": 61}, "from 1 to 60"),
        ({"depth": 0}, "--depth"),
        ({"learning_rate": math.nan}, "--learning-rate"),
        ({"learning_rate": 1e30, "width": 8}, "never finite"),
        ({"trainer_options": {"max_steps": 1}, "width": 8}, "validation never ran"),
        ({"trainer_options": {"limit_val_batches": 0}, "epochs": 1}, "validation never ran"),
        ({"suite": "pglib-rts"}, "nothing to learn"),
    ],
)
def test_bad_options(suite, options, cause):
    with pytest.raises(ucbench.InputError, match=cause):
        ucbench.train(**{"suite": suite} | options)


@pytest.mark.parametrize(
    "options",
    [
        {"precision": "bf16-mixed", "gradient_clip_val": 0.5},
        {"precision": "bf16-true"},
        {"precision": "64-true"},
        {"callbacks": None},
    ],
    ids=str,
)
@pytest.mark.parametrize("own", [False, True])
def test_any_precision_gives_a_model_that_loads(suite, tmp_path, options, own):
    def module(units=12, periods=24):
        return torch.nn.Linear(periods, units * periods)

    small = {"epochs": 2, "width": 8, "rows": 32, "trainer_options": options}
    model = ucbench.train(suite, module() if own else "network", out=tmp_path, **small)
    best = min(x.validation_loss for x in model.description.history)
    assert model.description.validation_loss == pytest.approx(best, rel=0.05)
    instance = suite.instance("test", 0)
    loaded = ucbench.load_model(tmp_path, module if own else None)
    assert np.array_equal(loaded.predict(instance), model.predict(instance))


@pytest.mark.parametrize("in_a_list", [False, True])
def test_a_checkpoint_callback_writes_its_file(suite, tmp_path, in_a_list):
    saver = lightning.pytorch.callbacks.ModelCheckpoint(tmp_path, "best", monitor="val_loss")
    options = {"callbacks": [saver] if in_a_list else saver}
    ucbench.train(suite, epochs=1, width=8, rows=32, trainer_options=options)
    assert [x.name for x in tmp_path.iterdir()] == ["best.ckpt"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_epoch": 3}, "max_epoch"),
        ({"precision": "8"}, "Precision '8'"),
        ({"callbacks": print}, "lightning.Callback"),
        ({"callbacks": lightning.pytorch.callbacks.LearningRateMonitor()}, "no logger"),
    ],
)
def test_bad_trainer_options_are_named(suite, options, cause):
    with pytest.raises(ucbench.InputError, match=f"(?s)trainer_options.*{cause}"):
        ucbench.train(suite, epochs=1, width=8, rows=32, trainer_options=options)


@pytest.mark.parametrize("epochs", [1, 3], ids=["in the last epoch", "earlier"])
def test_sigterm_exits_with_143_and_saves_nothing(suite, tmp_path, epochs):
    def terminate(epoch):
        signal.raise_signal(signal.SIGTERM)

    with pytest.raises(SystemExit) as ending:
        ucbench.train(suite, out=tmp_path, epochs=epochs, width=8, rows=32, progress=terminate)
    assert (ending.value.code, list(tmp_path.iterdir())) == (143, [])


@pytest.mark.parametrize(
    ("model", "theirs"),
    [
        ("nearest", "model.json"),
        ("nearest", "weights.safetensors"),
        ("network", "loss.png"),
        ("cells", "model.json"),
        ("cells", "weights.safetensors"),
    ],
)
def test_somebody_elses_file_is_replaced_only_by_force(suite, tmp_path, cli, model, theirs):
    (file := tmp_path / theirs).write_text('{"layers": 3}')
    line = ["train", suite.name, "--model", model, "--out", tmp_path, "--rows", 2, "--epochs", 1]
    code, _, errors = cli(*line)
    assert (code, file.read_text(), list(tmp_path.iterdir())) == (2, '{"layers": 3}', [file])
    assert "will not overwrite" in errors
    assert cli(*line, "--force")[0] == cli(*line)[0] == 0


def test_a_picture_beside_a_model_without_one_is_kept(suite, tmp_path):
    (picture := tmp_path / "loss.png").write_text("mine")
    for _ in range(2):
        ucbench.train(suite, "nearest", out=tmp_path, rows=2)
    with pytest.raises(ucbench.InputError, match=r"loss\.png, which is not the plot"):
        ucbench.train(suite, out=tmp_path)
    with pytest.raises(ucbench.InputError, match="is not a guide"):
        ucbench.learn.train_guide(suite, "cells", out=tmp_path)
    assert picture.read_text() == "mine"


def test_ctrl_c_is_an_interrupt_and_leaves_the_old_model(suite, network):
    def interrupt(epoch):
        raise KeyboardInterrupt

    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        ucbench.train(suite, out=network.folder, width=8, progress=interrupt)
    assert ucbench.load_model(network.folder).description == network.description
    assert signal.getsignal(signal.SIGINT) is handler
