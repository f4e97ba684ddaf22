"""The wrapper in which an agent says how careful to be, and the planner commits the units."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from ucbench.env.operation_environment import OperationEnv
from ucbench.errors import InputError
from ucbench.operation.planner.planner import EFFORT, Planner
from ucbench.problem import Schedule
from ucbench.problem.arrays import numbers


class PlannerActions(gymnasium.ActionWrapper, gymnasium.utils.RecordConstructorArgs):
    """An action scales the risk at each of a few chances, and `Planner` plans for that risk.

    Each value runs from -1, for no risk, through 0, for ``obs.risk(chance, lead)``, to 1, for twice
    as much. Values beyond that range are clipped.

    Parameters
    ----------
    env
        One environment of operation, with no other wrapper of its actions.
    chances, lead
        As for `PolicyObservation.risk`. Each chance is below 0.5.
    effort
        The planner's. A step takes about as long as its plan.
    """

    def __init__(
        self,
        env: gymnasium.Env,
        chances: Sequence[float] = (0.1, 0.01, 0.001),
        lead: int = 2,
        effort: int = EFFORT,
    ) -> None:
        if not isinstance(env, gymnasium.Env) or not isinstance(env.unwrapped, OperationEnv):
            raise InputError(f"PlannerActions wraps one environment of operation, not {env}")
        if env.action_space != env.unwrapped.action_space:
            raise InputError("apply PlannerActions before other wrappers of actions")
        gymnasium.utils.RecordConstructorArgs.__init__(
            self, chances=chances, lead=lead, effort=effort
        )
        gymnasium.ActionWrapper.__init__(self, env)
        self.chances, self.lead = tuple(numbers(chances, "chances").ravel().tolist()), lead
        if not 0 < len(self.chances) == len({x for x in self.chances if 0 < x < 0.5}):
            raise InputError(f"chances must be different numbers between 0 and 0.5, not {chances}")
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.chances),), np.float32)
        self._planner = Planner(effort)

    def action(self, action: Any) -> Schedule:
        """The plan of the present window.

        Parameters
        ----------
        action
            A value for each chance.
        """
        factors = 1 + numbers(action, "an action").clip(-1, 1)
        if factors.shape != self.action_space.shape or np.isnan(factors).any():
            raise InputError(f"an action has a number for each of the chances {self.chances}")
        obs = self.env.get_wrapper_attr("run")
        if obs.period == 0:
            self._planner = Planner(self._planner.effort, obs.rng)
        risk = {
            chance: factor * obs.risk(chance, self.lead)
            for chance, factor in zip(self.chances, factors, strict=True)
        }
        return self._planner.plan(obs.window(), risk)
