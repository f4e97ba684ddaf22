"""How soon `race` finds a small difference, and whether tuning on `score` pays."""

import runpy
import statistics
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ucbench
from benchmarks.figure import Figure, duration, timed

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SUITE = "synth200"
RACES, LEAST_RIGHT, BUDGET = 10, 0.9, 120.0
HANDICAP = 0.2
POOR = {"early_gap": 1e-6, "first_sweeps": 400, "core_units": 60, "hot": 1.0}
TRIALS, TIME_LIMIT = 40, 1.0

# Each finding is held back until the run has lasted longer by the handicap, column generation's
# time included. So the same work is done, and all of it is seen that much later.
_HANDICAPPED = """
import time

from ucbench.baselines.core_fixing import heuristic
from ucbench.harness.run.worker import _Reporter


def late(report):
    def wait_and_report(self, *finding):
        if episode := self.episode:
            slept = getattr(episode, "slept", 0.0)
            began = episode.elapsed
            time.sleep(max({handicap} * (began - slept) - slept, 0.0))
            episode.slept = slept + episode.elapsed - began
        report(self, *finding)

    return wait_and_report


_Reporter.schedule, _Reporter.prices = late(_Reporter.schedule), late(_Reporter.prices)
"""


def race(folder: Path, races: int = RACES, budget: float = BUDGET) -> Iterator[Figure]:
    """The handicapped side is B in one race, and A in the next."""
    folder.mkdir(parents=True, exist_ok=True)
    slow = folder / "handicapped.py"
    slow.write_text(_HANDICAPPED.format(handicap=HANDICAP), "utf-8")
    right, seconds, pairs, ratios = 0, [], [], []
    for k in range(races):
        sides = (slow, "core-fixing") if k % 2 else ("core-fixing", slow)
        taken, found = timed(partial(ucbench.race, *sides, SUITE, budget=budget, seed=10_000 * k))
        right += found.winner == "AB"[k % 2] and taken <= budget
        seconds.append(taken)
        pairs.append(len(found.pairs))
        ratios.append(1 / found.ratio if k % 2 else found.ratio)
    yield Figure(
        f"races of `core-fixing` against itself with {HANDICAP:.0%} more time, on `{SUITE}`",
        f"a median of {statistics.median(pairs):g} pairs in {duration(statistics.median(seconds))}"
        f", at a ratio of {statistics.median(ratios):.2f}",
        f"{right} of {races} right within {budget:g} s",
        f"{LEAST_RIGHT:.0%}",
        right >= LEAST_RIGHT * races,
    )


def tuning(trials: int = TRIALS, budget: float = BUDGET) -> Iterator[Figure]:
    """The study is the example's. The race draws its own instances."""
    example = runpy.run_path(str(EXAMPLES / "tune_with_optuna.py"))
    best = example["tune"](POOR, trials, SUITE, time_limit=TIME_LIMIT)
    rules = {"track": "bound", "time_limit": TIME_LIMIT, "budget": budget}
    found = ucbench.race("core-fixing", "core-fixing", SUITE, params_a=best, params_b=POOR, **rules)
    low, high = found.interval
    yield Figure(
        f"{trials} Optuna trials from poor parameters, raced against those on other instances",
        f"the poor ones' gap is {found.ratio:.2f} times as wide ({low:.2f} to {high:.2f})",
        {"A": "a win", "B": "a loss", None: "no winner"}[found.winner]
        + f" after {len(found.pairs)} pairs",
        "a win",
        found.winner == "A",
    )
