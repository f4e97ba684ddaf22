"""`score` and `race` on the track ``operate``, with real workers and small operations."""

import functools

import numpy as np
import pytest

import ucbench
from tests.harness.support import write
from tests.operation.support import town
from ucbench.harness.experiments import instances
from ucbench.results.reference import reference_prices
from ucbench.suites.synth_operation import SynthOperationSuite

POLICY = """
    def policy(obs, units=3, answer=None, fails_at=None):
        assert obs.period != fails_at
        return answer or [1] * units + [0] * (3 - units)
"""


@functools.cache
def week(index):
    return town(seed=index, name=f"synth-operation/validation/{index}")


@pytest.fixture
def policy(tmp_path, monkeypatch):
    """The default suite's ``validation`` is three half days of three units."""
    monkeypatch.setattr(SynthOperationSuite, "size", lambda self, split: 3)
    monkeypatch.setattr(instances, "_built_in", lambda suite, split, index: week(index))
    return write(tmp_path / "mine.py", POLICY)


def test_the_score_is_the_regret_of_the_totals(policy):
    found, weeks = ucbench.score(policy), list(map(week, range(3)))
    costs = np.array(
        [ucbench.check(x, run.schedule(x)).cost for x, run in zip(weeks, found.runs, strict=True)]
    )
    bounds = np.array([ucbench.price(x, reference_prices(x)).lower_bound for x in weeks])
    assert found.value == pytest.approx(costs.sum() / bounds.sum() - 1, rel=1e-4)
    assert found.values == pytest.approx(costs / bounds - 1, rel=1e-4) and not found.failed
    assert f"In 3 runs: regret {found.value:.2%}" in found.feedback


@pytest.mark.parametrize(
    ("params", "added", "words"),
    [({"fails_at": 5}, 4, "AssertionError"), ({"answer": [1, 1]}, 2, "malformed answer")],
)
def test_a_policy_that_fails_is_told_why_and_when(policy, params, added, words):
    found = ucbench.score(policy, first=1, params=params)
    assert found.failed and found.value == pytest.approx(found.runs[0].regret + added)
    assert words in found.feedback and "period" in found.feedback


def test_a_race_of_policies(policy):
    """With no unit on, load is shed in every week."""
    found = ucbench.race(policy, policy, params_a={"units": 0})
    assert (found.winner, found.instances) == ("B", "synth-operation/validation")
    scored = ucbench.score(policy)
    regrets = {run.instance: run.regret for run in scored.runs}
    assert [x.b.value for x in found.pairs] == [regrets[x.instance] for x in found.pairs]
    totals = [sum(getattr(x, side).value for x in found.pairs) for side in "ab"]
    assert found.ratio == pytest.approx(totals[1] / totals[0])
    assert "B's regret is" in repr(found)
