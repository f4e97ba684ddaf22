"""`learned-core` against `core-fixing`, through the harness, and how fast training data loads."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import stdtrit

import ucbench
from benchmarks.figure import Figure, duration, speed_up
from ucbench.results.tracks import TRACKS

GUIDES = ("prices", "cells", "rows", "hedge")
FRESH = 7
TOLERANCE, GRID_SECONDS, WIND_SECONDS = 0.001, 3.0, 10.0
MOST_INSTANCES = 10  # of a split other than mini
BATCH_SIZE, PASSES, SLOWEST_PASS = 32, 3, 2


@dataclass(frozen=True)
class Case:
    """Some instances, and the one guide that `learned-core` keeps, if it is not to have all."""

    suite: str
    split: str = "mini"
    fresh: int | None = None
    only: str | None = None

    def __str__(self) -> str:
        words = [f"{self.suite} {self.split}"]
        if self.fresh is not None:
            words.append("fresh")
        if self.only:
            words.append(f"{self.only} alone")
        return ", ".join(words)

    def results(self, folder: Path, track: str, **options: Any) -> list[ucbench.Result]:
        """Those of `learned-core` and of `core-fixing`."""
        folder /= f"learning-{self.suite}-{self.split}-{self.fresh}-{track}"
        off = {name: "off" for name in GUIDES if self.only not in (None, name)}
        options |= {"track": track, "fresh": self.fresh, "control": False}
        if self.split != "mini":
            options["first"] = MOST_INSTANCES
        run = partial(ucbench.evaluate, suite=self.suite, split=self.split, **options)
        return [
            run("learned-core", params=off, out=folder / f"learned-{self.only or 'all'}.json"),
            run("core-fixing", out=folder / "core-fixing.json"),
        ]


def times(folder: Path, cases: Sequence[Case], target: float | None = None) -> Iterator[Figure]:
    """Mean seconds to a proven 0.1%."""
    for case in cases:
        ours, theirs = (
            result.summary["tolerance"]["tolerances"][f"{TOLERANCE:g}"]
            for result in case.results(folder, "tolerance")
        )
        what = f"learned-core to 0.1%, {case}"
        if ours["solved"] != theirs["solved"] or not ours["solved"]:
            solved = f"{ours['solved']} solved against {theirs['solved']}"
            met = None if target is None else ours["solved"] > theirs["solved"]
            yield Figure(what, solved, "not comparable", f"{target} times" if target else "", met)
        else:
            yield speed_up(what, ours["mean_seconds"], theirs["mean_seconds"], target)


def grid_cost(folder: Path, case: Case) -> Iterator[Figure]:
    """The mean cost after 3 s, with the 95% interval of the paired differences."""
    ours, theirs = (
        np.array([run.cost for run in sorted(result.runs, key=lambda x: x.instance)], float)
        for result in case.results(folder, "bound", time_limit=GRID_SECONDS)
    )
    what, target = f"learned-core's cost at 3 s, {case}", "" if case.only else "below zero"
    change = (ours - theirs) / theirs.mean()
    if np.isnan(change).any():
        found = f"{np.isfinite(ours).sum()} schedules against {np.isfinite(theirs).sum()}"
        yield Figure(what, found, "not comparable", target, False if target else None)
        return
    low, high = _interval(change)
    measured = f"{ours.mean():,.0f} against {theirs.mean():,.0f}"
    result = f"{change.mean():+.3%}, from {low:+.3%} to {high:+.3%}"
    yield Figure(what, measured, result, target, bool(high < 0) if target else None)


def wind_score(folder: Path, case: Case) -> Iterator[Figure]:
    """The value that `ucbench.score` gives, with the 95% interval of the paired ratios."""
    ours, theirs = (
        np.log(
            [
                TRACKS["bound"].score(run, x.protocols["bound"])
                for run in sorted(x.runs, key=lambda x: x.instance)
            ]
        )
        for x in case.results(folder, "bound", time_limit=WIND_SECONDS)
    )
    low, high = np.expm1(_interval(ours - theirs))
    measured = f"{np.exp(ours.mean()):.3%} against {np.exp(theirs.mean()):.3%}"
    result = f"{np.expm1((ours - theirs).mean()):+.1%}, from {low:+.1%} to {high:+.1%}"
    what, target = f"learned-core's score over 10 s, {case}", "" if case.only else "below zero"
    yield Figure(what, measured, result, target, bool(high < 0) if target else None)


def loading(suite: str) -> Iterator[Figure]:
    """The processor time of `load_dataset`, and of shuffled passes over the training `tensors`."""
    import datasets  # noqa: F401 (importing is not to be timed)
    from torch.utils.data import DataLoader

    def one_pass(samples: Any) -> float:
        began = time.process_time()
        for _ in DataLoader(samples, BATCH_SIZE, shuffle=True):
            pass
        return time.process_time() - began

    ucbench.learn.tensors(suite, rows=1)[0]  # nor is compiling
    began = time.process_time()
    count = sum(ucbench.load_dataset(suite).num_rows.values())
    yield Figure(f"load_dataset, {suite}", f"{count} rows", duration(time.process_time() - began))

    what, began = f"pass over the tensors of {suite}", time.process_time()
    one_pass(samples := ucbench.learn.tensors(suite))
    seconds = time.process_time() - began
    yield Figure(f"first {what}", f"{len(samples):,} samples", duration(seconds))

    sides = samples, [samples[k] for k in range(len(samples))]
    ours, listed = np.min([list(map(one_pass, sides)) for _ in range(PASSES)], axis=0)
    measured = f"{duration(ours)} against {duration(listed)}"
    result, target = f"{ours / listed:.2f} times as long", f"at most {SLOWEST_PASS} times"
    met = bool(ours <= SLOWEST_PASS * listed)
    yield Figure(f"second {what}, against a list", measured, result, target, met)


def _interval(changes: np.ndarray) -> tuple[float, float]:
    half = stdtrit(len(changes) - 1, 0.975) * changes.std(ddof=1) / np.sqrt(len(changes))
    return changes.mean() - half, changes.mean() + half


def parts(folder: Path) -> dict[str, Callable[[], Iterator[Figure]]]:
    """Each takes a few minutes at most."""

    def timed(*cases: Case, target: float | None = None) -> Callable[[], Iterator[Figure]]:
        return partial(times, folder, cases, target)

    return {
        "learned-gb200": timed(Case("gb200"), Case("gb200", fresh=FRESH), target=1.5),
        "learned-gb1000": timed(Case("gb1000"), Case("gb1000", fresh=FRESH), target=1.5),
        "learned-week": timed(Case("gb200-week"), Case("gb200-week", fresh=FRESH), target=2),
        "learned-rts": partial(grid_cost, folder, Case("rts")),
        "learned-rts-fresh": partial(grid_cost, folder, Case("rts", fresh=FRESH)),
        "learned-wind": partial(wind_score, folder, Case("rts-wind")),
        "learned-wind-fresh": partial(wind_score, folder, Case("rts-wind", fresh=FRESH)),
        "learned-shift": timed(Case("gb200", "shift"), Case("gb200", "shift", FRESH)),
        "learned-unseen": timed(Case("gb600"), Case("gb600", fresh=FRESH)),
        "ablation": timed(Case("gb200", only="prices"), Case("gb200", only="cells")),
        "tensors-wind": partial(loading, "rts-wind"),
        "tensors-weeks": partial(loading, "synth-operation"),
    }
