"""Scores: the value on made-up runs, and real workers with candidates that have faults."""

import math
import os
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ucbench
from tests.cli.conftest import cli  # noqa: F401
from tests.harness.support import BOUND, OPTIMUM, bound_track, tiny, wait_until, write
from ucbench import Run
from ucbench.harness.experiments import scoring
from ucbench.harness.experiments.scoring import WORST, total_value
from ucbench.harness.run import spares
from ucbench.results import reference
from ucbench.results.calibration import NOMINAL_SECONDS
from ucbench.results.records import TracePoint

RULES = bound_track(10.0)
GOOD = "def heuristic(obs): return [[1, 1, 1], [0, 1, 0]]"
DEEP = "def heuristic(obs): f0()\ndef f50(): 1 / 0\n"
DEEP += "".join(f"def f{k}(): f{k + 1}()\n" for k in range(50))


def run(*points, status="time_limit", **more):
    """A run that found these costs at these times, above a bound of 100."""
    trace = [TracePoint(seconds=t, iteration=0, cost=x, lower_bound=None) for t, x in points]
    figures = {"trace": trace, "cost": points[-1][1] if points else None, "lower_bound": 100}
    names = {"instance": "x", "fingerprint": "0", "track": "bound", "seed": 0}
    return Run(status=status, seconds=10, **names, **figures, **more)


def test_the_value_by_hand():
    """Half of the time has a gap of 100%, and half one of 4%."""
    assert total_value([run((5, 100 / 0.96))], RULES) == pytest.approx(0.2, rel=1e-3)
    twice_as_fast = run((2.5, 100 / 0.96), calibration_seconds=NOMINAL_SECONDS / 2)
    assert total_value([twice_as_fast], RULES) == pytest.approx(0.2, rel=1e-3)
    both = [run((0, 100 / 0.99)), run((0, 100 / 0.96))]
    assert total_value(both, RULES) == pytest.approx(0.02, rel=1e-3)


@given(st.floats(0, 9), st.floats(100, 1e4))
def test_the_value_is_smooth_in_cost_and_time_and_below_any_failure(seconds, cost):
    value = total_value([run((seconds, cost))], RULES)
    for worse in (run((seconds + 1e-3, cost)), run((seconds, cost * (1 + 1e-7)))):
        assert value < total_value([worse], RULES) < 1.02 * value + 1e-6
    perfect = [run((0, 100))] * 99
    assert value <= 1 < total_value([*perfect, run()], RULES)
    assert total_value([*perfect, run((0, 100), status="crashed")], RULES) > 1
    assert total_value([run()], RULES) < total_value([run((0, 100), status="crashed")], RULES)


@pytest.fixture
def score(tmp_path):
    def score(text, name="h.py", **options):
        return ucbench.score(write(tmp_path / name, text), instances=[tiny()], **options)

    return score


def test_a_good_candidate(score):
    found, gap = score(GOOD, time_limit=1000), 1 - BOUND / OPTIMUM
    assert found.value == pytest.approx(gap, rel=0.01) and not found.failed
    assert f"{gap:.3%} at 100 s" in found.feedback and "nothing new to propose" in found.feedback


