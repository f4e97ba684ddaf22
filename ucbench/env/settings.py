"""The environment's options, and the reward that follows from them."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from numbers import Integral, Real
from typing import ParamSpec

from ucbench.errors import InputError

_P = ParamSpec("_P")


@dataclass(frozen=True)
class EpisodeSettings:
    """The limits of an episode, and what its steps earn. `UnitCommitmentEnv` describes each."""

    tolerance: float
    max_steps: int = 100
    time_limit: float | None = None
    node_limit: int = 1
    reward: str = "linear"
    step_cost: float = 0.0
    proposal_cost: float = 0.0
    time_cost: float = 0.0

    def __post_init__(self) -> None:
        if not (is_number(self.tolerance) and 0 < self.tolerance < 1):
            self._refuse("tolerance", "a share above 0 and below 1, such as 0.001")
        for name in ("max_steps", "node_limit"):
            value = getattr(self, name)
            if not (is_number(value) and isinstance(value, Integral) and 1 <= int(value) < 2**31):
                self._refuse(name, "a whole number from 1 to 2**31 - 1")
            object.__setattr__(self, name, int(value))
        if self.time_limit is not None and not (is_number(self.time_limit) and self.time_limit > 0):
            self._refuse("time_limit", "a number of seconds above 0, or None")
        if self.reward not in ("linear", "log"):
            self._refuse("reward", "'linear' or 'log'")
        for name in ("step_cost", "proposal_cost", "time_cost"):
            if not (is_number(getattr(self, name)) and 0 <= getattr(self, name) < math.inf):
                self._refuse(name, "a finite number, 0 or more")

    def _refuse(self, name: str, wanted: str) -> None:
        raise InputError(f"{name} must be {wanted}, not {getattr(self, name)!r}")

    @property
    def uses_clock(self) -> bool:
        return self.time_limit is not None or self.time_cost > 0

    def closed(self, gap: float) -> float:
        """What the rewards sum to, before costs, once the gap is down to `gap`.

        >>> linear, log = EpisodeSettings(0.01), EpisodeSettings(0.0625, reward="log")
        >>> linear.closed(0.25), log.closed(0.25)
        (0.75, 0.5)
        """
        if self.reward == "linear":
            return 1 - gap
        return math.log(max(gap, self.tolerance)) / math.log(self.tolerance)

    def cost(self, proposed: bool, seconds: float) -> float:
        """What one step costs."""
        return self.step_cost + self.proposal_cost * proposed + self.time_cost * seconds


def refusing_unknown_options(method: Callable[_P, None]) -> Callable[_P, None]:
    """Make a misspelt keyword an `InputError` that lists the right ones, as any bad option is."""
    known = list(inspect.signature(method).parameters)[1:]

    @wraps(method)
    def checked(*arguments: _P.args, **options: _P.kwargs) -> None:
        if unknown := [name for name in options if name not in known]:
            raise InputError(f"there is no option {unknown[0]!r}: use {', '.join(known)}")
        method(*arguments, **options)

    return checked


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
