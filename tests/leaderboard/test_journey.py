"""The baselines' script, and a new user's way to a board, with the real harness."""

import dataclasses
import runpy
import shutil

import pytest

import ucbench
from tests.leaderboard.browser import open_pages
from tests.leaderboard.support import MACHINE, ROOT, simulated
from ucbench import leaderboard

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "run_leaderboards.py"))


NAMES = ("feasibility-recovery", "priority-list")
BOARD = SCRIPT["Planned"]("synth10", "mini", "tolerance", NAMES, tuned=NAMES[1:])


def script(folder, *arguments, plan=(BOARD,)):
    places = ["--work", str(folder / "work"), "--dir", str(folder / "leaderboards")]
    return SCRIPT["main"]([*places, *arguments], plan)


@pytest.fixture
def baseline(tmp_path_factory):
    """It is made once, by the first test that needs it, so under that test's other fixtures."""
    folder = tmp_path_factory.getbasetemp() / "baseline"
    if not (folder / "leaderboards").is_dir():
        assert script(folder) == 0
    return folder


@pytest.fixture
def left(capsys):
    def dry_run(folder, **options):
        capsys.readouterr()
        assert script(folder, "--dry-run", **options) == 0
        return " ".join(capsys.readouterr().out.split())

    return dry_run


def test_the_plan_leads_with_operation_and_has_ten_runs_an_entry(tmp_path, left):
    plan = SCRIPT["PLAN"]
    assert [(x.split, x.track) for x in plan[:3]] == [("test", "operate")] * 3
    assert {"rolling-core", "priority-policy", "starter-policy"} <= set(plan[0].names)
    assert all(x.size * x.repeats >= 10 and len(x.turns) == len(x.names) for x in plan)
    assert f"{len(plan)} boards to make" in left(tmp_path, plan=plan)
    assert not list(tmp_path.iterdir())


def test_the_script_makes_a_whole_board_and_then_lists_nothing(baseline, left):
    (board,) = leaderboard.boards(folder=baseline / "leaderboards", strict=True)
    assert [(x.name, x.ranked) for x in board.standings] == [(x, True) for x in NAMES]
    assert leaderboard.is_current(baseline / "leaderboards")
    tables = (baseline / "leaderboards" / "README.md").read_text("utf-8")
    assert "All entries took turns on one machine" in tables and "priority-list (tuned)" in tables
    assert left(baseline) == ""
    more = dataclasses.replace(BOARD, names=(*NAMES, "highs"))
    assert "3 entries, 30 runs left" in left(baseline, plan=[more])  # or it would run alone


def test_the_script_resumes_on_the_same_processor_alone(baseline, tmp_path, left):
    folder = shutil.copytree(baseline, tmp_path / "copy")
    shutil.rmtree(folder / "leaderboards")
    path = BOARD.files(folder / "work")[NAMES[0]]
    result = ucbench.load_result(path)
    result.model_copy(update={"machine": MACHINE}).save(path)
    assert "20 runs left" in left(folder)
    result.model_copy(update={"runs": result.runs[:9]}).save(path)
    assert " 1 runs left" in left(folder)

    for name in "theirs", "highs":
        leaderboard.add(simulated(name, 1.0, "bound"), folder / "leaderboards")
    assert "synth10-mini-bound to retire: highs 1 board" in left(folder)
    assert script(folder) == 0
    kept = ucbench.load_result(path).runs[:9]
    assert [x.trace for x in kept] == [x.trace for x in result.runs[:9]]
    assert [x.name for x in folder.glob("leaderboards/*bound/*")] == ["theirs.json"]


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
    assert "of 3 on synth10/mini, tolerance track" in done.text
    assert "* mine" in done.text.replace("≈", "") and "feasibility-recovery" in done.text
    assert "time to 4%" in cli("compare", "r.json", "feasibility-recovery").text

    assert cli("leaderboard", "add", "r.json", "--name", "My first").code == 0
    verdict = cli("leaderboard", "verify").text
    assert "3 of 3 entries passed" in verdict and "40 of 40 runs" in verdict  # ten are the leader's
    assert "where the time to 4% of feasibility-recovery was" in cli("leaderboard").text
    page = tmp_path / "leaderboards" / "site" / "index.html"
    assert page.as_uri() in cli("leaderboard", "build").out
    (shown,) = open_pages([page.with_name(f"{BOARD.name}.html")], tmp_path, width=1200)
    assert sorted(x.split()[0] for x in shown["names"]) == ["My", *NAMES]
