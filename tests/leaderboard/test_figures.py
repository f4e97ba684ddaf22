"""One result shows one figure wherever it is read, and only commands that work are suggested."""

import csv
import shlex
from pathlib import Path

import numpy as np
import pytest

import ucbench
from tests.leaderboard.support import material, simulated
from ucbench import leaderboard
from ucbench.cli.common.next_step import next_step
from ucbench.cli.common.summary import print_briefly, print_everything
from ucbench.results.calibration import NOMINAL_SECONDS


def twice_as_fast(result):
    timed = {"calibration_seconds": NOMINAL_SECONDS / 2}
    return result.model_copy(update={"runs": [x.model_copy(update=timed) for x in result.runs]})


def test_every_table_has_one_clock_and_one_rule(cli, capsys, tmp_path):
    """The good schedules come at 20 raw seconds, but at 40 calibrated ones, after the limit."""
    result = twice_as_fast(simulated("mine", 20.0, "bound"))
    empty = {"trace": [], "cost": None, "gap": None, "cost_at": {}, "commitment": None}
    result.runs[0] = result.runs[0].model_copy(update=empty)
    result.save("mine.json")
    poor, good = np.array(
        [
            [1 - ucbench.price(x, p).lower_bound / ucbench.check(x, s).cost for s in schedules]
            for x, p, *schedules in material()[1:]
        ]
    ).T
    counted = (1 + poor.sum()) / 10
    leaderboard.add(simulated("other", 1.0, "bound"))
    placings = leaderboard.rank(result)
    shown = [repr(result), result.to_latex().replace("\\%", "%"), repr(placings)]
    for show in (print_briefly, print_everything):
        show(result, placings)
        shown.append(capsys.readouterr().out)
    shown.append(cli("compare", "mine.json", "other").out)
    ucbench.report(result)
    shown.append(Path("report/bound-ranking.md").read_text())
    for text in (" ".join(x.split()) for x in shown):
        assert f"{counted:.3%}" in text and "calibrated seconds" in text and "gap of 100%" in text
        assert f"{poor.mean():.3%}" not in text and f"{good.mean():.3%}" not in text
    assert result.plot().axes[0].get_xlabel() == "calibrated seconds"

    assert result.summary["bound"]["checkpoints"]["30"]["mean_gap"] == pytest.approx(counted)
    with Path("report/bound-ranking.csv").open() as file:
        (row,) = (x for x in csv.DictReader(file) if x["heuristic"] == "mine")
    assert float(row["mean_gap_30"]) == pytest.approx(counted)


def elsewhere(result):
    runs = [x.model_copy(update={"fingerprint": f"0{x.fingerprint}"}) for x in result.runs]
    return result.model_copy(update={"runs": runs, "split": "validation", "control": None})


@pytest.mark.parametrize(
    ("result", "commands"),
    [
        (lambda: simulated("mine", 2.0, "bound"), ["compare", "leaderboard"]),
        (lambda: simulated("other", 2.0, "bound"), ["compare"]),
        (lambda: simulated("mine", 2.0, "bound", first=3), ["compare"]),
        (lambda: simulated("mine", 2.0, "bound", limit=5), ["compare"]),
        (lambda: simulated("mine", 2.0, "bound", control=None), ["compare"]),
        (lambda: elsewhere(simulated("mine", 2.0, "bound")), ["report"]),
    ],
)
def test_each_suggested_command_works(cli, result, commands):
    leaderboard.add(simulated("other", 1.0, "bound"))
    result, path = result(), Path("my result.json")
    result.save(path)
    lines = next_step("mine.py", result, path, leaderboard.rank(result), False).split("\n  or: ")
    assert [x.split()[1] for x in lines] == commands
    assert [cli(*shlex.split(x)[1:]).code for x in lines] == [0] * len(lines)


def test_a_new_file_is_suggested_under_a_free_name(cli):
    for _ in range(2):
        step = next_step("priority-list", simulated("x", 1.0, "bound"), Path("x.json"), {}, False)
        assert cli(*step.partition("ucbench ")[2].split()).code == 0


def test_a_site_elsewhere_leaves_the_working_folder_alone(cli, tmp_path):
    assert cli("leaderboard", "build", "--site", "site").code == 0
    assert [x.name for x in tmp_path.iterdir()] == ["site"]
    assert Path("site/tables.md").is_file() and Path("site/index.html").is_file()
