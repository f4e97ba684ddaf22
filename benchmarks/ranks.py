"""How far a rank can be trusted: a copy's rank, the clock's spread, and the control's alarms."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

import ucbench
from benchmarks.figure import Figure
from ucbench.harness.heuristic.source import find_source
from ucbench.leaderboard.comparing import contenders_of
from ucbench.leaderboard.ranking import standings
from ucbench.results import calibration

TRIES, LEAST_SHARED = 10, 9
SUITE, INSTANCES = "synth200", 10
_CHOSEN = "the mean of the latest readings"
# Each gives the runs' calibrations, from those that they had and from the reading before each.
_METHODS: dict[str, Callable[[list[float], list[float]], list[float]]] = {
    _CHOSEN: lambda pooled, own: pooled,
    "each run's own reading": lambda pooled, own: own,
    "no calibration": lambda pooled, own: [calibration.NOMINAL_SECONDS] * len(own),
}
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


def _by_each_method(heuristic: str | Path) -> dict[str, ucbench.Result]:
    """One evaluation, as each method of calibration would have counted it."""
    own: list[float] = []

    def noting(read: Callable[[], float] = calibration.time_fixed_job) -> float:
        own.append(read())
        return own[-1]

    with mock.patch.object(calibration, "time_fixed_job", noting):
        result = ucbench.evaluate(
            heuristic, SUITE, "validation", first=INSTANCES, track="tolerance"
        )
    pooled, found = [run.calibration_seconds for run in result.runs], {}
    for name, method in _METHODS.items():
        timed = zip(result.runs, method(pooled, own), strict=True)
        runs = [run.model_copy(update={"calibration_seconds": x}) for run, x in timed]
        found[name] = result.model_copy(update={"runs": runs})
    return found


def _share_a_rank(*results: ucbench.Result) -> bool:
    """False too if either is unranked."""
    rows = standings([contenders_of(result)["tolerance"] for result in results])
    return all(row.rank == 1 for row in rows)


def copy(folder: Path) -> Iterator[Figure]:
    """All the originals are evaluated first, and then all the copies.

    The spread is the standard deviation of the evaluations' mean times, over their mean.
    """
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / "copy_of_core_fixing.py"
    file.write_text("from ucbench.baselines.core_fixing import *\n", "utf-8")
    originals = [_by_each_method("core-fixing") for _ in range(TRIES)]
    with _other_core_busy():
        copies = [_by_each_method(file) for _ in range(TRIES)]
    for name in _METHODS:
        pairs = [(a[name], b[name]) for a, b in zip(originals, copies, strict=True)]
        shared = sum(_share_a_rank(*pair) for pair in pairs)
        times = np.array([[_mean_time(result) for result in pair] for pair in pairs])
        idle, busy = times.mean(axis=0)
        starved = sum("starved" in run.flags for pair in pairs for x in pair for run in x.runs)
        yield Figure(
            f"a later copy of `core-fixing`, with the other core busy, by {name}",
            f"{busy / idle:.2f} times as long; spread {times.std(ddof=1) / times.mean():.1%}; "
            f"{starved} runs starved",
            f"shares its rank in {shared} of {TRIES}",
            *((f"{LEAST_SHARED} of {TRIES}", shared >= LEAST_SHARED) if name == _CHOSEN else ()),
        )


def _mean_time(result: ucbench.Result) -> float:
    return float(np.mean([run.calibrated_seconds for run in result.runs]))


def control() -> Iterator[Figure]:
    """Entries would show no false alarm, since a result that has had one cannot be entered."""
    names = [name for name in ucbench.list_baselines() if not find_source(name).is_policy]
    controls = [ucbench.evaluate(name, quick=True).control for name in names]
    draws = [x.passed for each in controls for x in each.trials if x.fresh is not None]
    alarms = sum(not each.passed for each in controls)
    yield Figure(
        "false alarms of the control, each baseline with --quick",
        f"{draws.count(False)} of {len(draws)} draws missed",
        f"{alarms} of {len(controls)}",
        "none",
        not alarms,
    )
