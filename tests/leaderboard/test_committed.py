"""The entries and tables in this repository."""

import json
import os
import runpy
import shutil
from itertools import product
from pathlib import Path
from statistics import fmean

import pytest

from tests.leaderboard.support import ROOT, edit
from ucbench import leaderboard
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.leaderboard.site import paper

FOLDER = ROOT / "leaderboards"


def test_the_tables_are_current():
    """This also holds every entry to the checks that need no instance data."""
    assert leaderboard.is_current(FOLDER), "run `ucbench leaderboard build`"


def test_the_entries_are_of_the_current_harness_and_each_board_is_whole():
    """Other people's entries and boards may stand beside the baselines', and lead."""
    entries = {x: json.loads(x.read_bytes()) for x in FOLDER.glob("*/*.json")}
    for path, entry in entries.items():
        assert entry["harness_version"] == HARNESS_VERSION
        for name in entry.get("turns", ()):
            assert entries[path.with_name(f"{name}.json")]["turns"] == entry["turns"]
    for suite, track, name in product(paper.SUITES, ("tolerance", "bound"), paper.FIVE):
        assert FOLDER / f"{suite}-mini-{track}" / f"{name}.json" in entries


def test_the_holdout_costs_are_shown_and_verified(tmp_path):
    path = Path(shutil.copy(FOLDER / "synth-wind-mini-bound" / "starter.json", tmp_path))
    (board,) = leaderboard.boards("synth-wind", "mini", "bound", folder=FOLDER)
    costs = [run.holdout_cost for run in leaderboard.load_entry(path).runs]
    assert f"{fmean(costs):,.0f}" in next(x for x in repr(board).split("\n") if "starter" in x)
    edit(path, lambda d: [run.update(holdout_cost=run["dispatch_cost"]) for run in d["runs"]])
    (problem,) = leaderboard.verify(path, sample=1).problems[path]
    assert "on the hold-out, the commitment costs" in problem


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
