"""What the policies pay, in pairs on the same weeks, and how much of their time they need."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ucbench
from benchmarks.figure import Figure
from ucbench.display.table import counted
from ucbench.results.metrics import interval_text
from ucbench.suites.operation import WEEK_SECONDS

SYNTH, RTS = "synth-operation", "rts-operation"
_WEEKS, _REAL_WEEKS, FRESH = 100, 7, 1
_NO_HURRY = 600.0  # seconds a week: the costs of these policies do not depend on the clock


def operated(
    policy: Any, name: str, suite: str, weeks: int, fresh: int | None, folder: Path
) -> ucbench.Result:
    """The first `weeks` of ``validation``, resumed from a file that `name` names in `folder`."""
    result = ucbench.evaluate(
        policy,
        suite,
        "validation",
        first=weeks,
        fresh=fresh,
        time_limit=_NO_HURRY,
        control=False,
        out=folder / f"{name}-{suite}-{weeks}-{fresh or 0}.json",
    )
    if failed := [run for run in result.runs if run.status != "operated"]:
        raise RuntimeError(f"{name} failed on {failed[0].instance}: {failed[0].message}")
    return result


def regret_difference(a: ucbench.Result, b: ucbench.Result) -> ucbench.leaderboard.Difference:
    return ucbench.compare(a, b)["operate"].differences[0]


def _pair(
    ours: str, theirs: str, suite: str, folder: Path, fresh: int | None = None
) -> tuple[ucbench.leaderboard.Difference, str]:
    """The two regrets on the first validation weeks, and the same in words."""
    count = min(_WEEKS, ucbench.load_suite(suite).size("validation"))
    x = regret_difference(*(operated(k, k, suite, count, fresh, folder) for k in (ours, theirs)))
    weeks = counted(count, "fresh week" if fresh else "week")
    return x, f"{x.a:.2%} against {x.b:.2%} on {weeks} of {suite}"


def _gain(x: ucbench.leaderboard.Difference) -> str:
    return f"{x.difference:+.2%} ({interval_text(x.interval, '+.2%')}), {x.wins}-{x.losses} weeks"


def _is_clear(x: ucbench.leaderboard.Difference) -> bool:
    return x.interval is not None and x.interval[1] < 0


def hand_made(folder: Path) -> Iterator[Figure]:
    for rival in ("rolling-reserve", "rolling-scenarios"):
        x, measured = _pair("rolling-core", rival, SYNTH, folder)
        what = f"the regret of rolling-core, against {rival}"
        yield Figure(what, measured, _gain(x), "lower, clear of zero", _is_clear(x))


def learned(folder: Path) -> Iterator[Figure]:
    what = "the regret of learned-policy, against rolling-core"
    x, measured = _pair("learned-policy", "rolling-core", SYNTH, folder, FRESH)
    met = x.a <= 0.9 * x.b and _is_clear(x)
    yield Figure(what, measured, _gain(x), "lower by a tenth, clear of zero", met)
    x, measured = _pair("learned-policy", "rolling-core", RTS, folder)
    yield Figure(what, measured, _gain(x), "no higher", x.difference <= 0)


def week_time() -> Iterator[Figure]:
    for suite in (RTS, f"{RTS}-storage"):
        runs = ucbench.evaluate("rolling-core", suite, "validation", first=_REAL_WEEKS).runs
        longest = max(run.calibrated_seconds or run.seconds for run in runs)
        measured, share = f"{longest:.1f} calibrated s of {WEEK_SECONDS:g}", longest / WEEK_SECONDS
        what = f"the longest of {len(runs)} weeks of rolling-core on {suite}, against the limit"
        yield Figure(what, measured, f"{share:.0%}", "at most half", share <= 0.5)
