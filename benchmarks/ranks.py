"""How far a rank can be trusted: the spread of repeated times, and the control's false alarms."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

import ucbench
from benchmarks.figure import Figure
from ucbench import leaderboard
from ucbench.harness.backends.local import suite_info
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.referee import Referee
from ucbench.harness.run.scorecard import Job
from ucbench.results.tracks import make_protocol

MOST_SPREAD = 0.05
REPEATS, INSTANCES = 12, 10
_LOAD = """
import ucbench
instance = ucbench.load_instance("synth1000/validation/0")
ucbench.bound(instance)
print(flush=True)
while True:
    ucbench.bound(instance)
"""


@contextmanager
def _other_core_busy() -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", _LOAD], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            yield
        finally:
            process.kill()


def _repeats() -> np.ndarray:
    """Raw and calibrated seconds, by instance and repeat, of the same runs."""
    suite = ucbench.load_suite("synth1000")
    copies = [suite.instance("validation", k) for _ in range(REPEATS) for k in range(INSTANCES)]
    seconds = []
    with Referee(find_source("core-fixing")) as referee:
        for instance in copies:
            job = Job(instance, make_protocol("tolerance", suite.tolerances))
            run = referee.run(job, suite_info(instance))[0]
            seconds.append((run.seconds, run.calibrated_seconds))
    return np.reshape(seconds, (REPEATS, INSTANCES, 2)).T


def calibration() -> Iterator[Figure]:
    """A spread is the standard deviation of repeats over their mean.

    A board's figure is a mean over ten instances. One run's spread is averaged over the instances.
    """
    idle = _repeats()
    with _other_core_busy():
        busy = _repeats()
    cases = {"idle": idle, "busy": busy, "idle or busy": np.concatenate([idle, busy], axis=2)}
    for name, seconds in cases.items():
        for figure, x in (("a board's time", seconds.mean(axis=1)[:, None]), ("a run's", seconds)):
            raw, calibrated = (x.std(axis=2, ddof=1) / x.mean(axis=2)).mean(axis=1)
            what = f"the spread of {figure}, with the other core {name}"
            result, met = f"{calibrated:.1%} calibrated", bool(calibrated < MOST_SPREAD)
            yield Figure(what, f"{raw:.1%} raw", result, f"{MOST_SPREAD:.0%}", met)


def _alarms(what: str, controls: list) -> Figure:
    draws = [x.passed for control in controls for x in control.trials if x.fresh is not None]
    alarms = sum(not control.passed for control in controls)
    measured = f"{draws.count(False)} of {len(draws)} draws missed"
    return Figure(what, measured, f"{alarms} of {len(controls)}", "none", not alarms)


def control() -> Iterator[Figure]:
    quick = partial(ucbench.evaluate, quick=True)
    controls = [quick(name).control for name in ucbench.list_baselines()]
    yield _alarms("false alarms of the control, each baseline with --quick", controls)
    entries = [x.entry for board in leaderboard.boards() for x in board.contenders]
    yield _alarms("the same, among the entries", [x.control for x in entries if x.control])
