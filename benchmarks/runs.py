"""Evaluations on a suite's mini split that several parts share, and what they read off them."""

import math
from pathlib import Path

import numpy as np

import ucbench
from benchmarks.figure import Figure, duration
from ucbench.results.metrics import bootstrap_interval

OURS = "core-fixing"


def runs_of(name: str, suite: str, folder: Path, workers: int, **options: object) -> list:
    """The runs of a baseline, in the order of their instances. They resume from `folder`."""
    out = folder / "-".join([suite, name, *map(str, options.values())]).replace(" ", "")
    result = ucbench.evaluate(
        name, suite, "mini", out=f"{out}.json", workers=workers, control=False, **options
    )
    return sorted(result.runs, key=lambda run: int(run.instance.rpartition("/")[2]))


def proofs(suite: str, tolerance: float, least: int, folder: Path, workers: int) -> Figure:
    """On how many instances `core-fixing` proves the tolerance within a minute."""
    options = {"track": "tolerance", "tolerances": (tolerance,), "time_limit": 60}
    runs = runs_of(OURS, suite, folder, workers, **options)
    times = sorted(run.seconds for run in runs if run.status == "solved")
    what = f"{OURS} proves {tolerance:.0%} within 60 s, {suite} mini"
    count, target = f"{len(times)} of {len(runs)}", f"{least} of {len(runs)}"
    return Figure(what, ", ".join(map(duration, times)), count, target, len(times) >= least)


def saving(what: str, ours: list, theirs: list) -> Figure:
    """The mean share of their cost that ours saves. Its paired 95% interval must exclude zero.

    A run of theirs without a schedule counts as a saving of 100%, as it does on the boards.
    """
    pairs = zip(ours, theirs, strict=True)
    saved = np.array([1 - (a.cost or math.inf) / (b.cost or math.inf) for a, b in pairs])
    low, high = bootstrap_interval(saved, [run.instance for run in ours])
    measured = f"{low:.2%} to {high:.2%}"
    if missing := sum(run.cost is None for run in theirs):
        measured += f", with {missing} runs that found no schedule"
    return Figure(what, measured, f"{saved.mean():.2%} lower", "lower", low > 0)
