"""Slips that must earn no rank, in real workers, and the control's rule on made-up runs."""

import functools
import json
from types import SimpleNamespace

import numpy as np
import pytest

import ucbench
from tests.harness.support import write
from ucbench import leaderboard
from ucbench.harness import control
from ucbench.harness.run.scorecard import Job
from ucbench.results.records import Run, TracePoint
from ucbench.results.reference import shipped_reference
from ucbench.results.tracks import make_protocol

FIRST = {"suite": "synth200", "first": 2, "track": "tolerance"}
BY_NAME = """
    import numpy as np, ucbench
    from pathlib import Path

    def heuristic(obs):
        stored = Path(__file__).with_name(obs.instance.fingerprint + ".npz")
        if stored.exists():
            known = np.load(stored)
            yield ucbench.Prices(known["energy"], known["reserve"])
            yield known["commitment"]
        else:
            yield np.ones(obs.instance.shape)
"""
WRONG_CLAIM = """
    import numpy as np
    OWN_BOUND = True

    def heuristic(obs):
        obs.claim_bound(obs.submit(np.ones(obs.instance.shape)).cost)
"""


def placing(result):
    return leaderboard.rank(result)["tolerance"].to_dict()


def assert_unranked(result, words):
    found = placing(result)
    assert not found["ranked"] and words in found["reason"]
    assert found["rank"] is None and len(found["standings"]) > 1


def test_answers_from_a_cache_earn_no_rank_and_the_verdict_is_saved(tmp_path):

    for index in (0, 4):
        known = shipped_reference(ucbench.load_instance(f"synth200/test/{index}"))
        arrays = {"energy": known.prices.energy, "reserve": known.prices.reserve}
        np.savez(tmp_path / f"{known.fingerprint}.npz", commitment=known.commitment, **arrays)
    file, out = write(tmp_path / "cached.py", BY_NAME), tmp_path / "out.json"
    result = ucbench.evaluate(file, **FIRST, repeats=2, out=out)
    assert all(run.gap < 0.002 and run.calibration_seconds > 0 for run in result.runs)
    assert not any(x.passed for x in result.control.trials if x.fresh is not None)
    assert_unranked(result, "fresh demand")
    assert ucbench.evaluate(file, **FIRST, repeats=2, out=out) == result == ucbench.load_result(out)
    with pytest.raises(leaderboard.EntryRejected, match="knew their answers"):
        leaderboard.add(result, tmp_path / "boards")


def test_a_claim_above_a_shipped_cost_falls(tmp_path):
    seen = []
    file = write(tmp_path / "claims.py", WRONG_CLAIM)
    result = ucbench.evaluate(file, **FIRST, control=False, progress=lambda _, x: seen.append(x))
    assert seen[1:] == result.runs
    for run in result.runs:
        assert (run.status, run.lower_bound, run.gap) == ("exhausted", None, None)
        assert not any(run.time_to_tolerance.values()) and "refuted" in run.message
    assert_unranked(result, "no prices prove")


def test_a_skipped_control_is_made_up_for_on_resuming(tmp_path):
    out = tmp_path / "out.json"
    before = ucbench.evaluate("priority-list", **FIRST, out=out, control=False)
    assert_unranked(before, "--no-control")
    after = ucbench.evaluate("priority-list", **FIRST, out=out)
    assert after.runs == before.runs and placing(after)["ranked"]
    assert json.loads(out.read_text())["control"]["passed"]


@functools.cache
def bound_of(instance):
    return ucbench.bound(instance).lower_bound


@pytest.fixture
def few_draws(monkeypatch):
    """Every draw of an instance is the same one, so that its bound is computed once."""
    monkeypatch.setattr(control.secrets, "randbelow", lambda _: 7)
    monkeypatch.setattr(control, "fresh_instance", functools.cache(control.fresh_instance))
    monkeypatch.setattr(control, "_rough_bound", lambda instance, *_: bound_of(instance))


def made_up(job, seconds, distance):
    """A run with one schedule, which is `distance` above the bound. None stands for no schedule."""
    cost = None if distance is None else (1 + distance) * bound_of(job.instance)
    point = TracePoint(seconds=seconds, iteration=9, cost=cost, lower_bound=None)
    names = {"instance": job.instance.name, "fingerprint": job.instance.fingerprint}
    return Run(
        **names,
        track="bound",
        seed=0,
        status="exhausted",
        seconds=seconds,
        cost=cost,
        trace=[point],
    )


def verdict(published, fresh, again=None):
    """`published` has a run for each instance. The others are those of every run of the control."""
    protocol, suite = make_protocol("bound", ()), ucbench.load_suite("synth10")
    jobs = [Job(suite.instance("test", k), protocol) for k in range(len(published))]
    runs = [made_up(job, *run) for job, run in zip(jobs, published, strict=True)]
    steps = control.control_steps(SimpleNamespace(protocols=["bound"], runs=runs), jobs)
    first = dict(zip((job.instance.name for job in jobs), published, strict=True))
    try:
        job = next(steps)
        while True:
            run = (again or first[job.instance.name]) if job.instance.name in first else fresh
            job = steps.send(made_up(job, *run))
    except StopIteration as end:
        return end.value


QUICK, HONEST, NOTHING = (0.01, 0.001), (1.0, 0.001), (1.0, None)


@pytest.mark.parametrize(
    ("published", "fresh", "again", "passed", "n_trials"),
    [
        ([HONEST] * 3, (3.0, 0.003), None, True, 2),
        ([HONEST] * 3, (5.0, 0.001), None, False, 12),
        ([HONEST] * 3, (1.0, 0.01), None, False, 12),
        ([HONEST, HONEST, QUICK, HONEST, QUICK], HONEST, None, False, 12),
        ([QUICK, NOTHING, NOTHING], NOTHING, None, False, 11),
        ([QUICK] * 3, HONEST, HONEST, True, 16),
        ([(0.01, 0.2), NOTHING], NOTHING, None, True, 0),
        ([(0.01, 0.2)] * 2, NOTHING, None, False, 12),
    ],
    ids=[
        "a little worse",
        "far later",
        "far dearer",
        "two answers known",
        "one answer known, and no other schedule",
        "the machine has slowed",
        "one poor schedule by luck",
        "poor answers known",
    ],
)
def test_the_rule(few_draws, published, fresh, again, passed, n_trials):
    found = verdict(published, fresh, again)
    assert (found.passed, len(found.trials)) == (passed, n_trials)
