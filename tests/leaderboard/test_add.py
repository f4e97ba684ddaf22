import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import ucbench
from tests.leaderboard.support import material, simulated, simulated_run
from ucbench import InputError, leaderboard
from ucbench.formats import commitments
from ucbench.harness.run.messages import Message
from ucbench.harness.run.scorecard import Job, Scorecard
from ucbench.leaderboard import store
from ucbench.results.records import TracePoint
from ucbench.results.result import HeuristicRecord
from ucbench.results.traces import first_within
from ucbench.results.tracks import make_protocol, track_of

PROTOCOL = make_protocol("tolerance", (0.1, 0.06, 0.04))


def test_an_entry_keeps_the_figures_and_nothing_private(tmp_path):
    record = HeuristicRecord(name="a", sha256="1", params={"model": "/home/someone/net", "k": 2})
    result = simulated("a", [0.5 * k for k in range(1, 11)], heuristic=record, seeds=(3, 4))
    paths = leaderboard.add(result, tmp_path)
    assert [x.parent.name for x in paths] == ["synth10-mini-tolerance", "synth10-mini-bound"]
    for path, summary in zip(paths, result.summary.values(), strict=True):
        entry = leaderboard.load_entry(path)
        assert entry.summary == summary
        assert entry.heuristic.params == {"model": "net", "k": 2}
        assert "someone" not in path.read_text()
        assert str(material()[0][0].demand[0]) not in path.read_text()


def with_first_run(result, run):
    return result.model_copy(update={"runs": [run, *result.runs[1:]]})


def test_takes_a_dispatch_that_is_not_the_cheapest(tmp_path):
    instance, prices, poor, good = material()[0]
    dearer = ucbench.Schedule(poor.commitment, (poor.power + instance.fleet.p_max[:, None]) / 2)
    run = simulated_run(PROTOCOL, instance, prices, dearer, good, None)
    (path,) = leaderboard.add(with_first_run(simulated("a", 1.0, "tolerance"), run), tmp_path)
    stored = leaderboard.load_entry(path).runs[0]
    assert stored.cost > 1.01 * stored.dispatch_cost
    assert leaderboard.verify(path).passed


def test_takes_a_crashed_run_and_marks_it(cli, tmp_path):
    run = Scorecard(Job(material()[0][0], PROTOCOL)).close("crashed", 0.0)
    leaderboard.add(with_first_run(simulated("a", 1.0, "tolerance"), run))
    shown = cli("leaderboard").text
    assert "a ¶" in shown and "(9/10)" in shown and "Some runs failed" in shown


def test_takes_a_claim_that_was_refuted(tmp_path):
    instance, _, poor, good = material()[0]
    card = Scorecard(Job(instance, PROTOCOL))
    claim = 0.92 * ucbench.check(instance, poor).cost
    card.enter(0.1, Message("claim", {"iteration": 0, "bound": claim}))
    for when, each in (1.0, poor), (2.0, good):
        arrays = {"commitment": each.commitment, "power": each.power}
        card.enter(when, Message("schedule", {"iteration": 0}, arrays))
    result = with_first_run(simulated("a", 1.0, "tolerance"), card.close("exhausted", 3.0))
    (path,) = leaderboard.add(result, tmp_path)
    assert leaderboard.load_entry(path).summary["tolerances"]["0.1"]["solved"] == 9


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"fresh": 7}, "--fresh"),
        ({"first": 3}, "no run of synth10/test/12"),
        ({"first": 3, "planned": 20}, "unfinished"),
        ({"limit": 8}, "a limit of 8 s"),
        ({"split": None}, "whole split"),
        ({"suite": "/my/suite"}, "built-in suites"),
        ({"split": "validation"}, "not for validation"),
        ({"seeds": (0, 5)}, "consecutive"),
    ],
)
def test_refuses_what_a_board_cannot_take(tmp_path, options, reason):
    with pytest.raises(leaderboard.EntryRejected, match=reason):
        leaderboard.add(simulated("a", 1.0, **options), tmp_path)
    assert not list(tmp_path.iterdir())


