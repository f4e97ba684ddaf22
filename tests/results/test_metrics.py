"""The summary's figures, against values worked out by hand."""

import numpy as np
import pytest
from scipy import stats

from tests.harness.support import bound_track, tolerance_track
from ucbench import InputError
from ucbench.results.metrics import Sample
from ucbench.results.records import TracePoint
from ucbench.results.tracks import make_protocol, track_of


def summary_of(protocol, **traces):
    """Each trace has points of seconds, iteration, cost and bound."""
    runs = []
    for name, points in traces.items():
        trace = [TracePoint(seconds=t, iteration=k, cost=c, lower_bound=b) for t, k, c, b in points]
        *_, cost, lower = points[-1] if points else (None, None)
        fields = {"instance": name, "fingerprint": name, "seed": 0, "iterations": 100}
        fields |= {"trace": trace, "cost": cost, "lower_bound": lower}
        runs.append(track_of(protocol).record(protocol, status="exhausted", seconds=5, **fields))
    return track_of(protocol).summarise(runs, protocol)


def test_the_tolerance_track():
    traces = {"a": [(1, 10, 100, 99.5)], "b": [(3, 40, 100, 99.9)], "c": []}
    summary = summary_of(tolerance_track(0.01, limit=26), **traces)
    assert summary.pop("tolerances")["0.01"] == {
        "solved": 2,
        "mean_seconds": 10,  # (1 + 3 + 26) / 3
        "shifted_geometric_mean": pytest.approx(5),  # 2 × 4 × 27 is 6 cubed
        "interval": [0, 26],  # three instances say little, and no time is beyond these
        "mean_iterations": 50,
    }
    assert summary.pop("mean_gap") == pytest.approx((0.005 + 0.001 + 1) / 3)
    assert summary == {"runs": 3, "statuses": {"exhausted": 3}, "certified": True}


def test_the_bound_track():
    traces = {"a": [(2, 0, 100, 90)], "b": [(1, 0, 140, 70), (3, 0, 100, 70)], "c": []}
    summary = summary_of(bound_track(9, 0.5, 1), **traces)
    rows = summary["checkpoints"]
    assert {key: x["found"] for key, x in rows.items()} == {"0.5": 0, "1": 1, "9": 2}
    assert [x["mean_gap"] for x in rows.values()] == pytest.approx([1, 2.5 / 3, 1.4 / 3])
    assert summary["primal_integral"] == pytest.approx((2.7 + 3.8 + 9) / 3)


def test_the_interval_is_students():
    values = np.random.default_rng(0).normal(size=12)
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert Sample(values, np.full(12, 7.0)).interval == pytest.approx(expected)


def test_the_interval_of_a_ratio_of_totals_covers_it_19_times_in_20():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        weights = rng.uniform(0, 2, 100)
        low, high = Sample(weights + rng.normal(size=100), weights).interval
        covered += low < 4 / 3 < high  # the mean of the squared weights, over that of the weights
    assert 930 <= covered <= 970


def test_the_limits_of_each_protocol():
    assert make_protocol("tolerance", (0.1,)).time_limit == 60
    assert make_protocol("tolerance", (0.1,), "paper").time_limit == 600
    assert make_protocol("bound", ()).checkpoints == (3, 10, 30)
    assert make_protocol("bound", (), "paper").checkpoints == (60, 120, 300)
    assert make_protocol("bound", (), time_limit=6).checkpoints == (0.6, 2, 6)


@pytest.mark.parametrize("limit", [0, -1, float("nan"), float("inf")])
def test_a_time_limit_that_cannot_be_is_refused(limit):
    with pytest.raises(InputError, match="time limit"):
        make_protocol("bound", (), time_limit=limit)
