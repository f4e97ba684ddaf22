"""PPO orders each unit on or off. It trains on the batched environment, with no planner.

python examples/ppo/unit_agent.py mine.safetensors
ucbench evaluate examples/ppo/unit_agent.py --param weights=mine.safetensors
"""

from pathlib import Path

import gymnasium
import numpy as np
import torch
from features import ordered, summary
from stable_baselines3 import PPO
from stable_baselines3.ppo import MlpPolicy
from torch import nn
from training import ENV_ID, Weeks, main, seeing
from weights import load_weights

import ucbench
from ucbench.env import as_policy

TRAINED = str(Path(__file__).with_suffix(".safetensors"))
STEPS, WIDTH, OF_A_UNIT = 8_000_000, 24, 3
N_TERMS = 1 + OF_A_UNIT
loaded = {}


def features(env, observation: np.ndarray) -> np.ndarray:
    """Each unit's last order, output and time in its status, and then the system's summary."""
    own = (observation[..., env.parts[name]] for name in ("output", "periods"))
    units = 2 * np.concatenate([ordered(env, observation)[-1], *own], axis=-1) - 1
    return np.concatenate([units, summary(env, observation)], axis=-1)


class Layers(nn.Module):
    """All units share the actor's weights, so what is learned about one serves those like it."""

    def __init__(self, fleet: ucbench.Fleet, n_features: int) -> None:
        super().__init__()
        rank = fleet.full_load_cost
        cheaper = (rank[:, None] > rank) @ fleet.p_max
        traits = np.column_stack([cheaper, np.log1p([rank, fleet.p_max, fleet.min_up]).T])
        self.traits = torch.tensor((traits - traits.mean(0)) / (traits.std(0) + 1e-9)).float()
        self.sizes = OF_A_UNIT * len(fleet), n_features - OF_A_UNIT * len(fleet)
        self.latent_dim_pi, self.latent_dim_vf = len(fleet), 64
        self.kind = nn.Sequential(nn.Linear(4, 32), nn.Tanh(), nn.Linear(32, N_TERMS * WIDTH))
        self.system = nn.Sequential(nn.Linear(self.sizes[1], 64), nn.ReLU(), nn.Linear(64, WIDTH))
        self.critic = nn.Sequential(
            nn.Linear(n_features, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU()
        )

    def forward_actor(self, seen: torch.Tensor) -> torch.Tensor:
        """The logit of each unit's order. At first a unit tends to keep its last one."""
        units, system = seen.split(self.sizes, dim=1)
        kinds = self.kind(self.traits).T.unflatten(0, (N_TERMS, WIDTH))
        bias, *weights = self.system(system) @ kinds / 2
        own = units.chunk(OF_A_UNIT, dim=1)
        return 1 + 3 * own[0] + bias + sum(map(torch.mul, weights, own))

    def forward_critic(self, seen: torch.Tensor) -> torch.Tensor:
        return self.critic(seen)

    def forward(self, seen: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(seen), self.forward_critic(seen)


class Network(MlpPolicy):
    def __init__(self, *args, fleet: ucbench.Fleet, **options) -> None:
        self.fleet = fleet
        super().__init__(*args, ortho_init=False, **options)
        self.action_net = nn.Identity()  # the layers give the logits

    def _build_mlp_extractor(self) -> None:
        self.mlp_extractor = Layers(self.fleet, self.features_dim)


def make_model(suite: str, n_weeks: int, seed: int) -> PPO:
    env = gymnasium.make_vec(ENV_ID, min(n_weeks, 256), suite=suite, n_instances=n_weeks)
    return PPO(
        Network,
        Weeks(env, features, suite, n_weeks),
        n_steps=24,
        batch_size=4 * env.num_envs,
        n_epochs=2,
        learning_rate=lambda left: 3e-3 * left,
        gamma=0.97,
        gae_lambda=0.8,
        vf_coef=0.05,
        policy_kwargs={"fleet": env.fleet},
        seed=seed,
        device="cpu",
    )


def setup(suite: ucbench.SuiteInfo, weights: str = TRAINED, deterministic: bool = False) -> None:
    env = seeing(gymnasium.make(ENV_ID, suite=suite.name), features)
    network = Network(env.observation_space, env.action_space, lambda _: 0.0, fleet=suite.fleet)
    loaded["policy"] = as_policy(load_weights(network, weights), env, deterministic=deterministic)


def policy(obs: ucbench.PolicyObservation) -> ucbench.Plan:
    return loaded["policy"](obs)


if __name__ == "__main__":
    main(make_model, STEPS, __doc__)
