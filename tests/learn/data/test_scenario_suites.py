"""A suite with scenarios, a store, half hours and a fixed status, from rows to a report."""

import csv
import datetime
import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ucbench
from tests.problem.grids import triangle
from tests.problem.windy import BEST, BEST_COST, COAL, GAS, battery, future, windy
from ucbench import Fleet, FlowPrices, Instance, Prices, leaderboard
from ucbench.formats import labels
from ucbench.harness.fresh import fresh_instance
from ucbench.learn import features
from ucbench.learn.data.sources import open_rows
from ucbench.learn.guides.samples import GuideSamples
from ucbench.learn.selection import learnable
from ucbench.suites import Origin, Suite, registry

NAME = "toy-wind"
FLEET = Fleet([replace(COAL, fixed=[True, None]), GAS])
PEAKS = {"test": (230,), "train": (221, 240)}
HOLDOUT_COST = 0.75 * 5700 + 0.25 * (7216 + 10 * 50)  # 10 MW more from gas, if it is cold
HEURISTIC = "def heuristic(obs):\n    yield [[1, 1], [0, 1]]\n"


def toy(peak, name):
    futures = [future("mild", (100, 180), fleet=FLEET), future("cold", (100, peak), fleet=FLEET)]
    return Instance.from_scenarios(futures, [3, 1], name=name)


class ToySuite(Suite):
    fleet, has_holdouts = FLEET, True

    def _sizes(self):
        return {split: len(peaks) for split, peaks in PEAKS.items()}

    def _origin(self, split, index):
        return Origin(datetime.date(2020, 1, 1 if split == "test" else 2))

    def _instance(self, split, index, name):
        return toy(PEAKS[split][index], name)

    def _holdout(self, split, index, name):
        return toy(PEAKS[split][index] + 10, name)


