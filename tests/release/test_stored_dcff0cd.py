"""A file of each format that commit dcff0cd added opens whole through the public API.

That commit wrote them all: version 2 of each format, which holds a grid's parts, and the guides.
"""

import json
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import ucbench
from tests.release.stored import assert_holds, assert_holds_runs, assert_proves, content, digest

SUITE = "synth-grid"
DATA = Path(__file__).parent / "data" / "dcff0cd"
GUIDES = ("prices", "cells", "rows")
VERSION_2 = ("result.json", "entry.json", "schedule.json", "prices.json", "dataset/dataset.json")
FILES = (*VERSION_2, "schedule.csv", "labels", "dataset", *GUIDES)
# After an outage one line is left, so coal gives 50 MW. The sun gives 9, and gas the rest.
POWER, COST = [[50, 50], [20, 31]], 100 * 20 + 51 * 40 + 9 * 2


def prediction(folder):
    """A few figures of what the guide in `folder` says about one instance."""
    guide, instance = ucbench.learn.load_guide(folder), ucbench.load_instance(f"{SUITE}/train/0")
    if guide.description.target == "prices":
        values = guide.prices(instance).energy
    elif guide.description.target == "cells":
        values = guide.cells(instance, ucbench.Prices(np.linspace(20, 60, instance.n_periods)))
    else:
        values = guide.rows(instance, threshold=0).line
    return [values.size, float(values.sum()), float(values.flat[0])]


def test_the_files_were_not_written_again():
    assert {x: digest(DATA / x) for x in FILES} == content(DATA / "digests.json")
    assert {json.loads((DATA / x).read_text())["version"] for x in VERSION_2} == {2}


def test_result():
    result = ucbench.load_result(DATA / "result.json")
    assert_holds_runs(result, content(DATA / "result.json"))
    (run,) = result.runs_on("bound")
    assert run.prices.flows.price and result.control
    assert_proves(run, run.commitment_array())


def test_entry():
    entry = ucbench.leaderboard.load_entry(DATA / "entry.json")
    assert_holds_runs(entry, content(DATA / "entry.json"))
    assert entry.board == f"{SUITE}-mini-bound"
    (run,) = ucbench.load_result(DATA / "result.json").runs_on("bound")
    assert_proves(entry.runs[0], run.commitment_array())


@pytest.mark.parametrize("name", ["schedule.json", "schedule.csv"])
def test_schedule(name, caplog):
    instance = ucbench.load_instance(DATA / "grid.json")
    schedule = ucbench.read_schedule(DATA / name, instance)
    assert not caplog.records  # as there would be, had the fingerprint changed
    assert schedule.power == pytest.approx(np.array(POWER))
    verdict = ucbench.check(instance, schedule)
    assert verdict.feasible and verdict.cost == pytest.approx(COST)


@pytest.mark.parametrize("name", ["prices.json", "schedule.json"])
def test_prices(name):
    prices = ucbench.read_prices(DATA / name)
    assert_holds(prices, content(DATA / "prices.json"))
    bound = ucbench.price(ucbench.load_instance(DATA / "grid.json"), prices).lower_bound
    assert bound == pytest.approx(COST, rel=2e-5)


@pytest.mark.parametrize("kind", ["labels", "dataset"])
def test_labels_and_dataset(kind):
    """Both hold the same row, which the dataset's Parquet file spells out."""
    rows = ucbench.load_dataset(DATA / kind)["train"].to_list()
    written = pq.read_table(DATA / "dataset" / "data" / "train.parquet").to_pylist()
    assert written[0]["flow_price"] and written[0]["fractional_levels"]
    assert_holds(rows, written)
    found = ucbench.verify_dataset(DATA / kind)
    assert (found.rows, found.faults) == ({"train": 1}, {})


@pytest.mark.parametrize("target", GUIDES)
def test_guide(target):
    guide = ucbench.learn.load_guide(DATA / target)
    assert_holds(guide.description, content(DATA / target / "model.json"))
    expected = content(DATA / "predictions.json")[target]
    assert prediction(DATA / target) == pytest.approx(expected, rel=1e-4)
