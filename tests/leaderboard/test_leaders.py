"""The leader's run that goes with a timed entry, and what else a submitter declares."""

import json

import pytest

from tests.leaderboard.support import MACHINE, changed, edit, simulated
from ucbench import InputError, leaderboard
from ucbench.leaderboard import leaders

OTHER = MACHINE.model_copy(update={"processor": "Other CPU"})
BASELINE = "core-fixing"


def timed(name, seconds, **fields):
    return simulated(name, seconds, "tolerance", **fields)


def ranks(folder):
    (board,) = leaderboard.boards(folder=folder, strict=True)
    return {x.name: x.rank for x in board.standings}


@pytest.fixture
def board(tmp_path):
    """The baseline takes 4 s there, as if the script had made it."""
    (path,) = leaderboard.add(timed(BASELINE, 4.0), tmp_path)
    edit(path, lambda document: document.update(turns={BASELINE: "0"}))
    return tmp_path


@pytest.mark.parametrize(
    ("own", "leaders_there", "expected"),
    [
        (2.0, 4.0, (1, 2)),
        (2.0, 2.1, (1, 1)),
        (2.0, 1.0, (None, 1)),
        (8, 8.2, (1, 1)),
        (8, 4, (2, 1)),
    ],
)
def test_a_lead_must_hold_on_the_same_machine(board, own, leaders_there, expected):
    leader = timed(BASELINE, leaders_there, machine=OTHER)
    leaderboard.add(timed("mine", own, machine=OTHER), board, leader=leader)
    assert ranks(board) == dict(zip(("mine", BASELINE), expected, strict=True))
    placed = leaderboard.rank(timed("third", 50.0, first=8), board)["tolerance"]
    assert {x.name: x.rank for x in placed.standings}["mine"] == expected[0]


def test_only_a_baseline_is_run_and_only_on_the_results_machine(board, monkeypatch):
    theirs = timed("theirs", 1.0)
    leaderboard.add(theirs, board, leader=timed(BASELINE, 4.0))
    with pytest.raises(InputError, match=f"ucbench evaluate {BASELINE} --suite synth10"):
        leaderboard.add(timed("mine", 2.0), board)

    ran = []
    monkeypatch.setattr(leaders, "this_machine", lambda: MACHINE)
    monkeypatch.setattr(leaders, "evaluate", lambda x, *_, **__: ran.append(x) or timed(x, 4.0))
    (path,) = leaderboard.add(timed("mine", 2.0), board)
    assert ran == [BASELINE] and leaderboard.load_entry(path).leader.about.name == BASELINE
    with pytest.raises(InputError, match="exists"):
        leaderboard.add(timed("mine", 3.0), board)
    leaderboard.add(timed("mine", 3.0), board, leader=theirs, replace=True)
    assert ran == [BASELINE] and leaderboard.load_entry(path).leader.about.name == "theirs"


@pytest.mark.parametrize(
    ("leader", "reason"),
    [
        (lambda: timed(BASELINE, 4.0, machine=OTHER), "made on Other CPU"),
        (lambda: changed(timed(BASELINE, 4.0), flags=["starved"]), "less than a whole core"),
        (lambda: changed(timed(BASELINE, None), status="crashed"), "10 of its runs failed"),
        (lambda: timed(BASELINE, 4.0, first=3), "no run of"),
        (lambda: timed(BASELINE, 4.0, fresh=1), "not of the published"),
        (lambda: timed(BASELINE, 4.0, harness_version=2), "harness version"),
        (lambda: timed("stranger", 4.0), f"give one of {BASELINE}"),
    ],
)
def test_an_unfit_run_of_the_leader_is_refused(board, leader, reason):
    with pytest.raises((leaderboard.EntryRejected, InputError), match=reason):
        leaderboard.add(timed("mine", 2.0), board, leader=leader())
    assert list(ranks(board)) == [BASELINE]


def test_the_leaders_run_is_verified_and_needed_for_a_rank(board):
    (path,) = leaderboard.add(timed("mine", 2.0), board, leader=timed(BASELINE, 4.0))
    assert leaderboard.verify(path).recomputed == 20
    edit(path, lambda document: document["leader"]["runs"][0].update(dispatch_cost=1.0))
    (problem,) = leaderboard.verify(path).problems[path]
    assert problem.startswith("the leader's run: synth10/test/0: the commitment costs")
    edit(path, lambda document: document.pop("leader"))
    assert ranks(board) == {BASELINE: 1, "mine": None}


def test_too_few_runs_are_refused_with_the_option_that_mends_it(tmp_path, monkeypatch):
    monkeypatch.setattr(leaders, "LEAST_RUNS", 20)
    monkeypatch.setattr("ucbench.leaderboard.eligibility.LEAST_RUNS", 20)
    leaderboard.add(timed(BASELINE, 4.0, seeds=(0, 1)), tmp_path)
    with pytest.raises(leaderboard.EntryRejected, match="--repeats 2"):
        leaderboard.add(timed("mine", 2.0), tmp_path)


def test_a_submitter_declares_tuning_on_the_board(cli):
    timed("mine", 2.0).save("r.json")
    assert cli("leaderboard", "add", "r.json", "--tuned-on-test").code == 0
    assert "mine (tuned)" in cli("leaderboard").text
    (board,) = json.loads(cli("leaderboard", "--json").out)["boards"]
    assert board["standings"][0]["tuned_on_test"]


def test_an_entry_of_version_4_opens_and_verifies(tmp_path):
    def as_version_4(document):
        del document["turns"], document["about"]["tuned_on_test"]
        document["version"] = 4

    (path,) = leaderboard.add(timed("mine", 2.0), tmp_path)
    entry = leaderboard.load_entry(path)
    edit(path, as_version_4)
    assert leaderboard.load_entry(path) == entry and leaderboard.verify(path).passed
