"""A file of each stored format, as commit 2eff80c writes it, opens whole.

That commit wrote them all: version 3 of the formats that hold scenarios, version 2 of the suite,
and version 1 of the rest. The entries hold one run each, since a whole split would be large.
"""

import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import ucbench
from tests.problem.windy import BEST, BEST_COST, windy
from tests.release.stored import assert_holds, assert_holds_runs, assert_proves, content, digest
from ucbench.harness.experiments.race_record import load_race

SUITE = "synth-wind2"
DATA = Path(__file__).parent / "data" / "2eff80c"


def test_the_files_were_not_written_again():
    assert digest(DATA) == "74b922d1acff0d4e"


def test_result():
    result = ucbench.load_result(DATA / "result.json")
    assert_holds_runs(result, content(DATA / "result.json"))
    assert len(result.runs) == 2
    for run in result.runs:
        assert run.prices.to_prices().n_scenarios == 2
        assert_proves(run, run.commitment_array())


@pytest.mark.parametrize("track", ["tolerance", "bound"])
def test_entry(track):
    path = DATA / f"entry-{track}.json"
    entry = ucbench.leaderboard.load_entry(path)
    assert_holds_runs(entry, content(path))
    assert entry.board == f"{SUITE}-mini-{track}"
    (run,) = ucbench.load_result(DATA / "result.json").runs_on(track)
    assert_proves(entry.runs[0], run.commitment_array())


def test_race():
    race, written = load_race(DATA / "race.json"), content(DATA / "race.json")
    assert_holds(race.to_dict(), written)
    assert (race.a.name, race.b.name, len(race.pairs)) == ("priority-list", "rmp-fixing", 1)


def test_suite():
    suite, written = ucbench.load_suite(DATA / "town"), content(DATA / "town" / "suite.json")
    assert (suite.description, suite.credits) == ("Two units and a store", "Made up")
    assert_holds(suite.fleet.units, written["units"])
    instance = suite.instance("test", 0)
    assert (instance.demand.tolist(), instance.period_hours) == ([115, 117, 120, 122], 0.5)
    assert instance.stores.names == ("battery",)
    assert instance.stores.charge_efficiency.tolist() == [4 * [0.8]]
    assert {x: suite.instance(x, 0).fingerprint for x in suite.splits} == {
        "mini": "3b0a196125d4ad90",
        "test": "3b0a196125d4ad90",
        "train": "ba0dfddf9fce25fe",
        "validation": "fcd2d19f142a869f",
    }


@pytest.mark.parametrize("name", ["schedule.json", "schedule.csv"])
def test_schedule(name):
    assert windy().fingerprint == "fe87a52b35a0d21d"
    schedule = ucbench.read_schedule(DATA / name, windy())
    for part in ("commitment", "power", "injection", "charge", "discharge"):
        assert getattr(schedule, part).tolist() == getattr(BEST, part).tolist()
    verdict = ucbench.check(windy(), schedule)
    assert verdict.feasible and verdict.cost == pytest.approx(BEST_COST)


@pytest.mark.parametrize("name", ["prices.json", "schedule.json"])
def test_prices(name):
    prices = ucbench.read_prices(DATA / name)
    assert_holds(prices, content(DATA / "prices.json"))
    assert ucbench.price(windy(), prices).lower_bound == pytest.approx(5992.9991245, rel=1e-9)


@pytest.mark.parametrize("kind", ["labels", "dataset"])
def test_labels_and_dataset(kind):
    """Both hold the same two rows, which the dataset's Parquet file spells out."""
    rows = ucbench.load_dataset(DATA / kind)["train"].to_list()
    written = pq.read_table(DATA / "dataset" / "data" / "train.parquet").to_pylist()
    assert [len(row["scenarios"]) for row in written] == [2, 2]
    assert_holds(rows, written)
    found = ucbench.verify_dataset(DATA / kind)
    assert (found.rows, found.faults) == ({"train": 2}, {})


def test_failures(tmp_path):
    folder = shutil.copytree(DATA / "labels", tmp_path / "labels")
    found = ucbench.generate_dataset(SUITE, count=2, out=folder)
    assert (found.rows, found.new_rows, list(found.failures)) == (2, 0, [2])
    assert_holds(found.failures[2], content(folder / "train-failures.json")["failures"]["2"])


def test_model():
    model = ucbench.load_model(DATA / "network")
    assert_holds(model.description, content(DATA / "network" / "model.json"))
    chances = model.predict(ucbench.load_instance(f"{SUITE}/train/0"))
    assert (chances.sum(), chances[0, 0]) == pytest.approx((1304.440783, 0.7503748), rel=1e-5)


def test_guide():
    guide = ucbench.learn.load_guide(DATA / "hedge")
    assert_holds(guide.description, content(DATA / "hedge" / "model.json"))
    chances = guide.hedge(ucbench.load_instance(f"{SUITE}/train/0"))
    assert (chances.sum(), chances[0, 0]) == pytest.approx((1249.543993, 0.5292632), rel=1e-4)
