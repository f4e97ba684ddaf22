"""The policy that train.py saves, as a heuristic.

ucbench evaluate examples/ppo/ppo_heuristic.py --suite synth20 --param weights=ppo.safetensors

For a policy that compare_search.py saves, add: --param env_id=ucbench/Search-v0
"""

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.ppo import MlpPolicy
from weights import load_weights

import ucbench
from ucbench.env import as_heuristic

ENV_ID = "ucbench/UnitCommitmentDiscrete-v0"
NETWORK = {"net_arch": [32, 32]}
loaded = {}


def make_env(suite: str = "synth20", split: str | None = None) -> gymnasium.Env:
    """The same options serve training and evaluation."""
    return gymnasium.make(ENV_ID, suite=suite, split=split)


def train(env: gymnasium.Env, steps: int, seed: int) -> PPO:
    batch = min(steps, 128)
    model = PPO(
        "MlpPolicy",
        env,
        n_steps=batch,
        batch_size=batch,
        n_epochs=20,
        learning_rate=3e-3,
        gamma=1.0,
        policy_kwargs=NETWORK,
        seed=seed,
        device="cpu",
    )
    return model.learn(steps)


def load_policy(weights: str, env: gymnasium.Env) -> MlpPolicy:
    policy = MlpPolicy(env.observation_space, env.action_space, lambda _: 0.0, **NETWORK)
    return load_weights(policy, weights)


def setup(
    suite: ucbench.SuiteInfo,
    weights: str = "ppo.safetensors",
    env_id: str = ENV_ID,
    deterministic: bool = False,
) -> None:
    env = gymnasium.make(env_id)  # its spaces serve a fleet of any size
    loaded["heuristic"] = as_heuristic(load_policy(weights, env), env, deterministic=deterministic)


def heuristic(obs: ucbench.Observation):
    return loaded["heuristic"](obs)
