"""Where the PPO agents of examples/ppo land, with the weights that are kept beside them."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

import ucbench
from benchmarks.figure import Figure
from benchmarks.policies import FRESH, SYNTH, operated, regret_difference
from ucbench.env import PlannerActions, as_policy

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "ppo"
WEEKS = 40
_EFFORT = 100  # of the planner, as in planner_agent.py and rolling-reserve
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
        regret = regret_difference(evaluated(a), evaluated(b))
        low, high = (100 * end for end in regret.interval)
        yield Figure(
            f"the regret of {a} against {b}, on {weeks} fresh weeks",
            f"{regret.a:.2%} against {regret.b:.2%}",
            f"{100 * regret.difference:+.2f} points ({low:+.2f} to {high:+.2f})",
            *(("lower", regret.difference < 0) if (a, b) == _TARGET else ()),
        )


def _evaluated(folder: Path, weeks: int, name: str) -> ucbench.Result:
    return operated(_policy(name), Path(name).stem, SYNTH, weeks, FRESH, folder)


def _policy(name: str) -> Any:
    """The untrained agent is that of planner_agent.py, whose actions begin at 0."""
    if name == "untrained":
        env = PlannerActions(gymnasium.make("ucbench/Operation-v0"), effort=_EFFORT)
        return as_policy(lambda _: np.zeros(3), env)
    return EXAMPLES / name if name.endswith(".py") else name
