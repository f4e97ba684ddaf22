"""What the two agents of operation share: their vector environment, and their command line."""

import argparse
import time
from collections.abc import Callable

import gymnasium
import numpy as np
import torch
from reward import Reward
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv
from weights import save_weights

import ucbench
from ucbench.files import require_writable

ENV_ID = "ucbench/Operation-v0"


class Weeks(VecEnv):
    """Gymnasium's vector `env`, whose weeks end together, as Stable-Baselines3 wants it.

    The agent sees `features` of each observation, and earns the `Reward`.
    """

    def __init__(self, env, features: Callable, suite: str, n_weeks: int) -> None:
        self.env, self.features = env, features
        self.reward = Reward(gymnasium.make_vec(ENV_ID, n_weeks, suite=suite))
        shape = features(self.reward.env, env.single_observation_space.sample()).shape
        space = gymnasium.spaces.Box(-np.inf, np.inf, shape)
        super().__init__(env.num_envs, space, env.single_action_space)

    def reset(self):
        self.before = self.now = self.env.reset(seed=self._seeds[0])[0]
        self._reset_seeds()
        return self.features(self.reward.env, self.now)

    def step_async(self, actions):
        self.actions = actions

    def step_wait(self):
        after, _, ended, _, info = self.env.step(self.actions)
        rewards = self.reward(self.before, self.now, info)
        self.before, self.now = self.now, after
        seen = self.reset() if ended.all() else self.features(self.reward.env, after)
        return seen, rewards, ended, [{}] * self.num_envs

    def get_attr(self, attr_name, indices=None):
        return [getattr(self.env, attr_name)] * self.num_envs

    def close(self):
        self.env.close()

    env_is_wrapped = env_method = set_attr = None  # PPO calls none of them


def seeing(env: gymnasium.Env, features: Callable) -> gymnasium.Env:
    """One environment that shows what `Weeks` does."""
    shape = features(env.unwrapped, env.observation_space.sample()).shape
    space = gymnasium.spaces.Box(-np.inf, np.inf, shape)
    return gymnasium.wrappers.TransformObservation(env, lambda x: features(env.unwrapped, x), space)


def main(make_model: Callable[[str, int, int], PPO], steps: int, description: str) -> None:
    """Train the model of ``make_model(suite, n_weeks, seed)``, and save its weights."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("out", help="the file for the weights, such as mine.safetensors")
    parser.add_argument("--suite", default="synth-operation")
    parser.add_argument("--steps", type=int, default=steps, help="the hours to train on")
    parser.add_argument("--weeks", type=int, default=1000, help="how many of `train` they are from")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.steps < 0 or args.weeks < 1 or not 0 <= args.seed < 2**32:
        parser.error("--steps must be 0 or more, --weeks 1 or more, and --seed 0 to 2**32 - 1")
    torch.set_num_threads(1)
    try:
        require_writable(args.out)
        model = make_model(args.suite, args.weeks, args.seed)
        save_weights(model.learn(args.steps, Progress()).policy, args.out)
    except ucbench.InputError as error:
        parser.error(str(error))


class Progress(BaseCallback):
    """Prints the mean reward of each twentieth of the training."""

    def _on_training_start(self) -> None:
        self.rewards, self.printed = [], 0

    def _on_step(self) -> bool:
        self.rewards.append(self.locals["rewards"].mean())
        if self.num_timesteps - self.printed >= self.locals["total_timesteps"] / 20:
            reward, seconds = np.mean(self.rewards), time.process_time()
            print(f"{self.num_timesteps:,} steps, {seconds:.0f} s: reward {reward:.3f}", flush=True)
            self.rewards, self.printed = [], self.num_timesteps
        return True