TOY = ToySuite(NAME, "toy", "", "MIT", (0.1,), 2, time_limit=90, checkpoints=(80,))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with `exact.py`, and the training rows. The suite counts as a built-in one."""
    folder = tmp_path_factory.mktemp("toy")
    (folder / "exact.py").write_text(HEURISTIC)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "synth_grid_suite", lambda: TOY)
        options = {"heuristic": folder / "exact.py", "count": 2, "out": folder / "rows"}
        assert ucbench.generate_dataset(NAME, **options).rows == 2
        yield folder


def test_a_rows_bound_rests_on_each_scenarios_prices(home, tmp_path):
    assert ucbench.verify_dataset(NAME, home / "rows").valid
    row = next(iter(open_rows(NAME, home / "rows")))
    swapped = replace(row, prices=Prices(row.prices.energy[::-1], row.prices.reserve[::-1]))
    labels.write_labels(labels.shard_path(tmp_path, "train", 0), NAME, [swapped])
    assert "prove a bound of" in ucbench.verify_dataset(NAME, tmp_path).faults["train/0"][0]


def test_a_download_holds_the_whole_instances(home, tmp_path, monkeypatch):
    import datasets

    ucbench.download_dataset(NAME, folder := tmp_path / "copy", home / "rows")
    assert json.loads((folder / "dataset.json").read_text())["version"] == 5
    first = ucbench.load_dataset(NAME, home / "rows")["train"][0]
    assert [(x["weight"], x["demand"][1]) for x in first["scenarios"]] == [(0.75, 180), (0.25, 221)]
    assert datasets.load_dataset(str(folder), cache_dir=str(tmp_path / "c"))["train"][0] == first

    monkeypatch.setattr(ToySuite, "_instance", lambda *_: pytest.fail("the suite was used"))
    assert ucbench.verify_dataset(folder).valid
    table = pq.read_table(path := folder / "data" / "train.parquet")
    for change, fault in (
        (lambda x: x[1].update(weight=0.0), "must be positive"),
        (lambda x: x[1]["stores"][0].update(loss=[0.1, 0.1]), "not what was solved"),
        (lambda x: x[1].update(bus_load=None), "holds no instance"),
        (lambda x: x[1].update(reserve=[0, 4]), "not the means of its scenarios"),
        (lambda x: x.append(None), "holds no instance"),
    ):
        rows = table.to_pylist()
        change(rows[0]["scenarios"])
        pq.write_table(pa.Table.from_pylist(rows, table.schema), path)
        assert fault in ucbench.verify_dataset(folder).faults["train/0"][0]


def test_models_and_guides_learn_from_the_rows(home, tmp_path):
    model = ucbench.train(NAME, "nearest", dataset=home / "rows", out=tmp_path / "model")
    assert model.predict(TOY.instance("test", 0))[0].tolist() == [1, 1]
    for target, count in (("prices", 2), ("cells", 4)):
        inputs, outputs = GuideSamples(NAME, target, home / "rows", None).train
        assert len(inputs) == count and np.isfinite(inputs).all() and np.isfinite(outputs).all()


def test_a_result_is_verified_and_reported_with_its_holdout_cost(home, tmp_path):
    out, boards = tmp_path / "r.json", tmp_path / "boards"
    result = ucbench.evaluate(home / "exact.py", NAME, "test", track="tolerance", out=out)
    assert result.runs[0].cost == pytest.approx(BEST_COST) and result.control.passed
    (file,) = leaderboard.add(out, boards)
    assert leaderboard.verify(folder=boards).passed

    ucbench.report(out, tmp_path / "report", folder=boards)
    with (tmp_path / "report" / "tolerance-holdout.csv").open() as text:
        costs = [(float(x["cost"]), float(x["holdout_cost"])) for x in csv.DictReader(text)]
    assert costs == 2 * [pytest.approx((BEST_COST, HOLDOUT_COST))]  # the result, and its entry
    assert "6,079 | 6,204 | +2.06%" in (tmp_path / "report" / "tolerance-holdout.md").read_text()

    document = json.loads(file.read_text())
    document["runs"][0]["prices"]["energy"][1][1] += 100
    file.write_text(json.dumps(document))
    assert "the prices prove a bound of" in leaderboard.verify(file).problems[file][0]


def test_check_tries_a_commitment_on_the_holdout_but_not_in_a_worker(home, monkeypatch):
    assert ucbench.check(f"{NAME}/test/0", BEST, holdout=True).cost == pytest.approx(HOLDOUT_COST)
    monkeypatch.setenv("UCBENCH_WORKER", "1")
    assert ucbench.check(f"{NAME}/train/0", BEST, holdout=True).feasible
    with pytest.raises(ucbench.InputError, match="hold-out of toy-wind/test/0 is withheld"):
        ucbench.check(f"{NAME}/mini/0", BEST, holdout=True)


def test_a_window_of_half_hours_touches_only_its_own_days(home):
    rows = open_rows(NAME, home / "rows")
    eve = [replace(next(iter(rows)), start_day=datetime.date(2019, 12, 31))]
    assert learnable(replace(rows, instance=lambda _: future(demand=48 * [100])), eve)
    with pytest.raises(ucbench.InputError, match="must not learn"):
        learnable(replace(rows, instance=lambda _: future(demand=49 * [100])), eve)


def test_features_count_time_in_hours():
    demand = 100 + 5 * np.arange(16)
    hourly, halves = future(demand=demand, period_hours=1), future(demand=demand.repeat(2))
    kinds = ("need", "peak", "trough", "near_start", "initial")
    timed = [name.startswith(kinds) for name in features.PERIOD_FEATURES]
    expected = features.period_features(hourly)[:, timed]
    assert features.period_features(halves)[::2, timed] == pytest.approx(expected)


def test_flow_rows_have_the_features_of_the_mean():
    grids = [
        triangle({"normal_limit": 70}, load={"a": 0, "b": 0, "c": 4 * [mw]}) for mw in (60, 90, 75)
    ]
    stored = [replace(x, stores=[battery(bus="b")]) for x in grids[:2]]
    rows = {"line": [2], "outage": [-1], "period": [1], "direction": [1], "price": [0]}
    found = features.row_features(Instance.from_scenarios(stored), FlowPrices(**rows, scenario=[1]))
    assert found == pytest.approx(features.row_features(grids[2], FlowPrices(**rows)))


def test_a_fresh_copy_scales_every_scenario_alike_and_keeps_the_rest():
    given = windy(fleet=FLEET)
    fresh = fresh_instance(given, 3)
    mild, cold = (
        x.demand / y.demand for x, y in zip(fresh.scenarios, given.scenarios, strict=True)
    )
    assert mild == pytest.approx(cold) and 0 < np.abs(mild - 1).max() < 0.08
    assert (fresh.weights.tolist(), fresh.period_hours) == ([0.75, 0.25], 0.5)
    assert fresh.stores.fingerprint == given.stores.fingerprint
