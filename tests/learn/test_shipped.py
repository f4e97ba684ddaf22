"""The labels in the package. `ucbench dataset verify SUITE` checks every row, and this a sample."""

import datetime
from functools import cache

import pyarrow.parquet as pq
import pytest

import ucbench
from ucbench.formats.labels import FLOW_COLUMNS, SHIPPED
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.verification import faults_of
from ucbench.results.reference import shipped_reference

TRAINING_ROWS = {"synth200": 2000, "gb200": 2000, "gb600": 1000, "gb1000": 1000, "synth1000": 500}
SUITES = {suite.name: suite for suite in ucbench.list_suites() if suite.task == "solve"}


@cache
def rows_of(name):
    return open_rows(name, SHIPPED / name)


def days_in(origins, n_periods):
    """Every day that these windows touch."""
    days = range(-(-n_periods // 24))
    return {x.start_day + datetime.timedelta(k) for x in origins for k in days}


def assert_no_leak(suite, training_rows):
    assert all(x.start_day == suite.origin("train", x.index).start_day for x in training_rows)
    seen = days_in(training_rows, suite.n_periods)
    for split in {"validation", "test", "shift"} & set(suite.splits):
        origins = [suite.origin(split, k) for k in range(min(suite.size(split), 2500))]
        assert not seen & days_in(origins, suite.n_periods), split


@pytest.mark.parametrize("name", TRAINING_ROWS)
def test_no_test_or_validation_day_is_in_the_training_rows(name):
    splits = rows_of(name).splits
    assert_no_leak(SUITES[name], splits["train"])
    assert not days_in(splits["train"], 48) & days_in(splits["validation"], 48)


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("gb200-week", 0.001), ("synth200-week", 0.001), ("rts", 0.01), ("synth-grid", 0.05)],
)
def test_the_rows_of_weeks_and_grids_are_converged_and_leak_nothing(name, tolerance):
    splits = rows_of(name).splits
    assert_no_leak(SUITES[name], splits["train"])
    for row in splits["train"] + splits["validation"]:
        assert row.converged and row.fractional is not None
        assert row.lower_bound >= (1 - tolerance) * row.cost


@pytest.mark.parametrize(("name", "count"), [("rts", 100), ("rts-wind", 100), ("synth-wind", 75)])
def test_the_training_rows_are_solved_nearly_as_well_as_the_references(name, count):
    splits = rows_of(name).splits
    assert_no_leak(SUITES[name], splits["train"])
    train, test = ([1 - x.lower_bound / x.cost for x in splits[k]] for k in ("train", "test"))
    assert len(train) >= count and sum(train) / len(train) <= 1.3 * sum(test) / len(test)


def test_no_such_day_is_in_the_rows_generated_for_a_users_suite(suite):
    assert_no_leak(suite, open_rows(suite).splits["train"])


@pytest.mark.parametrize("name", TRAINING_ROWS)
def test_there_are_enough_rows_and_they_are_good(name):
    splits = rows_of(name).splits
    assert len(splits["train"]) >= TRAINING_ROWS[name]
    assert len(splits["validation"]) >= 100
    assert all(x.lower_bound >= 0.9975 * x.cost for x in splits["train"] + splits["validation"])


@pytest.mark.parametrize("name", SUITES)
def test_every_evaluated_instance_has_a_reference(name, request):
    suite, rows = SUITES[name], rows_of(name)
    for split in {"test", "shift"} & set(suite.splits):
        assert [x.index for x in rows.splits[split]] == list(range(suite.size(split)))
    if not name.startswith("synth"):
        request.getfixturevalue("shared")
    for part in rows.splits.values():
        assert not faults_of(rows.instance(part[-1]), part[-1], dispatch=part[-1].n_units <= 200)


def test_the_references_agree_with_bounds_computed_elsewhere(expected):
    known = {k: x for k, x in expected.items() if "converged_bound" in x and k.startswith("gb")}
    assert known
    for name, values in known.items():
        row = shipped_reference(ucbench.load_instance(name))
        assert row.lower_bound == pytest.approx(values["converged_bound"], rel=2e-5)
        assert row.cost >= values.get("optimum", row.lower_bound) * (1 - 1e-6)


@pytest.mark.parametrize("name", ["gb20/test/15", "gb20/shift/23", "gb20/shift/26"])
def test_a_small_fleets_reference_has_not_stalled(name, shared):
    instance = ucbench.load_instance(name)
    found = ucbench.bound(instance)
    assert found.converged
    assert shipped_reference(instance).lower_bound == pytest.approx(found.lower_bound, rel=2e-5)


def test_they_are_small_and_hold_no_instance_data():
    files = [x for x in SHIPPED.rglob("*") if x.is_file()]
    assert 0 < sum(x.stat().st_size for x in files) <= 20_000_000
    arrays = {x.name for file in files for x in pq.read_schema(file) if x.type.num_fields}
    assert arrays - {*FLOW_COLUMNS.names, "flow_scenario", "flow_full"} == {
        "energy_price",
        "reserve_price",
    }
