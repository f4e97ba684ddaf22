"""Where the PPO agents of examples/ppo land, with the weights that are kept beside them."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import ucbench
from benchmarks.figure import Figure
from ucbench.env import PlannerActions, as_policy

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "ppo"
WEEKS, FRESH = 40, 1
_EFFORT = 100  # of the planner, as in planner_agent.py and rolling-reserve
_AMPLE = 600.0  # seconds for a week, so that a busy machine changes no cost
_PAIRS = (
    ("unit_agent.py", "priority-policy"),
    ("unit_agent.py", "rolling-reserve"),
    ("planner_agent.py", "rolling-reserve"),
    ("untrained", "rolling-reserve"),
    ("planner_agent.py", "untrained"),
)
_TARGET = ("planner_agent.py", "rolling-reserve")


def regrets(folder: Path, weeks: int = WEEKS) -> Iterator[Figure]:
    """All operate the same fresh weeks, which no training has seen."""
    folder.mkdir(parents=True, exist_ok=True)
    evaluated = cache(partial(_evaluated, folder, weeks))
    for a, b in _PAIRS:
        regret = ucbench.compare(evaluated(a), evaluated(b))["operate"].differences[0]
        low, high = (100 * end for end in regret.interval)
        yield Figure(
            f"the regret of {a} against {b}, on {weeks} fresh weeks",
            f"{regret.a:.2%} against {regret.b:.2%}",
            f"{100 * regret.difference:+.2f} points ({low:+.2f} to {high:+.2f})",
            *(("lower", regret.difference < 0) if (a, b) == _TARGET else ()),
        )


def _evaluated(folder: Path, weeks: int, name: str) -> ucbench.Result:
    result = ucbench.evaluate(
        _policy(name),
        "synth-operation",
        "validation",
        first=weeks,
        fresh=FRESH,
        time_limit=_AMPLE,
        control=False,
        out=folder / f"agents-{Path(name).stem}-{weeks}.json",
    )
    if failed := [run for run in result.runs if run.status != "operated"]:
        raise RuntimeError(f"{name} failed on {failed[0].instance}: {failed[0].message}")
    return result


def _policy(name: str) -> Any:
    """The untrained agent is that of planner_agent.py, whose actions begin at 0."""
    if name == "untrained":
        env = PlannerActions(gymnasium.make("ucbench/Operation-v0"), effort=_EFFORT)
        return as_policy(lambda _: np.zeros(3), env)
    return EXAMPLES / name if name.endswith(".py") else name
