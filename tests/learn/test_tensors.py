"""Rows as tensors: through the format of `datasets`, through `tensors`, and in the example."""

import runpy

import datasets
import numpy as np
import pytest

import ucbench
from tests.problem.windy import windy
from ucbench import Fleet, Grid, Injection, InputError, Instance, Line, Prices, Unit, learn
from ucbench.episode.episode import Episode
from ucbench.episode.loop import play
from ucbench.results.tracks import make_protocol

torch = pytest.importorskip("torch")
DataLoader = torch.utils.data.DataLoader


def test_the_torch_format_leaves_out_what_cannot_be_batched():
    """The rows of a grid have lists of flows, which differ in length."""
    rows = ucbench.load_dataset("synth-grid")
    train = rows["train"]
    for each in (
        rows.with_format("torch")["train"],
        train.shuffle(seed=0).take(3).map(lambda row: {"one": 1}).with_format("torch"),
        train.add_column("number", range(len(train))).with_format("torch"),
    ):
        batch = next(iter(DataLoader(each, batch_size=2)))
        assert batch["commitment"].shape == (2, *np.shape(train[0]["commitment"]))
    assert train.with_format("torch")[1]["commitment"].tolist() == train[1]["commitment"]
    assert len(train.with_format("torch", ["flow_price"])[0]["flow_price"]) > 0


CHANGES = {
    "none": lambda rows: rows,
    "map": lambda rows: rows.map(lambda row: {"twice": 2 * row["index"]}),
    "batched map": lambda rows: rows.map(lambda row: {"same": row["index"]}, batched=True),
    "filter": lambda rows: rows.filter(lambda row: row["index"] != 5),
    "add_column": lambda rows: rows.add_column("number", range(len(rows))),
    "remove_columns": lambda rows: rows.remove_columns("seconds"),
    "train_test_split": lambda rows: rows.train_test_split(2, shuffle=False)["train"],
    "concatenate": lambda rows: datasets.concatenate_datasets([rows, rows]),
}


@pytest.fixture(scope="module")
def validation(suite):
    return ucbench.load_dataset(suite)["validation"]


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_the_torch_format_works_before_and_after_a_change(validation, change):
    for rows in (change(validation.with_format("torch")), change(validation).with_format("torch")):
        batch = next(iter(DataLoader(rows, batch_size=2)))
        assert batch["commitment"].tolist() == validation[:2]["commitment"]
        assert batch["start_day"] == validation[:2]["start_day"]


@pytest.mark.parametrize("name", CHANGES)
def test_the_numpy_format_rounds_nothing(validation, name):
    change, exact = CHANGES[name], validation[:2]
    changed = [change(validation.with_format("numpy"))]
    if name != "concatenate":  # which makes a plain Dataset
        changed.append(change(validation).with_format("np"))
    for rows in changed:
        for column in ("energy_price", "reserve_price", "demand", "cost", "lower_bound"):
            assert rows[:2][column].tolist() == exact[column]
            assert rows[1][column].tolist() == exact[column][1]


def test_a_download_has_a_torch_format_in_the_datasets_library_alone(bundle, tmp_path):
    rows = datasets.Dataset.from_parquet(str(bundle / "data" / "train.parquet"), cache_dir=tmp_path)
    assert next(iter(DataLoader(rows.with_format("torch"), 2)))["demand"].shape == (2, 24)


def test_rows_with_and_without_a_master_are_batched_together(shared):
    rows = ucbench.load_dataset("gb200")["validation"].with_format("torch")
    assert next(iter(DataLoader([rows[0], rows[-1]], 2)))["demand"].shape == (2, 48)
    found = learn.tensors("gb200", "validation")
    old, new = next(iter(DataLoader([found[0], found[-1]], 2)))["fractional"]
    assert set(old.unique().tolist()) == {0, 1} and len(new.unique()) > 2


def test_a_batch_holds_each_rows_features_and_labels(suite):
    found, row = learn.tensors(suite, "train", rows=5), ucbench.load_dataset(suite)["train"][1]
    batch, instance = next(iter(DataLoader(found, batch_size=3))), suite.instance("train", 1)
    assert len(found) == 5 and "edge_index" not in batch
    assert batch["cells"].shape == (3, 12, 24, len(learn.CELL_FEATURES))
    assert batch["scenarios"].shape == (3, 1, 24, len(learn.SCENARIO_FEATURES))
    assert batch["commitment"][1].tolist() == row["commitment"] and batch["cost"][1] == row["cost"]
    merit = learn.tensors(suite, "train", prices="merit")[1]
    assert "energy_price" not in batch  # since its features hold them
    paid = merit["energy_price"][0].numpy() * learn.price_scale(instance)
    assert paid == pytest.approx(row["energy_price"], rel=1e-6)
    prices = Prices(row["energy_price"], row["reserve_price"])
    for stored, given in ((found[1], prices), (merit, None)):
        for name, tensor in learn.instance_tensors(instance, given).items():
            assert torch.equal(stored[name], tensor), name


