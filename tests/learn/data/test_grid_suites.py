"""A suite with grids, from generated rows to a board: every bound is recomputed with its rows."""

import json
import runpy
import shutil
from dataclasses import replace

import gymnasium
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ucbench
from tests.problem.grids import random_instance
from ucbench import FlowPrices, Instance, Prices, leaderboard
from ucbench.formats import labels
from ucbench.learn.data.sources import open_rows
from ucbench.results.reference import converge, reference_prices
from ucbench.suites import Origin, Suite, downloads, registry

NAME = "toy-grid"
SEEDS = {"test": (1, 4), "train": (6, 7)}
HEURISTIC = """
import numpy as np
import ucbench

def heuristic(obs):
    yield np.full(obs.instance.shape, ucbench.FREE)
"""


class ToySuite(Suite):
    def _sizes(self):
        return {split: len(seeds) for split, seeds in SEEDS.items()}

    def _origin(self, split, index):
        return Origin()

    def _instance(self, split, index, name):
        given = random_instance(SEEDS[split][index])
        return Instance(given.fleet, grid=given.grid, name=name)


TOY = ToySuite(NAME, "toy", "", "MIT", (0.9, 1e-7), 3, time_limit=90, checkpoints=(20, 80))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with `exact.py`, and the rows of both splits. The suite counts as a built-in one."""
    folder = tmp_path_factory.mktemp("toy")
    (folder / "exact.py").write_text(HEURISTIC)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "synth_grid_suite", lambda: TOY)
        for split in SEEDS:
            options = {"heuristic": folder / "exact.py", "count": 2, "tolerance": 0.9}
            assert ucbench.generate_dataset(NAME, split, out=folder / "rows", **options).rows == 2
        yield folder


def test_rows_hold_converged_prices_with_their_flow_rows_and_the_masters_mix(home):
    rows = open_rows(NAME, home / "rows")
    assert any(row.prices.flows.price.any() for row in rows)
    assert any((row.prices.flows.price == 0).any() for row in rows)
    for row in rows:
        instance = rows.instance(row)
        assert row.converged
        assert row.lower_bound == pytest.approx(ucbench.bound(instance).lower_bound, rel=2e-5)
        assert row.lower_bound <= ucbench.Milp(instance).solve().cost * (1 + 1e-7)
        assert row.fractional.shape == instance.shape and 0 < row.fractional.max() <= 1
    assert ucbench.verify_dataset(NAME, home / "rows").valid


def test_a_row_without_its_flow_prices_fails(home, tmp_path):
    row = next(x for x in open_rows(NAME, home / "rows") if x.prices.flows.price.any())
    excessive = FlowPrices(**vars(row.prices.flows) | {"price": row.prices.flows.price + 1e4})
    for flows, fault in ((None, "prove a bound of"), (excessive, "overflow penalty")):
        false = replace(row, prices=Prices(row.prices.energy, row.prices.reserve, flows))
        labels.write_labels(labels.shard_path(tmp_path, row.split, 0), NAME, [false])
        (faults,) = ucbench.verify_dataset(NAME, tmp_path).faults.values()
        assert fault in faults[0]


def test_a_shard_holds_rows_with_different_columns(home, tmp_path):
    old, row = open_rows(NAME, home / "rows").splits["train"]
    plain = replace(old, prices=Prices(old.prices.energy), converged=None, fractional_bytes=None)
    assert row.prices.flows.full.any()
    flows = ucbench.FlowPrices(**vars(row.prices.flows) | {"full": None})
    grid = replace(row, prices=Prices(row.prices.energy, row.prices.reserve, flows))
    for rows in ([plain], [plain, grid], [plain, row]):
        labels.write_labels(path := tmp_path / "train-00000.parquet", NAME, rows)
        assert json.loads(pq.read_schema(path).metadata[b"ucbench"])["version"] == 3
    assert [x.fractional_bytes for x in labels.read_labels(path)] == [None, row.fractional_bytes]
    ucbench.download_dataset(NAME, tmp_path / "mixed", tmp_path)
    mixed = open_rows(tmp_path / "mixed")
    assert [x.fractional_bytes for x in mixed] == [None, row.fractional_bytes]
    assert list(mixed)[1].prices.flows.full.tolist() == row.prices.flows.full.tolist()


def test_a_download_holds_the_grids_and_needs_no_suite(home, tmp_path, monkeypatch):
    import datasets

    folder = tmp_path / "copy"
    ucbench.download_dataset(NAME, folder, home / "rows")
    first = ucbench.load_dataset(NAME, home / "rows")["test"][0]
    assert first["bus_load"] == TOY.instance("test", 0).grid.load.tolist()
    opened = datasets.load_dataset(str(folder), cache_dir=str(tmp_path / "cache"))
    assert opened["test"][0] == first
    grids = datasets.load_dataset(str(folder), "grid", cache_dir=str(tmp_path / "cache"))["grids"]
    assert first["grid"] in grids["grid"]

    monkeypatch.setattr(ToySuite, "_instance", lambda *_: pytest.fail("the suite was used"))
    assert ucbench.verify_dataset(folder).rows == {"train": 2, "test": 2}
    assert ucbench.verify_dataset(folder).valid
    assert ucbench.load_dataset(folder)["test"][0] == first
    table = pq.read_table(folder / "grid" / "grids.parquet")
    for column, fault in (("susceptance", "not what was solved"), ("source", "damaged")):
        rows = table.to_pylist()
        for row in rows:
            row[column] = [2 * x for x in row[column]] if column == "susceptance" else []
        pq.write_table(pa.Table.from_pylist(rows, table.schema), folder / "grid" / "grids.parquet")
        assert fault in ucbench.verify_dataset(folder).faults["test/0"][0]


def test_the_notice_goes_with_every_copy(home, tmp_path, monkeypatch):
    monkeypatch.setitem(downloads.NOTICES, NAME, ("rts-gmlc/TERMS.md", "README.md", b"Terms"))
    monkeypatch.setenv("UCBENCH_DATA", str(tmp_path / "data"))
    monkeypatch.setenv("UCBENCH_OFFLINE", "1")
    with pytest.raises(ucbench.InputError, match="must go with every copy"):
        ucbench.download_dataset(NAME, tmp_path / "one", home / "rows")
    assert not (tmp_path / "one").exists()
    (tmp_path / "data" / "rts-gmlc").mkdir(parents=True)
    (tmp_path / "data" / "rts-gmlc" / "TERMS.md").write_text("Terms of the toy")
    ucbench.download_dataset(NAME, tmp_path / "one", home / "rows")
    shutil.rmtree(tmp_path / "data")
    ucbench.download_dataset(tmp_path / "one", tmp_path / "two")
    assert (tmp_path / "two" / "NOTICE.md").read_text() == "Terms of the toy"
    assert "`NOTICE.md` must go" in (tmp_path / "two" / "README.md").read_text()
    ucbench.download_dataset(tmp_path / "one", tmp_path / "two")
    (tmp_path / "two" / "NOTICE.md").write_text("Terms of the toy, and mine")
    with pytest.raises(ucbench.InputError, match=r"NOTICE\.md was edited"):
        ucbench.download_dataset(tmp_path / "one", tmp_path / "two")


def test_the_script_generates_resumes_and_ships_the_references(home, root, tmp_path, monkeypatch):
    monkeypatch.setattr(labels, "SHIPPED", tmp_path / "data")
    main = runpy.run_path(str(root / "scripts" / "ship_labels.py"))["main"]
    line = ["--generate", NAME, "--work", str(tmp_path), "--heuristic", str(home / "exact.py")]
    (tmp_path / NAME).mkdir()
    earlier = labels.read_labels(home / "rows" / "test-00000.parquet")
    labels.write_labels(tmp_path / NAME / "test-00000.parquet", NAME, earlier[:1])
    main([*line, "--time-limit", "100", "--bound-limit", "100"])
    shipped = labels.read_labels(labels.SHIPPED / NAME / "test-00000.parquet")
    assert [x.index for x in shipped] == [0, 1] and shipped[0].seconds == earlier[0].seconds
    instance = TOY.instance("test", 1)
    prices = reference_prices(instance)
    assert prices.flows.price.all()
    assert ucbench.price(instance, prices).lower_bound == pytest.approx(shipped[1].lower_bound)
    monkeypatch.setattr(ucbench, "generate_dataset", lambda *_, **__: pytest.fail("done already"))
    main(line)


def test_a_bound_that_is_stopped_early_is_not_called_converged():
    assert not converge(TOY.instance("test", 0), 1e-6, time_limit=1e-9).converged


def test_a_result_goes_on_a_board_with_its_flow_prices_and_the_suites_times(home, tmp_path):
    result = ucbench.evaluate(home / "exact.py", NAME, "test", out=tmp_path / "r.json")
    assert [x.time_limit for x in result.protocols.values()] == [90, 80]
    assert json.loads((tmp_path / "r.json").read_text())["version"] == 4
    boards = tmp_path / "boards"
    files = leaderboard.add(tmp_path / "r.json", boards)
    assert leaderboard.verify(folder=boards).passed
    leaderboard.build(boards)
    assert leaderboard.is_current(boards)
    ucbench.compare(tmp_path / "r.json", files[0])
    for file in files:
        document = json.loads(file.read_text())
        for run in document["runs"]:
            run["prices"].pop("flows", None)
        file.write_text(json.dumps(document))
        assert "the prices prove a bound of" in leaderboard.verify(file).problems[file][0]


def test_the_environment_steps_to_the_optimum(home):
    env = gymnasium.make("ucbench.env:ucbench/UnitCommitment-v0", suite=NAME, render_mode="ansi")
    observation, _ = env.reset(options={"index": 0})
    assert observation in env.observation_space
    instance = TOY.instance("train", 0)
    best = ucbench.Milp(instance).solve()
    observation, *_, info = env.step(np.array(best.schedule.commitment))
    assert observation in env.observation_space and env.render()
    assert (info["status"], info["cost"]) == ("improved", pytest.approx(best.cost))
