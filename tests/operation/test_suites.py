import numpy as np
import pytest

import ucbench
from tests.operation.support import town
from ucbench.operation.course import Course
from ucbench.operation.operator import Operator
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
    suite, seen = ucbench.load_suite("rts-operation"), {}
    for split, size in {"test": 26, "validation": 14, "train": 38}.items():
        weeks = [suite.instance(split, k) for k in range(size)]
        winds = [week.actual.wind for week in weeks]
        winds += [*weeks[0].history[:, 1]] if split == "train" else []
        seen[split] = {tuple(wind[k : k + 3]) for wind in winds for k in range(166)}
    assert [len(x) // 166 for x in seen.values()] == [26, 7, 18]
    assert len(set.union(*seen.values())) == sum(map(len, seen.values()))
    assert np.array_equal(suite.instance("validation", 0).history, weeks[0].history)


@pytest.mark.parametrize(
    ("name", "period"),
    [("rts-operation/test/3", 110), ("rts-operation/test/4", 20), ("synth-operation/train/2", 9)],
)
def test_no_scenario_is_the_true_future(name, period, request):
    """RTS-GMLC repeats a week of wind, and a training week is part of its own history."""
    if name.startswith("rts"):
        request.getfixturevalue("shared")
    week = ucbench.load_instance(name)
    course = Course(week)
    for _ in range(period):
        course.take(np.ones(week.n_units))
    paths = Operator(week).observe(course.view()).scenarios().wind
    assert np.abs(paths - week.actual.wind[period : period + 48]).max(axis=1).min() > 100
    assert len(week.concealed().history) == len(week.history) - 1


def test_a_run_is_replayed_whatever_the_history_but_not_under_other_weather():
    week = town()
    (run,) = ucbench.evaluate("priority-policy", instances=[week], control=False).runs
    assert ucbench.check(week, run.schedule(town(history=[town(seed=1)]))).cost == pytest.approx(
        run.cost, rel=1e-5
    )
    with pytest.raises(ucbench.InputError, match="not the operation of this run"):
        run.schedule(town(seed=1))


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
