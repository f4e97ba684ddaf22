"""The suites on grids, and those that last a week."""

import json
from datetime import date, timedelta

import numpy as np
import pytest

from ucbench import Schedule, load_instance, load_suite
from ucbench.problem import check_schedule
from ucbench.suites import synth_grid
from ucbench.suites.downloads import addresses, files_in
from ucbench.suites.ucjl import FILES, LARGE_FILES


def test_sizes_agree_with_those_computed_elsewhere(shared):
    entries = json.loads((shared / "expected" / "networks.json").read_text())
    assert len(entries) == 8
    for name, entry in entries.items():
        instance = load_instance(name if name.startswith("rts/") else shared / "data" / name)
        sizes = instance.n_units, instance.grid.n_lines, len(instance.grid.outages)
        assert sizes == (entry["n_units"], entry["n_lines"], entry["n_outages"])
        assert instance.demand.sum() == pytest.approx(entry["total_demand"], rel=1e-8)


def test_the_week_agrees_with_that_computed_elsewhere(shared):
    ((name, entry),) = json.loads((shared / "expected" / "week.json").read_text()).items()
    instance = load_instance(name)
    assert (instance.shape, instance.fleet.capacity) == ((entry["n_units"], 168), entry["capacity"])
    assert instance.demand.sum() == pytest.approx(entry["total_demand"], rel=1e-8)


@pytest.mark.parametrize("name", ["gb200", "synth200"])
def test_a_week_keeps_the_test_days_and_stays_in_its_year(name):
    week, base = load_suite(f"{name}-week"), load_suite(name)
    assert week.splits == base.splits
    assert all(week.origin("test", k) == base.origin("test", k) for k in range(40))
    days = {week.origin("train", k).start_day for k in range(4000)}
    assert (min(days), max(days)) == (date(2017, 1, 1), date(2017, 12, 25))


def test_no_hour_of_rts_is_in_two_splits():
    suite = load_suite("rts")
    assert [suite.size(split) for split in ("mini", "test")] == [9, 36]
    assert suite.origin("test", 35).start_day == date(2020, 1, 1) + timedelta(356)
    test, train, validation = (
        {
            suite.origin(split, k).start_day + timedelta(day)
            for k in range(min(suite.size(split), 2000))
            for day in (0, 1)
        }
        for split in ("test", "train", "validation")
    )
    assert len(test | train | validation) == len(test) + len(train) + len(validation) == 366


def test_the_order_of_ucjl_and_its_addresses():
    assert [int(x.rsplit("/")[-1]) for x in load_suite("ucjl").names("mini")] == [
        1,
        2,
        7,
        8,
        11,
        12,
    ]
    assert list(FILES) == sorted(FILES) and sorted(FILES + LARGE_FILES) == files_in("ucjl")
    assert LARGE_FILES[1].endswith("case9241pegase/2017-08-01.json.gz")
    assert load_suite("ucjl-large").names("mini") == [f"ucjl-large/test/{k}" for k in range(4)]
    assert addresses(FILES[11])[0].endswith("/instances/matpower/case3375wp/2017-08-01.json.gz")
    assert addresses("rts-gmlc/bus.csv")[0].endswith("/RTS_Data/SourceData/bus.csv")


def test_no_rating_of_synth_grid_hangs_on_rounding():
    steps = synth_grid.needed_ratings() / synth_grid.RATING_STEP
    assert np.abs(steps - np.rint(steps)).min() > 1e-6


@pytest.mark.parametrize("split", ["test", "shift", "train", "validation"])
def test_synth_grid_is_feasible(split):
    """All units run at their minimum or stop at once, and the rest of the load is shed."""
    instance = load_suite("synth-grid").instance(split, 20)
    fleet, flexible = instance.fleet, instance.grid.flexible
    on = np.cumsum(fleet.p_min)[:, None] <= np.full(instance.shape, instance.demand.min())
    power = on * fleet.p_min[:, None]
    shed = flexible.sheds[:, None] * flexible.high * (1 - power.sum(axis=0) / instance.demand)
    assert check_schedule(instance, Schedule(on, power, shed)).feasible
