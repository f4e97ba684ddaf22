"""The entries and tables in this repository."""

import json
import os
import runpy

import pytest

from tests.leaderboard.support import ROOT
from ucbench import leaderboard
from ucbench.episode.protocol import HARNESS_VERSION

FOLDER = ROOT / "leaderboards"


def test_the_tables_are_current():
    """This also holds every entry to the checks that need no instance data."""
    assert leaderboard.is_current(FOLDER), "run `ucbench leaderboard build`"


def test_the_planned_entries_are_there_and_of_the_current_harness():
    """Other people's entries and boards may stand beside them, and lead."""
    plan = runpy.run_path(str(ROOT / "scripts" / "run_leaderboards.py"))["PLAN"]
    planned = {
        f"{x}-mini-{track}/{y}.json" for suites, track, names in plan for x in suites for y in names
    }
    assert len(planned) > 100
    for place in planned:
        assert json.loads((FOLDER / place).read_bytes())["harness_version"] == HARNESS_VERSION


@pytest.mark.parametrize("track", ["tolerance", "bound"])
def test_the_reproduction_page_shows_the_entries(track):
    script = runpy.run_path(str(ROOT / "scripts" / "reproduce.py"))
    table = script["markdown"](list(script["entered"](track)))
    page = (ROOT / "docs" / "reproduction.md").read_text("utf-8")
    assert f"\n\n{table}\n\n" in page, f"paste `python scripts/reproduce.py {track}`"


@pytest.mark.parametrize("suite", ["synth-wind", "ucjl"])
def test_a_suite_has_only_its_own_boards(suite):
    assert {x.suite for x in leaderboard.boards(suite, folder=FOLDER)} == {suite}


def test_a_sample_of_the_entries_verifies():
    files = sorted(FOLDER.glob("*/*.json" if "UCBENCH_DATA" in os.environ else "synth*/*.json"))
    if not files:
        pytest.skip("no entry is committed whose data is at hand")
    seed = sum(len(x.read_text("utf-8")) for x in files)  # another sample when entries change
    found = leaderboard.verify(*files, sample=8, seed=seed)
    assert {path: x for path, x in found.problems.items() if x} == {}
    assert found.recomputed == min(8, found.runs)
