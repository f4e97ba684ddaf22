"""The command itself, killed and interrupted."""

import json
import os
import signal
import sys
import time

import pytest

import ucbench
from tests.harness.support import PATIENCE, wait_until, write

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="signals and watches processes")

# Each run logs its start and its end. At the point that TRAP names, it starts a child and waits.
HEURISTIC = """
    import os, subprocess, time
    from pathlib import Path
    import numpy as np

    OUTPUTS = ["$TRAP"]

    def reach(point):
        with open("log", "a") as log:
            print(point, file=log)
        if point == os.environ["TRAP"]:
            subprocess.Popen(["sleep", "600"], start_new_session=True)
            Path("trapped").touch()
            time.sleep(600)

    def setup(suite):
        reach("setup")

    class Heuristic:
        def __init__(self, note):
            self.note, self.done = note, False

        def __call__(self, obs):
            if not self.done:
                self.done, name = True, obs.instance.name[-1]
                print(self.note)
                yield np.ones(obs.instance.shape)
                reach(name)
"""
# As `python -m ucbench`, but killed between writing the file's new content and renaming it.
DIES_WHILE_SAVING = """
import os, pathlib, signal
from ucbench.cli.app import main
rename = pathlib.Path.replace
def die(self, target):
    return os.kill(os.getpid(), signal.SIGKILL) if target.name == "r.json" else rename(self, target)
pathlib.Path.replace = die
main()
"""


@pytest.fixture
def start(tmp_path, family):
    file = write(tmp_path / "a folder" / "my heuristic.py", HEURISTIC)
    arguments = ["evaluate", file, "--track", "bound", "--param", "note=a b", "--seed", 5]
    arguments += [f"--instance=synth10/test/{k}" for k in range(4)]

    def start(*more, trap="", program=("-m", "ucbench")):
        (tmp_path / "trapped").unlink(missing_ok=True)
        process = family.start(
            *program, *arguments, *more, env={"TRAP": trap}, cwd=tmp_path, start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )  # fmt: skip
        if trap:
            wait_until(lambda: (tmp_path / "trapped").exists() or process.poll() is not None)
            assert process.poll() is None, process.communicate()[1]
        return process

    return start


def test_after_kills_at_several_points_every_run_is_there_once(start, family, tmp_path):
    out = tmp_path / "out" / "r.json"

    def kill(process):
        process.kill()
        process.communicate()
        wait_until(lambda: not family.alive(), 20)
        return ucbench.load_result(out).runs if out.exists() else []

    assert kill(start("--out", out, trap="setup")) == []

    first = start("--out", out, trap="1")
    with pytest.raises(ucbench.InputError, match="another ucbench process"):
        ucbench.evaluate("highs", "synth10", out=out)
    (kept,) = kill(first)

    saving = start("--out", out, program=["-c", DIES_WHILE_SAVING])
    assert saving.wait(PATIENCE) == -signal.SIGKILL
    assert kill(saving) == [kept]

    last = start("--out", out, "--workers", 2, "--json")
    printed = json.loads(last.communicate(timeout=PATIENCE)[0])
    runs = ucbench.load_result(out).runs
    assert (last.returncode, len(printed["runs"]), runs[0]) == (0, 4, kept)
    assert [(x.instance[-1], x.seed, x.output) for x in runs] == [(k, 5, "a b\n") for k in "0123"]
    started = [x for x in (tmp_path / "log").read_text().split() if x != "setup"]
    assert sorted(started) == list("011123")
    assert (list(out.parent.iterdir()), family.alive()) == ([out], [])


def test_a_signal_stops_promptly_and_the_same_command_resumes(start, family):
    stop_by(signal.SIGINT, start(trap="1"), family, 130, "1 of 4 runs saved")
    errors = stop_by(signal.SIGTERM, start(trap="2"), family, 143, "2 of 4 runs saved")
    assert "1 are reused" in errors


def stop_by(stop, process, family, code, words):
    began = time.perf_counter()
    os.killpg(process.pid, stop)
    _, errors = process.communicate(timeout=PATIENCE)
    assert time.perf_counter() - began < 10  # the run's limit is 30 s
    assert (process.returncode, family.alive()) == (code, [])
    assert words in errors and "again to resume" in errors
    assert "Traceback" not in errors
    return errors


def test_the_simplest_heuristic_runs_end_to_end(tmp_path):
    text = '''
        import numpy as np
        import ucbench

        def heuristic(obs: ucbench.Observation):
            """Keep what the master problem has decided; let the solver settle the rest."""
            x = obs.fractional
            return np.where(x > 0.999, 1, np.where(x < 0.001, 0, ucbench.FREE))
    '''
    options = {"first": 1, "track": "tolerance", "tolerances": [0.05], "control": False}
    (run,) = ucbench.evaluate(write(tmp_path / "h.py", text), "synth20", **options).runs
    instance = ucbench.load_instance(run.instance)
    schedule = ucbench.dispatch(instance, run.commitment_array())
    assert run.status == "solved" and run.cpu_seconds > 0
    assert 0.95 * run.cost <= ucbench.check(instance, schedule).cost <= run.cost * (1 + 1e-9)
    assert ucbench.price(instance, run.prices.to_prices()).lower_bound >= 0.95 * run.cost
