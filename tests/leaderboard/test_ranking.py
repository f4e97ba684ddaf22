import json

import pytest

from tests.leaderboard.support import MACHINE, NASTY, edit, simulated
from ucbench import InputError, leaderboard


def order(rows):
    return [(x.rank, x.name) for x in rows]


def test_boards_are_ranked_by_the_stated_rule(entered):
    tolerance, bound = leaderboard.boards(folder=entered)
    assert order(tolerance.standings) == [(1, "fast"), (2, "slow"), (3, NASTY), (None, "solver")]
    assert order(bound.standings) == [(1, "fast"), (2, "slow"), (3, NASTY)]  # equal at 30 s
    times = [x.summary["tolerances"]["0.04"]["shifted_geometric_mean"] for x in tolerance.standings]
    assert times == pytest.approx([1, 20, 60, 5])


@pytest.mark.parametrize(
    ("times", "ranks"),
    [
        (0.5, (1, 1)),
        (1.0, (1, 1)),
        (4.0, (2, 2)),
        (25.0, (3, 2)),
        ([1.0] * 9 + [None], (1, 2)),  # one instance in ten may be chance
    ],
)
def test_a_result_is_placed_among_the_entries(entered, times, ranks):
    placings = leaderboard.rank(simulated("mine", times), entered)
    assert tuple(x.own.rank for x in placings.values()) == ranks
    assert [x.notes for x in placings.values()] == [[], []]


def test_ties_share_a_rank(entered):
    rows = leaderboard.rank(simulated("mine", 20.001), entered)["tolerance"].standings
    assert [x.rank for x in rows] == [1, 2, 2, 4, None]


def test_a_quick_result_meets_the_entries_on_its_own_terms(entered):
    placing = leaderboard.rank(simulated("mine", None, limit=8, first=3), entered)["tolerance"]
    rows = {x.name: x.summary["tolerances"]["0.04"] for x in placing.standings}
    assert (rows["slow"]["solved"], rows["slow"]["mean_seconds"]) == (0, 8)
    assert (rows["fast"]["solved"], placing.own.rank) == (3, 2)
    assert "3 of 10" in placing.notes[0] and "as they stood at 8 s" in placing.notes[1]


def test_a_longer_limit_earns_nothing(entered):
    placing = leaderboard.rank(simulated("mine", 100.0, limit=200), entered)["bound"]
    assert [x.rank for x in placing.standings if x.name in ("mine", NASTY)] == [3, 3]


def test_another_processor_is_noted(entered):
    result = simulated("mine", 1.0, "bound", machine=MACHINE.model_copy(update={"processor": "X"}))
    (note,) = leaderboard.rank(result, entered)["bound"].notes
    assert note.startswith("The processors differ")


def test_what_has_no_board_is_not_ranked(folder):
    for path in folder.glob("*-bound/*"):
        path.unlink()
    placings = leaderboard.rank(simulated("mine", 1.0), folder)
    assert placings["tolerance"].own and placings["bound"].own is None
    for fields in ({"fresh": 1}, {"suite": None}, {"suite": "/a/[b"}):
        placing = leaderboard.rank(simulated("a", 1.0, "tolerance", **fields), folder)["tolerance"]
        assert placing.own is None and "ucbench compare" in placing.notes[0]


def test_a_doctored_entry_is_left_out_with_a_warning(cli, folder):
    edit(folder / "synth10-mini-bound/fast.json", lambda d: d["runs"].pop())
    done = cli("leaderboard", "--dir", folder, "--track", "bound")
    assert done.code == 0 and "fast" not in done.out and "left out" in done.err
    with pytest.raises(InputError, match="no run of"):
        leaderboard.build(folder)


def test_the_terminal_states_the_rule_and_marks_uncertified_bounds(cli, entered):
    done = cli("leaderboard", "--dir", entered)
    for words in ("solver †", "† Uncertified", "gap of 4%", "self-reported", "60.00 (0/10)"):
        assert words in done.text
    assert max(map(len, done.out.splitlines())) <= 80
    boards = json.loads(cli("leaderboard", "--dir", entered, "--json").out)["boards"]
    assert [x["certified"] for x in boards[0]["standings"]] == [True, True, True, False]


def test_every_command_works_with_no_entries(cli, tmp_path):
    assert "no entries yet" in cli("leaderboard").out
    assert json.loads(cli("leaderboard", "--suite", "gb200", "--json").out) == {"boards": []}
    assert cli("leaderboard", "verify").code == 0
    assert cli("leaderboard", "build").code == 0
    assert "no entries yet" in (tmp_path / "leaderboards/site/index.html").read_text()
    assert "there are none" in cli("compare", "highs", "rmp-fixing").err
    for bad in (["--suite", "gb2"], ["--track", "x"], ["--split", "x"], ["--json", "verify"]):
        assert cli("leaderboard", *bad).code == 2
