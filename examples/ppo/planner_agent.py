"""PPO says how much risk to plan for, and the planner commits the units.

python examples/ppo/planner_agent.py mine.safetensors
ucbench evaluate examples/ppo/planner_agent.py --param weights=mine.safetensors
"""

from functools import partial
from pathlib import Path

import gymnasium
import torch
from features import summary
from stable_baselines3 import PPO
from stable_baselines3.ppo import MlpPolicy
from torch import nn
from training import ENV_ID, Weeks, main, seeing
from weights import load_weights

import ucbench
from ucbench.env import PlannerActions, as_policy

TRAINED = str(Path(__file__).with_suffix(".safetensors"))
STEPS = 80_000
EFFORT, TRAINING_EFFORT = 100, 10  # the planner's: that of rolling-reserve, and less for speed
WEATHER = [0, -6, -4, -3, -2]  # of the summary: the net load, its rise, and the three of the wind
loaded = {}


class Weather(nn.Module):
    def forward(self, seen: torch.Tensor) -> torch.Tensor:
        return seen[:, WEATHER]


class Network(MlpPolicy):
    """The actor is linear in the weather, since so few steps cannot fit more. It starts at 0."""

    def __init__(self, *args, **options) -> None:
        super().__init__(*args, log_std_init=-1.0, **options)

    def _build_mlp_extractor(self) -> None:
        super()._build_mlp_extractor()
        self.mlp_extractor.policy_net, self.mlp_extractor.latent_dim_pi = Weather(), len(WEATHER)


def make_model(suite: str, n_weeks: int, seed: int) -> PPO:
    planning = partial(PlannerActions, effort=TRAINING_EFFORT)
    options = {"suite": suite, "n_instances": n_weeks, "wrappers": [planning]}
    env = gymnasium.make_vec(ENV_ID, min(n_weeks, 48), "sync", **options)
    return PPO(
        Network,
        Weeks(env, summary, suite, n_weeks),
        n_steps=42,
        batch_size=6 * env.num_envs,
        n_epochs=6,
        learning_rate=lambda left: 3e-3 * left,
        gamma=0.93,
        gae_lambda=0.8,
        seed=seed,
        device="cpu",
    )


def setup(suite: ucbench.SuiteInfo, weights: str = TRAINED) -> None:
    env = seeing(PlannerActions(gymnasium.make(ENV_ID, suite=suite.name), effort=EFFORT), summary)
    network = Network(env.observation_space, env.action_space, lambda _: 0.0)
    loaded["policy"] = as_policy(load_weights(network, weights), env, deterministic=True)


def policy(obs: ucbench.PolicyObservation) -> ucbench.Plan:
    return loaded["policy"](obs)


if __name__ == "__main__":
    main(make_model, STEPS, __doc__)