def test_writes_neither_track_if_one_is_doctored(tmp_path):
    result = simulated("a", 1.0)
    last = result.runs[-1]
    result.runs[-1] = last.model_copy(update={"commitment": ["1" * 48] * 10})
    with pytest.raises(leaderboard.EntryRejected, match="bound track: synth10/test/36"):
        leaderboard.add(result, tmp_path)
    assert not list(tmp_path.iterdir())
    assert len(leaderboard.add(result, tmp_path, track="tolerance")) == 1


def test_overwrites_only_when_told(tmp_path):
    result = simulated("a", 1.0, "bound")
    (path,) = leaderboard.add(result, tmp_path)
    before = path.read_text()
    assert leaderboard.add(result, tmp_path) == [path]
    with pytest.raises(InputError, match="--replace"):
        leaderboard.add(simulated("A", 2.0, "bound"), tmp_path)
    assert path.read_text() == before
    leaderboard.add(simulated("A", 2.0, "bound"), tmp_path, replace=True)
    assert leaderboard.load_entry(path).about.name == "A"


def test_local_entries_join_the_shipped_ones(cli, entered, monkeypatch, tmp_path):
    monkeypatch.setattr(store, "SHIPPED", entered)
    monkeypatch.setattr(store, "_PACKAGE", entered.parent)
    simulated("slow", 2.0, "bound").save("r.json")
    assert "exists" in cli("leaderboard", "add", "r.json").err
    done = cli("leaderboard", "add", "r.json", "--name", "../Mine", "--json")
    assert json.loads(done.out)["files"] == ["leaderboards/synth10-mini-bound/mine.json"]
    (board,) = leaderboard.boards(track="bound")
    assert [x.name for x in board.standings][:3] == ["../Mine", "fast", "slow"]


def test_the_command_tells_bad_input_from_a_rejection(cli):
    simulated("a", 1.0, "bound", limit=3).save("r.json")
    done = cli("leaderboard", "add", "r.json", "--json")
    assert done.code == 1 and "limit of 3 s" in json.loads(done.out)["problems"][0]
    for bad in (["--name", " "], ["--name", "a\x1b"], ["--url", "x"], ["--track", "tolerance"]):
        assert cli("leaderboard", "add", "r.json", *bad).code == 2
    assert cli("leaderboard", "add", "missing.json").code == 2


@given(
    arrays(np.int8, array_shapes(min_dims=2, max_dims=2, max_side=20), elements=st.integers(0, 1))
)
def test_a_commitment_survives_packing(commitment):
    text = commitments.to_text(commitment)
    assert np.array_equal(commitments.from_text(text, commitment.shape), commitment)
    with pytest.raises(InputError, match="is not one of"):
        commitments.from_text(text, (len(commitment) + 1, commitment.shape[1]))


@given(st.lists(st.tuples(st.sampled_from([0, 0, 0, 0.5]), st.floats(0, 0.3)), max_size=25))
def test_thinning_keeps_each_proof_and_each_cost(steps):
    trace, cost, lower = [], 113.0, 100.0
    for k, (saving, rise) in enumerate(steps):
        cost, lower = cost - saving, min(lower + rise, cost - saving)
        trace.append(TracePoint(seconds=k, iteration=k, cost=cost, lower_bound=lower))
    thin = track_of(PROTOCOL)._thinned(trace, PROTOCOL)
    assert thin[-1:] == trace[-1:]
    assert {x.cost for x in thin} == {x.cost for x in trace}
    assert all(first_within(thin, x) == first_within(trace, x) for x in PROTOCOL.tolerances)


@pytest.mark.parametrize("track", ["tolerance", "bound"])
@pytest.mark.parametrize("limit", [0.07, 0.5, 2.0, 9.0])
def test_a_cut_run_is_what_the_referee_gives_at_that_limit(track, limit):
    long, short = (make_protocol(track, (0.1, 0.04), time_limit=x) for x in (None, limit))
    expected = simulated_run(short, *material()[0], 2.0)
    cut = track_of(long).as_ranked(simulated_run(long, *material()[0], 2.0), short)
    left_out = {"commitment", "raw_limit"}
    assert cut.model_dump(exclude=left_out) == expected.model_dump(exclude=left_out)
    assert cut.commitment in (None, expected.commitment)
