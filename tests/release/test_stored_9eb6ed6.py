"""A file of each stored format, as commit 9eb6ed6 writes it, opens whole through the public API.

That commit wrote the suite, the schedules and the prices in its folder of ``data``. The other files
are shared with other tests. They are older, but it reads them and writes them back byte for byte.
"""

import datetime
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import ucbench
from tests.release.stored import assert_holds, assert_holds_runs, content, digest

DATA = Path(__file__).parent / "data" / "9eb6ed6"
DIGESTS = {
    "result-v1.json": "2fbbd6d7bd045a8a",
    "entry-v1.json": "3e5c0d8fbdf5c584",
    "version-1": "236921b4066d98a0",
}
ENERGY, RESERVE = [20, 1 / 3, 40, 0], [0, 2.5, 0, 0]
COSTS = [1944202.5843846982, 2640376.6476810235, 2276595.503537525]
BOUNDS = [1816434.4556194763, 2468296.1346186805, 2100633.393281828]


def stored(name):
    """A file or folder, in whichever folder of the tests it lies."""
    (path,) = DATA.parents[2].rglob(name)
    return path


@pytest.mark.parametrize("name", DIGESTS)
def test_the_files_were_not_written_again(name):
    assert digest(stored(name)) == DIGESTS[name]


def test_result():
    path = stored("result-v1.json")
    result = ucbench.load_result(path)
    assert_holds_runs(result, content(path))
    assert [run.cost for run in result.runs] == [1800, 2000, 1800, 2000]
    assert result.runs[0].commitment_array().tolist() == [[1, 1, 1], [0, 1, 0]]


def test_entry():
    path = stored("entry-v1.json")
    entry = ucbench.leaderboard.load_entry(path)
    assert_holds_runs(entry, content(path))
    assert (entry.board, len(entry.runs)) == ("synth10-mini-tolerance", 10)
    assert entry.runs[0].cost == 2722179.5927464915


def test_suite():
    suite, written = ucbench.load_suite(DATA / "town"), content(DATA / "town" / "suite.json")
    assert (suite.description, suite.credits, suite.licence) == ("Two units", "Made up", "MIT")
    assert (suite.tolerances, suite.n_periods) == ((0.02, 0.01), 4)
    assert_holds(suite.fleet.units, written["units"])
    days = {split: [str(day) for day in each] for split, each in suite.start_days.items()}
    assert days == written["start_days"]
    instance = suite.instance("test", 0)
    assert suite.origin("test", 0).start_day == datetime.date(2023, 1, 15)
    assert instance.demand.tolist() == [115, 120, 125, 130]
    assert instance.reserve.tolist() == pytest.approx([23, 24, 25, 26])
    assert (instance.balance, instance.ramping) == ("exact", "pglib")
    assert {x: suite.instance(x, 0).fingerprint for x in suite.splits} == {
        "mini": "3b852b7c2c8925f3",
        "test": "3b852b7c2c8925f3",
        "train": "998f1fb8725392d2",
        "validation": "2e2837b6776a07a5",
    }


@pytest.mark.parametrize("name", ["schedule.json", "schedule.csv"])
def test_schedule(name):
    instance = ucbench.load_suite(DATA / "town").instance("test", 0)
    schedule = ucbench.read_schedule(DATA / name, instance)
    assert schedule.commitment.tolist() == [[1, 1, 1, 1], [0, 1, 1, 0]]
    assert schedule.power.tolist() == [[115, 109.875, 110, 130], [0, 10.125, 15, 0]]
    verdict = ucbench.check(instance, schedule)
    assert verdict.feasible
    assert verdict.cost == pytest.approx(20 * 464.875 + 40 * 25.125 + 2 * 100 + 300)


@pytest.mark.parametrize("name", ["prices.json", "schedule.json"])
def test_prices(name):
    prices = ucbench.read_prices(DATA / name)
    assert (prices.energy.tolist(), prices.reserve.tolist()) == (ENERGY, RESERVE)


@pytest.mark.parametrize("kind", ["labels", "dataset"])
def test_labels_and_dataset(kind):
    """Both hold the same three rows, which the dataset's Parquet file spells out."""
    folder = stored("version-1")
    rows = ucbench.load_dataset(folder / kind)["train"].to_list()
    assert_holds(rows, pq.read_table(folder / "dataset" / "data" / "train.parquet").to_pylist())
    assert [row["cost"] for row in rows] == COSTS
    assert [row["lower_bound"] for row in rows] == BOUNDS
    assert [np.sum(row["commitment"]) for row in rows] == [265, 321, 296]
    found = ucbench.verify_dataset(folder / kind)
    assert (found.rows, found.faults) == ({"train": 3}, {})


@pytest.mark.parametrize(
    ("kind", "total", "corner"), [("nearest", 265, 0), ("network", 275.6120626, 0.1639078)]
)
def test_model(kind, total, corner):
    folder = stored("version-1") / kind
    model = ucbench.load_model(folder)
    assert_holds(model.description, content(folder / "model.json"))
    chances = model.predict(ucbench.load_instance("synth10/train/0"))
    assert chances.shape == (10, 48)
    assert (chances.sum(), chances[0, 0]) == pytest.approx((total, corner), rel=1e-5)
