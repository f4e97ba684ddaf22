import numpy as np
import pytest

import ucbench
from ucbench.results.reference import shipped_reference


def test_the_generated_errors_are_like_those_of_the_real_wind():
    suite = ucbench.load_suite("synth-operation")
    assert suite.size("test") == 100
    assert set(suite.splits) == {"train", "validation", "test", "mini", "shift"}
    weeks = [suite.instance("train", k) for k in range(200)]
    series = [[*week.actual, *week.forecast] for week in weeks]
    demand, wind, expected_demand, expected_wind = np.swapaxes(series, 0, 1)
    errors = (demand - expected_demand) - (wind - expected_wind)
    assert errors.std() / demand.mean() == pytest.approx(0.11, abs=0.01)
    lagged = [np.corrcoef(errors[:, k:].ravel(), errors[:, :-k].ravel())[0, 1] for k in (1, 3, 6)]
    assert lagged == pytest.approx([0.9, 0.67, 0.4], abs=0.05)
    changes = np.diff(wind)
    assert np.quantile(changes, 0.001) / changes.std() == pytest.approx(-5, abs=0.7)


def test_no_hour_of_the_real_wind_is_in_two_splits(shared):
    suite = ucbench.load_suite("rts-operation")
    winds = {
        split: {suite.instance(split, k).actual.wind.tobytes() for k in range(min(size, 60))}
        for split, size in {"test": 26, "validation": 49, "train": 361}.items()
    }
    assert [len(weeks) for weeks in winds.values()] == [26, 7, 19]
    assert len(set.union(*winds.values())) == 52
    assert {week[1].tobytes() for week in suite.instance("test", 0).history} == winds["train"]


@pytest.mark.parametrize("name", ["synth-operation", "rts-operation", "rts-operation-storage"])
def test_every_scored_week_has_its_hindsight_bound(name, request):
    if name.startswith("rts"):
        request.getfixturevalue("shared")
    suite = ucbench.load_suite(name)
    for split in {"test", "shift"} & set(suite.splits):
        rows = [shipped_reference(suite.instance(split, k)) for k in range(suite.size(split))]
        assert all(row.converged and row.lower_bound < row.cost for row in rows)
    week = suite.instance("test", 1)
    assert ucbench.bound(week).lower_bound == pytest.approx(
        shipped_reference(week).lower_bound, rel=2e-5
    )