@pytest.mark.parametrize(
    ("text", "options", "value", "words"),
    [
        ("def heuristic(obs:", {}, WORST, "line 1: SyntaxError"),
        ("\0", {}, WORST, "null bytes"),
        ("import absent", {}, WORST, "No module named 'absent'"),
        ("x = 1", {}, WORST, "defines no function"),
        ("def heuristic(): pass", {}, WORST, "cannot call"),
        ("import ucbench\nucbench.load_suite('absent')", {}, WORST, "absent"),
        ("def heuristic(obs, width=1): 1 / width", {"params": {"width": 0}}, WORST, "ZeroDivision"),
        ("def heuristic(obs): raise KeyError('\\x1b' * 10**4)", {}, WORST, "line 1, in heuristic"),
        (DEEP, {}, WORST, "line 1, in heuristic\n    def heuristic(obs): f0()"),
        (DEEP, {}, WORST, "1 / 0\nZeroDivisionError"),
        ("def heuristic(obs): pass", {}, 3, "it proposed none"),
        ("def heuristic(obs): return [[1, 1]]", {}, 3, "every proposal was rejected"),
        ("while True: pass", {"setup_limit": 0.2}, WORST, "took over 0.2 s"),
        ("def heuristic(obs):\n  while True: pass", {"time_limit": 0.1}, 3, "hangs"),
        ("import os\ndef heuristic(obs): os.abort()", {}, WORST, "SIGABRT"),
    ],
)
def test_no_fault_of_a_candidate_raises(score, text, options, value, words):
    found = score(text, **options)
    assert found.failed and found.value == pytest.approx(value)
    assert words in found.feedback and len(found.feedback) < 2000 and "\x1b" not in found.feedback


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"widht": 2}, "no parameter 'widht'"),
        ({"width": "2O"}, "takes a number, not '2O'"),
        ({"mode": "fsat"}, "mode=fsat cannot be used: KeyError"),
        ({"table": "absent.txt"}, "table=absent.txt cannot be used: FileNotFoundError"),
        ({"prices": "absent.json"}, "prices=absent.json cannot be used"),
    ],
)
def test_a_mistyped_option_is_an_error(score, params, words):
    text = """
        import numpy, ucbench
        def setup(suite, table=None, prices=None):
            table and numpy.loadtxt(table), prices and ucbench.read_prices(prices)
        def heuristic(obs, width=1, mode="fast"): {"fast": 1}[mode] + width
    """
    with pytest.raises(ucbench.InputError, match=words):
        score(text, params=params)


def test_a_file_that_is_no_heuristic_is_an_error(score):
    with pytest.raises(ucbench.InputError, match="defines no function"):
        score("{}", name="result.json")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("absent.py", "not a file"),
        ("core-fixng", "nor one of the baselines"),
        ("highs --suite synth2OO", "synth2OO"),
        ("broken.py --suite synth2OO", "synth2OO"),
        ("policy.py --suite synth10", "policy"),
        ("highs --split validaton", "validaton"),
        ("highs --time-limit 0", "time limit"),
        ("highs --instance absent.json", "absent.json"),
        ("highs --instance case.json", "highs cannot start: ImportError"),
    ],
)
def test_a_fault_of_the_caller_is_an_error(cli, monkeypatch, line, words):  # noqa: F811
    write(Path("broken.py"), "def heuristic(")
    write(Path("policy.py"), "def policy(obs): pass")
    broken = run(status="setup_failed", message="Traceback\nImportError")
    monkeypatch.setattr(scoring, "run_jobs", lambda *_: (x for x in [broken]))
    done = cli(f"score {line}")
    assert (done.code, done.out) == (2, "") and words in done.err


@pytest.mark.skipif(not spares.CAN_FORK, reason="needs fork")
def test_candidates_share_a_warm_process_but_leave_each_other_nothing(score, tmp_path):
    text = """
        import os, subprocess, sys, ucbench, helper
        print(os.getppid(), helper.VALUE, hasattr(ucbench, "mark"))
        ucbench.mark = True
        def heuristic(obs): pass
    """
    seen = []
    for value in (1, 2):
        write(tmp_path / "helper.py", f"VALUE = {value}")
        seen.append(score(text).runs[0].output.split())
    assert seen == [[seen[0][0], "1", "False"], [seen[0][0], "2", "False"]]

    sleep = [sys.executable, "-c", "import time; time.sleep(600)"]
    found = score(f"import subprocess\nprint(subprocess.Popen({sleep}).pid)\n{GOOD}")
    wait_until(lambda: not os.path.exists(f"/proc/{found.runs[0].output.strip()}/cwd"))  # noqa: PTH110


def test_the_command_runs_on_validation_with_shipped_bounds(cli, monkeypatch):  # noqa: F811
    monkeypatch.delattr(reference, "converge")
    found = cli("score priority-list --first 2 --json").json
    assert [x["instance"] for x in found["runs"]] == [f"synth200/validation/{k}" for k in range(2)]
    mean = math.prod(x["value"] for x in found["runs"]) ** (1 / 2)
    assert found["value"] == pytest.approx(mean, rel=1e-3) and not found["failed"]