def test_rows_are_kept_as_far_as_memory_allows(suite, monkeypatch):
    row_bytes = sum(x.nbytes for x in learn.tensors(suite, rows=1)[0].values())
    monkeypatch.setattr("ucbench.learn.tensor_data.dataset.KEPT_BYTES", 2 * row_bytes)
    found = learn.tensors(suite, rows=3)
    first = list(found)
    first[0].pop("cost")
    again = list(found)
    assert [x["cells"] is y["cells"] for x, y in zip(first, again, strict=True)] == [1, 1, 0]
    assert torch.equal(first[2]["cells"], again[2]["cells"]) and "cost" in again[0]


def test_scenarios_by_hand():
    """The fleet has 300 MW, and costs 9,100 at full output."""
    found = learn.instance_tensors(windy(), Prices([[20, 20], [20, 50]], np.zeros((2, 2))))
    last = dict(zip(learn.SCENARIO_FEATURES, found["scenarios"][:, 1].T.tolist(), strict=True))
    assert found["weights"].tolist() == [0.75, 0.25] and "edge_index" not in found
    assert last["need"] == pytest.approx([180 / 300, 230 / 300])
    assert last["need_above_mean"] == pytest.approx([-12.5 / 300, 37.5 / 300])
    assert last["energy_price"] == pytest.approx([20 * 300 / 9100, 50 * 300 / 9100])


def test_a_grid_by_hand():
    """A mean bus has 100 MW."""
    units = [Unit(str(x), 0, x, cost_curve=[(0, 0), (x, 10 * x)]) for x in (100, 200)]
    lines = [Line("ab", "a", "b", normal_limit=300), Line("cb", "c", "b")]
    grid = Grid(
        load={"a": 0, "b": [50, 150], "c": 0},
        unit_bus=["c", "c"],
        lines=lines,
        injections=[Injection("wind", "a", high=[20, 40])],
    )
    found = learn.instance_tensors(Instance(Fleet(units), grid=grid), Prices([10, 20]))
    assert found["edge_index"].tolist() == [[0, 2, 1, 1], [1, 1, 0, 2]]
    assert found["edge_index"].dtype == found["unit_bus"].dtype == torch.int64
    edges = dict(zip(learn.EDGE_FEATURES, found["edge_attr"].T.tolist(), strict=True))
    assert (edges["direction"], edges["normal_limit"]) == ([1, 1, -1, -1], [0.75, 1, 0.75, 1])
    expected = [[0, 0.4, 0, 0, 2], [1.5, 0, 0, 0, 2], [0, 0, 3, 0, 2]]
    assert found["buses"][:, 1].numpy() == pytest.approx(np.array(expected))


def test_fleets_of_two_sizes_are_padded(shared):
    found = learn.tensors("pglib-ferc", "test", rows=13, for_scoring=True)
    batch = next(iter(DataLoader([found[0], found[12]], batch_size=2)))
    assert sorted(batch["unit_mask"].sum(1).tolist()) == [934, 978]
    assert not batch["cells"][~batch["unit_mask"]].any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"split": "shift", "for_scoring": True}, "no shift rows"),
        ({"split": "test"}, "must not learn from test rows"),
        ({"rows": 0}, "at least 1"),
        ({"prices": 1}, "merit"),
    ],
)
def test_bad_options(suite, options, cause):
    with pytest.raises(InputError, match=cause):
        learn.tensors(suite, **options)


def test_a_heuristics_process_gets_no_test_tensors(suite, monkeypatch):
    monkeypatch.setenv("UCBENCH_WORKER", "1")
    with pytest.raises(InputError, match="withheld"):
        learn.tensors(suite, "test", for_scoring=True)


def test_the_attention_example_learns_and_is_a_heuristic(suite, root, tmp_path):
    pytest.importorskip("lightning")
    example, weights = runpy.run_path(str(root / "examples" / "attention.py")), tmp_path / "w"
    assert example["train"](suite, weights, rows=40, epochs=1) < 0.4  # a coin has 0.69
    example["setup"](suite, weights)
    episode = Episode(suite.instance("test", 0), make_protocol("tolerance", (0.2,)))
    assert play(episode, lambda: example["heuristic"]) == "solved"
