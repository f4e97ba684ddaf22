"""Datasets of operations: their rows, their download, and that no scored week is in them."""

import datetime
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import yaml
from numpy.lib.stride_tricks import sliding_window_view

import ucbench
from ucbench import InputError
from ucbench.formats.labels import SHIPPED, read_labels, write_labels
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.verification import faults_of
from ucbench.learn.selection import learnable

SHIPPED_WEEKS = {
    "synth-operation": {"train": 100, "validation": 20},
    "rts-operation": {"train": 19, "validation": 7},
    "rts-operation-storage": {"train": 19, "validation": 7},
}
ALONE = "train and validation alone"
ARGUMENTS = (
    *("demand", "reserve", "wind", "demand_forecast", "wind_forecast", "other_renewables"),
    *("renewable_min", "ramping", "shed_penalty", "surplus_penalty", "reserve_penalty"),
)


def test_a_row_has_the_forecasts_the_truth_and_the_hindsight_schedule(operations):
    rows = ucbench.load_dataset(operations)
    assert rows.num_rows == {"train": 2, "validation": 1}
    row, week = rows["train"][1], operations.instance("train", 1)
    assert [row["demand"], row["wind"]] == np.array(week.actual).tolist()
    assert [row["demand_forecast"], row["wind_forecast"]] == np.array(week.forecast).tolist()
    parts = {name: row[name] for name in ("commitment", "power", "charge", "discharge")}
    verdict = ucbench.check(week, ucbench.Schedule(**parts))
    assert verdict.feasible and verdict.cost == pytest.approx(row["cost"], rel=1e-7)
    prices = ucbench.Prices(row["energy_price"], row["reserve_price"])
    assert ucbench.price(week, prices).lower_bound == pytest.approx(row["lower_bound"])
    assert (row["heuristic"], row["converged"]) == ("hindsight", True) and row["gap"] < 0.05


def test_a_download_rebuilds_its_operations_without_the_suite(operations, operations_bundle):
    card = (operations_bundle / "README.md").read_text()
    tables = {
        (config["config_name"], file["split"]): pq.read_table(operations_bundle / file["path"])
        for config in yaml.safe_load(card.split("---")[1])["configs"]
        for file in config["data_files"]
    }
    (row,) = tables["default", "validation"].to_pylist()
    assert all(f"`{column}`" in card for column in row)
    units = tables["fleet", "units"].drop_columns("fleet").to_pylist()
    history = tables["history", "weeks"].drop_columns("history").to_pylist()
    week = ucbench.Operation(
        ucbench.Fleet(ucbench.Unit(**unit) for unit in units),
        stores=[ucbench.Store(**store) for store in row["stores"]],
        history=np.array([list(past.values()) for past in history]),
        **{name: row[name] for name in ARGUMENTS},
    )
    assert week.fingerprint == operations.instance("validation", 0).fingerprint

    original, copy = ucbench.load_dataset(operations), ucbench.load_dataset(operations_bundle)
    assert all(copy[split].data.table.equals(original[split].data.table) for split in original)
    found = ucbench.verify_dataset(operations_bundle)
    assert (found.rows, found.faults) == ({"train": 2, "validation": 1}, {})


@pytest.mark.parametrize(
    ("file", "column", "fault"),
    [
        ("data/validation.parquet", "wind_forecast", "not what was solved"),
        ("data/validation.parquet", "renewable_max", "not its wind and other renewables"),
        ("data/validation.parquet", "power", "the schedule is infeasible"),
        ("data/validation.parquet", "discharge", "the schedule is infeasible"),
        ("history/weeks.parquet", "wind", "not what was solved"),
    ],
)
def test_verify_notices_a_changed_download(operations_bundle, tmp_path, file, column, fault):
    folder = shutil.copytree(operations_bundle, tmp_path / "copy")
    table = pq.read_table(folder / file)
    changed = pa.array((np.array(table[column].to_pylist()) + 1).tolist())
    table = table.set_column(table.schema.get_field_index(column), column, changed)
    pq.write_table(table, folder / file)
    assert fault in ucbench.verify_dataset(folder, split="validation").faults["validation/0"][0]


def test_a_download_that_has_lost_its_stores_rates_is_refused(operations_bundle, tmp_path):
    file = shutil.copytree(operations_bundle, tmp_path / "copy") / "data" / "train.parquet"
    pq.write_table(pq.read_table(file).drop_columns(["charge", "discharge"]), file)
    with pytest.raises(InputError, match="has no column charge"):
        ucbench.load_dataset(tmp_path / "copy")


