"""The summary's figures, against values worked out by hand."""

import numpy as np
import pytest

from tests.harness.support import bound_track, tolerance_track
from ucbench import InputError, Run
from ucbench.episode.protocol import make_protocol
from ucbench.results.metrics import bootstrap_interval, summarise


def run(name, status="time_limit", **fields):
    return Run(
        instance=name, fingerprint="", track="bound", seed=0, status=status, seconds=1, **fields
    )


def timed(name, seconds, iterations, gap):
    return run(
        name,
        "time_limit" if seconds is None else "solved",
        time_to_tolerance={"0.01": seconds},
        iterations_to_tolerance={"0.01": seconds and iterations},
        iterations=100,
        gap=gap,
        cost=gap and 100.0,
        lower_bound=gap and 100 * (1 - gap),
    )


def test_the_tolerance_track():
    runs = [timed("a", 1, 10, 0.01), timed("b", 3, 40, 0.03), timed("c", None, None, None)]
    summary = summarise(runs, tolerance_track(0.01, limit=26))
    assert summary.pop("tolerances")["0.01"] == {
        "solved": 2,
        "mean_seconds": 10,  # (1 + 3 + 26) / 3
        "shifted_geometric_mean": pytest.approx(5),  # 2 × 4 × 27 is 6 cubed
        "interval": pytest.approx([1, 26]),  # one draw in 27 is all a, and one all c
        "mean_iterations": 50,
    }
    statuses = {"solved": 2, "time_limit": 1}
    assert summary.pop("counted_gap") == pytest.approx((0.01 + 0.03 + 1) / 3)
    assert summary == {"runs": 3, "statuses": statuses, "certified": True, "mean_gap": 0.02}


def test_the_bound_track():
    runs = [
        run("a", lower_bound=90, cost_at={"1": None, "9": 100}, primal_integral=2),
        run("b", lower_bound=70, cost_at={"1": 140, "9": 100}, primal_integral=4),
        run("c", "infeasible_instance"),
    ]
    summary = summarise(runs, bound_track(9, 0.5, 1))
    rows = summary["checkpoints"].values()
    assert [x.pop("counted_gap") for x in rows] == pytest.approx([1, 2.5 / 3, 1.4 / 3])
    intervals = np.array([x.pop("counted_interval") for x in rows])
    assert intervals == pytest.approx(np.array([[1, 1], [0.5, 1], [0.1, 1]]))
    assert summary["checkpoints"] == {
        "0.5": {"found": 0, "mean_gap": None, "interval": None},
        "1": {"found": 1, "mean_gap": 0.5, "interval": None},
        "9": {"found": 2, "mean_gap": pytest.approx(0.2), "interval": pytest.approx([0.1, 0.3])},
    }
    assert summary["primal_integral"] == 5  # (2 + 4 + 9) / 3


def test_the_interval_is_near_the_normal_one_and_repeats_do_not_narrow_it():
    values, names = np.arange(100.0), [f"{k:03}" for k in range(100)]
    half = 1.96 * values.std() / 10
    interval = bootstrap_interval(values, names)
    assert interval == pytest.approx([49.5 - half, 49.5 + half], abs=0.5)
    assert bootstrap_interval(np.tile(values, 3), 3 * names) == pytest.approx(interval)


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
