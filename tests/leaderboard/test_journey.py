"""The baselines' script, and a new user's way to a board, with the real harness."""

import runpy
import shutil

import pytest

import ucbench
from tests.leaderboard.browser import open_pages
from tests.leaderboard.support import ROOT
from ucbench import leaderboard

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "run_leaderboards.py"))


def script(folder, *arguments):
    places = ["--work", str(folder / "work"), "--dir", str(folder / "leaderboards")]
    return SCRIPT["main"]([*places, *arguments])


ONE = ("--suite", "synth10", "--heuristic", "feasibility-recovery", "--track", "tolerance")


@pytest.fixture
def baseline(tmp_path_factory):
    """It is made once, by the first test that needs it, so under that test's other fixtures."""
    folder = tmp_path_factory.getbasetemp() / "baseline"
    if not (folder / "leaderboards").is_dir():
        assert script(folder, *ONE) == 0
    return folder


def test_the_dry_run_lists_the_entries_in_order(tmp_path, capsys):
    options = "--heuristic", "starter", "--suite", "gb200", "ucjl"
    assert script(tmp_path, "--dry-run", *options) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [x.split()[0] for x in lines[:3]] == ["ucjl/mini"] + ["gb200/mini"] * 2
    hours = (6 * 120 + 10 * (60 + 30)) / 3600
    assert lines[-1].startswith(f"3 entries to make: at most {hours:.2f} core-hours")
    script(tmp_path, "--dry-run", "--suite", "pglib-ca")
    assert "nearest" not in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_the_script_resumes(baseline, tmp_path, capsys):
    folder = shutil.copytree(baseline, tmp_path / "copy")
    assert leaderboard.is_current(folder / "leaderboards")
    script(folder, *ONE, "--dry-run")
    assert capsys.readouterr().out.startswith("0 entries to make")

    shutil.rmtree(folder / "leaderboards")
    (path,) = folder.glob("work/*/*.json")
    result = ucbench.load_result(path)
    result.model_copy(update={"runs": result.runs[:9]}).save(path)
    script(folder, *ONE, "--dry-run")
    assert " 1 runs left, at most  1.0 core-minutes" in capsys.readouterr().out
    assert script(folder, *ONE) == 0
    assert [x.trace for x in ucbench.load_result(path).runs[:9]] == [
        x.trace for x in result.runs[:9]
    ]
    assert leaderboard.verify(folder=folder / "leaderboards").recomputed == 10


def test_the_test_split_starts_from_the_runs_of_mini(baseline, tmp_path, monkeypatch):
    folder = shutil.copytree(baseline, tmp_path / "copy")
    reused = []

    def stop(self, result, run):
        reused.append((len(result.runs), result.planned))
        raise KeyboardInterrupt

    monkeypatch.setattr(SCRIPT["RunProgress"], "__call__", stop)
    assert script(folder, *ONE, "--split", "mini", "test") == 130
    assert reused == [(10, 40)]


def test_a_new_users_journey(cli, baseline, tmp_path):
    shutil.copytree(baseline / "leaderboards", tmp_path / "leaderboards")
    assert cli("new", "mine.py").code == 0
    starter = (tmp_path / "mine.py").read_text()
    edited = starter.replace(
        "if not obs.converged:", "if obs.iteration < 15 and not obs.converged:"
    )
    assert edited != starter
    (tmp_path / "mine.py").write_text(edited)

    done = cli(
        "evaluate", "mine.py", "--suite", "synth10", "--track", "tolerance", "--out", "r.json"
    )
    assert "of 2 on synth10/mini, tolerance track" in done.text
    assert "* mine" in done.text.replace("≈", "") and "feasibility-recovery" in done.text
    assert "time to 4%" in cli("compare", "r.json", "feasibility-recovery").text

    assert cli("leaderboard", "add", "r.json", "--name", "My first").code == 0
    assert "2 of 2 entries passed" in cli("leaderboard", "verify").text
    assert "My first" in cli("leaderboard").text
    page = tmp_path / "leaderboards" / "site" / "index.html"
    assert page.as_uri() in cli("leaderboard", "build").out
    (shown,) = open_pages([page], tmp_path, width=1200)
    assert sorted(x.rstrip(" §‡") for x in shown["names"]) == ["My first", "feasibility-recovery"]