def test_verify_notices_outputs_that_cost_more_than_the_row_says(operations_bundle, monkeypatch):
    rows = open_rows(operations_bundle)
    (label,) = rows.splits["validation"]
    week = rows.instance(label)
    dearer = ucbench.operate(lambda obs: label.commitment[:, obs.period :], week).schedule
    rows = replace(rows, stored_schedule=lambda _: dearer)
    monkeypatch.setattr("ucbench.learn.data.verification.open_rows", lambda *_: rows)
    found = ucbench.verify_dataset(operations_bundle, split="validation")
    assert "the outputs cost" in found.faults["validation/0"][0]


def test_no_source_gives_a_scored_week(operations, tmp_path):
    scored = shutil.copy(SHIPPED / "synth-operation" / "test-00000.parquet", tmp_path)
    for route in (
        lambda: ucbench.load_dataset("synth-operation", tmp_path),
        lambda: ucbench.download_dataset(tmp_path, tmp_path / "copy"),
        lambda: ucbench.generate_dataset(operations, "test"),
        lambda: ucbench.generate_dataset("synth-operation", "mini", count=1),
        lambda: ucbench.generate_dataset("synth-operation", "shift", count=1),
    ):
        with pytest.raises(InputError, match=ALONE):
            route()
    assert list(open_rows("synth-operation", SHIPPED / "synth-operation").splits) == [
        "train",
        "validation",
    ]
    renamed = replace(read_labels(Path(scored))[0], split="train")
    write_labels(tmp_path / "train-00000.parquet", "synth-operation", [renamed])
    with pytest.raises(InputError, match="does not solve"):
        ucbench.load_dataset(tmp_path)


def test_a_policys_process_may_learn_but_not_from_a_scored_day(operations, monkeypatch):
    monkeypatch.setenv("UCBENCH_WORKER", "1")
    rows = open_rows(operations)
    assert len(learnable(rows, rows.splits["train"])) == 2
    eve = operations.origin("test", 0).start_day - datetime.timedelta(2)
    late = replace(rows.splits["train"][0], start_day=eve)
    with pytest.raises(InputError, match="must not learn"):
        learnable(replace(rows, instance=lambda _: operations.instance("train", 0)), [late])


def test_the_papers_models_point_to_the_outlook(operations):
    with pytest.raises(InputError, match="--model outlook"):
        ucbench.train(operations, "nearest")


def stretches(series):
    """Every run of six hours in these series, but for those of a calm or of full wind."""
    runs = sliding_window_view(np.array(series), 6, axis=-1).reshape(-1, 6)
    return {run.tobytes() for run in runs[(np.diff(runs) != 0).all(axis=1)]}


@pytest.mark.parametrize("name", SHIPPED_WEEKS)
def test_the_shipped_weeks_hold_no_hour_of_a_scored_week(name, request):
    if name.startswith("rts"):
        request.getfixturevalue("shared")
    suite, rows = ucbench.load_suite(name), open_rows(name)
    assert {split: len(x) for split, x in rows.splits.items()} == SHIPPED_WEEKS[name]
    assert all(x.converged and x.lower_bound < x.cost for x in rows)
    assert not faults_of(rows.instance(last := rows.splits["validation"][-1]), last)

    scored = [
        suite.instance(split, k)
        for split in {"test", "shift"} & set(suite.splits)
        for k in range(suite.size(split))
    ]
    # Later instances of RTS join the load of one week to the wind of another.
    later = [suite.instance(x, k) for x in rows.splits for k in range(7, 49, 2)]
    weeks = [rows.instance(label) for label in rows] + later
    seen = stretches([(*x.actual, *x.forecast) for x in weeks]) | stretches(weeks[0].history)
    hidden = stretches([(*x.actual, *x.forecast) for x in scored])
    assert len(hidden) > 300 * len(scored) and not seen & hidden
    assert all(np.array_equal(x.history, weeks[0].history) for x in weeks)


def test_a_download_of_real_weeks_carries_the_notice_of_their_data(shared, tmp_path):
    first = open_rows("rts-operation").splits["validation"][:1]
    write_labels(tmp_path / "validation-00000.parquet", "rts-operation", first)
    ucbench.download_dataset(tmp_path, tmp_path / "copy")
    assert "DATA USE DISCLAIMER" in (tmp_path / "copy" / "NOTICE.md").read_text("utf-8")
