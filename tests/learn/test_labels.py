"""The shard format."""

import datetime
import json
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import ucbench
from ucbench.formats import commitments
from ucbench.formats.labels import Label, read_labels, write_labels

STORED = Path(__file__).parent / "version-1"
SHARD = STORED / "labels" / "train-00000.parquet"


@given(
    arrays(np.int8, array_shapes(min_dims=2, max_dims=2, max_side=11), elements=st.integers(0, 1))
)
def test_round_trip(tmp_path_factory, commitment):
    path, day = tmp_path_factory.getbasetemp() / "round-trip.parquet", datetime.date(2017, 3, 1)
    prices = ucbench.Prices(np.arange(commitment.shape[1]) / 3)
    row = ("train", 7, "ab", day, None, 0.1 + 0.2, 1 / 7, prices, 1.5, "é", len(commitment))
    write_labels(path, "suite", [Label(*row, commitments.to_bits(commitment))])
    (back,) = read_labels(path)
    assert np.array_equal(back.commitment, commitment)
    assert np.array_equal(back.prices.energy, prices.energy)
    assert (back.cost, back.lower_bound, back.start_day, back.seed) == (0.1 + 0.2, 1 / 7, day, None)


def test_version_1_failures_and_models_still_open(tmp_path):
    folder = shutil.copytree(STORED / "labels", tmp_path / "rows")
    done = ucbench.generate_dataset("synth10", count=3, out=folder, heuristic="priority-list")
    assert done.failed == {"rejected": 1, "crashed": 1}
    instance = ucbench.load_instance("synth10/train/0")
    nearest = ucbench.load_model(STORED / "nearest").predict(instance)
    assert np.array_equal(nearest, read_labels(SHARD)[0].commitment)
    network = ucbench.load_model(STORED / "network").predict(instance)
    assert np.mean(network.round() == nearest) > 0.8


def replaced(table, name, values):
    return table.set_column(table.schema.get_field_index(name), name, values)


def with_header(table, **header):
    return table.replace_schema_metadata({"ucbench": json.dumps(header)})


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: with_header(t, format="ucbench-labels", version=4), "newer ucbench"),
        (lambda t: t.replace_schema_metadata(), "not a ucbench-labels file"),
        (lambda t: t.drop_columns("cost"), "no column cost"),
        (lambda t: replaced(t, "cost", pa.array(["1"] * 3)), "holds string"),
        (lambda t: replaced(t, "cost", pa.array([1.0, None, 1.0])), "empty cells"),
        (lambda t: replaced(t, "cost", pa.array([np.nan] * 3)), "finite"),
        (lambda t: replaced(t, "n_units", pa.array([10**12] * 3)), "does not fit"),
        (lambda t: replaced(t, "split", pa.array(["../x"] * 3)), "split must be"),
        (lambda t: replaced(t, "energy_price", pa.array([[1.0, None]] * 3)), "energy price"),
    ],
)
def test_a_malformed_shard_is_refused(tmp_path, spoil, cause):
    pq.write_table(spoil(pq.read_table(SHARD)), path := tmp_path / SHARD.name)
    with pytest.raises(ucbench.InputError, match=cause) as error:
        read_labels(path)
    assert SHARD.name in str(error.value)


@given(st.integers(0, SHARD.stat().st_size - 1), st.integers(0, 255), st.booleans())
def test_a_damaged_shard_is_never_misread(tmp_path_factory, place, byte, cut):
    raw, path = bytearray(SHARD.read_bytes()), tmp_path_factory.getbasetemp() / "damaged.parquet"
    raw[place] = byte
    path.write_bytes(raw[:place] if cut else raw)
    with suppress(ucbench.InputError):
        assert list(map(repr, read_labels(path))) == list(map(repr, read_labels(SHARD)))
