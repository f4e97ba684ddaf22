"""Scenarios and stores in schedules, prices, labels and messages."""

import io
import json
import pickle
from dataclasses import replace

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests.problem.windy import BEST, SHEDDING, battery, future, windy
from tests.varied_strategies import varied_cases, varied_prices
from ucbench import InputError, Prices, Schedule, read_schedule, write_schedule
from ucbench.formats import commitments
from ucbench.formats.labels import Label, label_from, read_labels, write_labels
from ucbench.formats.prices import price_arrays, prices_from
from ucbench.harness.run.findings import pack_schedule, unpack_schedule
from ucbench.harness.run.messages import Message, decode, encode, pack_instance, unpack_instance

PRICES = Prices([[20, 20], [20, 50]], [[0, 0], [0, 1 / 3]])


def sent(message):
    return decode(io.BytesIO(encode(message)))


def parts_of(prices):
    return [prices.energy, prices.reserve, vars(prices.flows)]


def some_schedule(instance, commitment):
    rng = np.random.default_rng(0)
    rows = [instance.n_units, instance.grid and len(instance.grid.flexible)]
    rows += 2 * [len(instance.stores) or None]
    shapes = [n and (instance.n_scenarios, n, instance.n_periods) for n in rows]
    return Schedule(commitment, *(x and rng.random(x) * rng.integers(2, size=x) for x in shapes))


@settings(max_examples=settings().max_examples // 2)
@given(varied_cases(), st.data())
def test_everything_comes_back_exactly(tmp_path_factory, case, data):
    (instance, commitment), folder = case, tmp_path_factory.mktemp("files")
    schedule, prices = some_schedule(instance, commitment), data.draw(varied_prices(instance))
    for copy in (
        unpack_instance(sent(pack_instance(instance))),
        pickle.loads(pickle.dumps(instance)),
    ):
        assert (copy.fingerprint, repr(copy)) == (instance.fingerprint, repr(instance))
        assert copy.weights.tolist() == instance.weights.tolist()

    schedules = [unpack_schedule(sent(Message("", {}, pack_schedule(schedule))), instance)]
    for path in folder / "s.csv", folder / "s.json":
        write_schedule(path, instance, schedule, prices=prices)
        schedules.append(read_schedule(path, instance))
    for back in schedules:
        np.testing.assert_equal(vars(back), vars(schedule))

    ucbench.write_prices(folder / "p.json", prices)
    row = "train", 0, "", None, None, 2.0, 1.0, prices, 0.0, "", instance.n_units
    write_labels(folder / "l.parquet", "suite", [Label(*row, commitments.to_bits(commitment))])
    (label,) = read_labels(folder / "l.parquet")
    np.testing.assert_array_equal(label.commitment, commitment)
    arrived = prices_from(sent(Message("", {}, price_arrays(prices))).arrays)
    for back in label.prices, arrived, *map(ucbench.read_prices, folder.glob("*.json")):
        np.testing.assert_equal(parts_of(back), parts_of(prices))


@pytest.mark.parametrize("instance", [windy(stores=[]), future()], ids=["scenarios", "store"])
def test_a_file_that_an_older_reader_would_misread_has_version_3(tmp_path, instance):
    schedule = some_schedule(instance, BEST.commitment)
    for name in ("s.json", "s.csv"):
        write_schedule(tmp_path / name, instance, schedule)
    assert json.loads((tmp_path / "s.json").read_text())["version"] == 3
    assert {line[-2:] for line in (tmp_path / "s.csv").read_text().splitlines()[1:]} == {",3"}


def test_prices_of_scenarios_have_version_3(tmp_path):
    ucbench.write_prices(tmp_path / "p.json", PRICES)
    assert json.loads((tmp_path / "p.json").read_text())["version"] == 3
    label = Label("train", 0, "", None, None, 2.0, 1.0, PRICES, 0.0, "", 2, b"\xd0")
    plain = replace(label, index=1, prices=Prices([1, 2]))
    write_labels(tmp_path / "l.parquet", "suite", [label, plain])
    table = pq.read_table(tmp_path / "l.parquet")
    assert json.loads(table.schema.metadata[b"ucbench"])["version"] == 3
    assert [x.prices.energy.shape for x in read_labels(tmp_path / "l.parquet")] == [(2, 2), (2,)]
    for count in (0, -1, 3):
        with pytest.raises(InputError, match=f"not those of {count} scenarios"):
            label_from(table.to_pylist()[0] | {"price_scenarios": count})


def test_a_store_may_have_a_units_name(tmp_path):
    instance = windy(stores=[battery(name="coal")])
    write_schedule(tmp_path / "s.csv", instance, BEST)
    np.testing.assert_equal(vars(read_schedule(tmp_path / "s.csv", instance)), vars(BEST))


@pytest.mark.parametrize("name", ["s.json", "s.csv"])
def test_a_plan_for_one_future_is_read_as_a_commitment(tmp_path, caplog, name):
    write_schedule(tmp_path / name, future(), BEST.scenario(1))
    assert read_schedule(tmp_path / name, windy()).tolist() == BEST.commitment.tolist()
    assert "its commitment is used" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("gas,2,2,0,", "gas,2,2,1,", "'gas', scenario 2, period 2 has another commitment"),
        ("gas,2,2,", "gas,2,1,", "'gas', scenario 2, period 1 appears twice"),
        ("gas,2,2,", "gas,3,2,", "'scenario' must be 1 to 2"),
        ("gas,2,2,0,0.0,,,3", "", "'gas', scenario 2, period 2 is missing"),
        ("battery,2,2,,,0.0,16.0,3", "", "store 'battery' has 1 period, but windy has 2"),
        ("battery,", "dam,", "windy has no store 'dam'"),
        ("0.0,16.0", "0.0,much", "'discharge' must be a"),
    ],
)
def test_a_damaged_table_is_refused(tmp_path, old, new, message):
    write_schedule(path := tmp_path / "s.csv", windy(), SHEDDING)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_schedule(path, windy())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power": 3 * [[[1, 2], [3, 4]]]}, "output for 3 scenarios, but windy has 2"),
        ({"power": [[[1, 2], [3, 4]], [[1, 2]]]}, "power has 1 rows for 2 units"),
        ({"power": [[[1, 2], [3, 4]], [[1, 2], [3, "4"]]]}, r"power\[1\]\[1\]\[1\] is '4'"),
        ({"charge": {"battery": [0, 0]}}, "'battery' has 1 scenario, but windy has 2"),
        ({"charge": {"battery": [[0, 0], 0]}}, r"charge.battery\[1\] is 0"),
        ({"injections": {"shed:bus": [[0, 0], [0]]}}, "'shed:bus' has 1 period"),
    ],
)
def test_a_damaged_document_is_refused(tmp_path, change, message):
    write_schedule(path := tmp_path / "s.json", windy(), BEST)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=message):
        read_schedule(path, windy())


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"energy": [[1, 2], [3]]}, "not a rectangular array"),
        ({"energy": [[1, 2], [3, 4]], "reserve": [0, 0]}, "2 by 2 energy and 2 reserve"),
        ({"energy": [[]]}, "energy is empty"),
        ({"energy": [[1], [None]]}, r"energy\[1\]\[0\] is None"),
    ],
)
def test_damaged_prices_are_refused(tmp_path, document, message):
    (tmp_path / "p.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=message):
        ucbench.read_prices(tmp_path / "p.json")
