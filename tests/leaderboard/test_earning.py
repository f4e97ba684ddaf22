"""Calibrated times, unranked rows, shared ranks and earlier harness versions."""

import pytest

import ucbench
from tests.leaderboard.support import FIXTURE, changed, simulated, slowed
from ucbench import leaderboard
from ucbench.leaderboard.board import board_table
from ucbench.leaderboard.contender import Contender
from ucbench.leaderboard.ranking import standings
from ucbench.results.claims import without_refuted_claims


def rows(*results, track="tolerance"):
    return standings([Contender.of_result(x, track) for x in results])


def ranks(track="tolerance", **times):
    found = rows(*(simulated(name, x, track) for name, x in times.items()), track=track)
    return {x.name: x.rank for x in found}


def test_calibrated_seconds_decide_and_raw_ones_are_kept(tmp_path):
    slow = slowed(simulated("slow-machine", 6.0), 3)
    for result in slow, slowed(simulated("fast", 3.0), 1):
        leaderboard.add(result, tmp_path)
    timed, scored = leaderboard.boards(folder=tmp_path, strict=True)
    first = timed.standings[0]
    assert timed.leaders == ["slow-machine"] and first.contender.entry.runs[0].seconds == 6
    assert first.summary["tolerances"]["0.04"]["mean_seconds"] == pytest.approx(2)
    row = next(x for x in scored.standings if x.name == "slow-machine")
    assert row.ranked and row.summary["checkpoints"]["3"]["mean_gap"] < 0.04
    assert slow.runs[-1].cost_at["3"] == slow.runs[-1].cost  # found after 6 raw seconds


def test_a_fast_machine_gains_nothing_past_the_limit():
    (row,) = rows(slowed(simulated("a", 40.0), 0.5, whole=False))
    assert (row.rank, row.summary["statuses"]) == (1, {"time_limit": 10})


@pytest.mark.parametrize("ending", [{}, {"status": "exhausted", "seconds": 29.5}])
def test_a_run_without_its_whole_limit_earns_no_rank_and_is_not_shown_as_whole(ending):
    short = slowed(changed(simulated("short", 1.0, "bound"), **ending), 2, whole=False)
    poor = simulated("poor", None, "bound")
    first, second = rows(short, poor, track="bound")
    assert (first.name, second.rank) == ("poor", None)
    assert "10 of its 10 runs did not have the whole limit" in second.reason
    assert short.summary["bound"]["statuses"] == {"cut_short": 10}
    assert "10 cut_short" in repr(short) and "no rank" in repr(short)
    assert ucbench.compare(short, poor)["bound"].better == "a"  # despite its handicap

    quick = simulated("quick", 2.0, "bound", limit=10)  # so much the short runs did have
    assert not any("limit, but" in x for x in ucbench.compare(short, quick)["bound"].notes)


def test_a_run_that_ended_of_itself_needed_no_more_time():
    solved = slowed(simulated("solved", 1.0), 2, whole=False)
    done = slowed(changed(simulated("done", None), status="exhausted", seconds=5), 2, whole=False)
    assert [x.rank for x in rows(solved, done)] == [1, 2]


@pytest.mark.parametrize("handicap", [{"flags": ["starved"]}, {"raw_limit": 29.0, "seconds": 29.0}])
def test_one_unfair_run_leaves_no_rank_and_no_defeat(handicap):
    good, poor = simulated("good", 1.0, "bound"), simulated("poor", None, "bound")
    assert ucbench.compare(good, poor)["bound"].better == "a"
    poor.runs[3] = poor.runs[3].model_copy(update=handicap)
    assert [x.rank for x in rows(good, poor, track="bound")] == [1, None]
    found = ucbench.compare(good, poor)["bound"]
    assert found.better is None and "poor cannot be shown to be worse. 1 of" in found.notes[0]


def test_entries_within_chance_or_the_timing_error_share_a_rank():
    assert ranks(a=2.0, b=2.3, c=[1.0, 6.0] * 5, d=20.0) == {"a": 1, "b": 1, "c": 1, "d": 4}
    found = ucbench.compare(simulated("a", 2.0), simulated("b", 2.3))["tolerance"]
    assert found.better is None and found.decisive.interval[1] < 0
    assert found.notes == ["Times within 20% of each other are not told apart."]


def test_a_noisy_entry_does_not_lift_a_worse_one_into_the_lead():
    assert ranks(a=2.0, noisy=[1.0, 6.0] * 5, c=3.5) == {"a": 1, "noisy": 1, "c": 3}


def test_a_missing_schedule_is_not_excused_by_the_interval_that_it_widens():
    whole, holed = simulated("whole", None, "bound"), simulated("holed", 1.0, "bound")
    holed.runs[0] = holed.runs[0].model_copy(update={"trace": [], "cost": None})
    found = rows(holed, whole, track="bound")
    assert [(x.name, x.rank) for x in found] == [("whole", 1), ("holed", 2)]


def test_claims_and_several_cores_come_below_the_ranked():
    claims, honest = simulated("claims", 1.0, claims=True), simulated("honest", 9.0)
    cores = changed(simulated("cores", 2.0), flags=["multi_core"])
    assert [(x.name, x.rank, x.ranked) for x in rows(claims, cores, honest)] == [
        ("honest", 1, True),
        ("claims", None, False),
        ("cores", None, False),
    ]
    assert rows(claims, honest, track="bound")[0].name == "claims"  # its bounds do not count there


def test_only_the_claims_above_a_known_cost_fall():
    run = simulated("claims", 1.0, "tolerance", first=1, claims=True).runs[0]
    assert without_refuted_claims(run, run.lower_bound) == run
    struck = without_refuted_claims(run, 0.999 * run.lower_bound)
    assert (run.status, struck.status, struck.cost) == ("solved", "exhausted", run.cost)
    assert all(x.lower_bound is None for x in struck.trace)


def test_an_earlier_harness_is_shown_but_neither_ranked_nor_entered(tmp_path):
    entry = leaderboard.load_entry(FIXTURE)
    (tmp_path / entry.place).parent.mkdir()
    (tmp_path / entry.place).write_bytes(FIXTURE.read_bytes())
    with pytest.raises(leaderboard.EntryRejected, match="harness version 2"):
        leaderboard.add(simulated("old", 0.2, harness_version=2), tmp_path)
    assert leaderboard.verify(folder=tmp_path, sample=2).passed
    (board,) = leaderboard.boards(folder=tmp_path, strict=True)
    assert board.leaders == [] and "from harness version 1" in board_table(board).notes[-1]
