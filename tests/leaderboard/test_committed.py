"""The entries and tables in this repository."""

import os
import runpy

import pytest

from tests.leaderboard.support import ROOT
from ucbench import leaderboard
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.leaderboard.site.overview import open_boards

FOLDER = ROOT / "leaderboards"


def test_the_tables_are_current():
    """This also holds every entry to the checks that need no instance data."""
    assert leaderboard.is_current(FOLDER), "run `ucbench leaderboard build`"


def test_every_board_is_whole_and_of_the_current_harness():
    boards = leaderboard.boards(folder=FOLDER)
    for board in boards:
        assert {x.entry.harness_version for x in board.contenders} == {HARNESS_VERSION}, board.name
        names = {x.name for x in board.standings if x.ranked}
        assert names >= {"core-fixing", "learned-core", "starter", "rmp-fixing"}, board.name
    assert open_boards(boards)[0].suite == "synth-grid", "the README leads with this board"


@pytest.mark.parametrize("track", ["tolerance", "bound"])
def test_the_reproduction_page_shows_the_entries(track):
    script = runpy.run_path(str(ROOT / "scripts" / "reproduce.py"))
    table = script["markdown"](list(script["entered"](track)))
    page = (ROOT / "docs" / "reproduction.md").read_text("utf-8")
    assert f"\n\n{table}\n\n" in page, f"paste `python scripts/reproduce.py {track}`"


@pytest.mark.parametrize("suite", ["gb200", "synth200", "ucjl", "rts-wind"])
def test_a_suite_has_only_its_own_boards(suite):
    assert {x.suite for x in leaderboard.boards(suite, folder=FOLDER)} == {suite}


def test_a_sample_of_the_entries_verifies():
    files = sorted(FOLDER.glob("*/*.json" if "UCBENCH_DATA" in os.environ else "synth*/*.json"))
    if not files:
        pytest.skip("no entry is committed whose data is at hand")
    seed = sum(len(x.read_text("utf-8")) for x in files)  # another sample when entries change
    found = leaderboard.verify(*files, sample=16, seed=seed)
    assert {path: x for path, x in found.problems.items() if x} == {}
    assert found.recomputed == min(16, found.runs)
