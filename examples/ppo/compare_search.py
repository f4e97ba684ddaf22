"""Train PPO on ucbench/Search-v0, and compare it with random choice and the best fixed choice.

Needs `pip install stable-baselines3 safetensors`. Only the training times depend on the clock.
"""

import argparse
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import gymnasium
import numpy as np
import torch
from ppo_heuristic import train
from weights import save_weights

import ucbench
from ucbench.files import require_writable

ENV_ID = "ucbench/Search-v0"
TRAINING_INSTANCES = 64
Policy = Callable[[np.ndarray], int]


def play(env: gymnasium.Env, policy: Policy, seed: int) -> tuple[np.ndarray, Counter]:
    """The return and final gap on each of the environment's instances, and the actions chosen.

    Under one seed, all policies start from the same first schedules.
    """
    base, results, chosen = env.unwrapped, [], Counter()
    for k in range(base.n_instances):
        index = k * base.suite.size(base.split) // base.n_instances
        obs, info = env.reset(seed=seed * base.n_instances + k, options={"index": index})
        total, over = 0.0, False
        while not over:
            action = int(policy(obs))
            obs, reward, over, _, info = env.step(action)
            total += reward
            chosen[base.action_names[action]] += 1
        results.append((total, info["gap"]))
    return np.array(results), chosen


def best_fixed_action(env: gymnasium.Env) -> int:
    """The action with the highest mean return when it is chosen at every step."""
    returns = []
    for action, name in enumerate(env.unwrapped.action_names):
        results, _ = play(env, lambda _, action=action: action, seed=0)
        returns.append(results[:, 0].mean())
        print(f"validation: always {name} returns {returns[-1]:.3f}", flush=True)
    return int(np.argmax(returns))


def report(results: dict[str, list[np.ndarray]]) -> None:
    """Print a row for each policy. Errors are over instances, each averaged over the seeds."""
    ppo = np.array(results["ppo"])[..., 0]
    print("policy  return  final gap  PPO's lead  its std error  return by seed")
    for name, by_seed in results.items():
        returns, gaps = np.moveaxis(by_seed, -1, 0)
        lead = (ppo - returns).mean(axis=0)
        error = lead.std(ddof=1) / len(lead) ** 0.5
        seeds = " ".join(f"{x:.3f}" for x in returns.mean(axis=1))
        print(
            f"{name:6}  {returns.mean():6.3f}  {gaps.mean():9.4%}  {lead.mean():+10.3f}  "
            f"{error:13.3f}  {seeds}"
        )


def compare(args: argparse.Namespace) -> None:
    def make(split: str, n_instances: int) -> gymnasium.Env:
        options = {"suite": args.suite, "budget": args.budget, "n_instances": n_instances}
        return gymnasium.make(ENV_ID, split=split, **options)

    paths = [Path(args.out) / f"search-{seed}.safetensors" for seed in range(args.seeds)]
    require_writable(paths[0])
    training, test = make("train", TRAINING_INSTANCES), make("test", args.test)
    fixed = best_fixed_action(make("validation", args.validation))
    print(f"the best fixed choice is {test.unwrapped.action_names[fixed]}")
    results = {"ppo": [], "fixed": [], "random": []}
    for seed, path in enumerate(paths):
        began = time.process_time()
        model = train(training, args.steps, seed)
        print(f"seed {seed}: trained in {time.process_time() - began:.0f} processor seconds")
        save_weights(model.policy, path)
        test.action_space.seed(seed)
        policies = {
            "ppo": lambda obs, model=model: model.predict(obs, deterministic=True)[0],
            "fixed": lambda _: fixed,
            "random": lambda _: test.action_space.sample(),
        }
        for name, policy in policies.items():
            played, chosen = play(test, policy, seed)
            results[name].append(played)
            if name == "ppo":
                print(f"seed {seed}: PPO chose {dict(chosen.most_common())}", flush=True)
    report(results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", default="synth200")
    parser.add_argument("--budget", type=int, default=500, help="the work of an episode")
    parser.add_argument("--steps", type=int, default=2560, help="training steps for each seed")
    parser.add_argument("--seeds", type=int, default=3, help="how many policies to train")
    parser.add_argument("--validation", type=int, default=16, help="instances to choose on")
    parser.add_argument("--test", type=int, default=40, help="instances to compare on")
    parser.add_argument("--out", default=".", help="the folder where the weights go")
    args = parser.parse_args()
    if min(args.steps, args.test) < 2 or min(args.seeds, args.validation) < 1:
        parser.error("--steps and --test must be 2 or more, and --seeds and --validation 1 or more")
    torch.set_num_threads(1)
    try:
        compare(args)
    except ucbench.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
