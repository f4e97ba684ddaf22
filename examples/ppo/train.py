"""Train PPO on the discrete wrapper, and compare it with a random and a fixed policy.

Needs `pip install stable-baselines3 safetensors`. No figure that it prints depends on the clock.
"""

import argparse

import gymnasium
import numpy as np
import torch
from ppo_heuristic import load_policy, make_env, train
from weights import save_weights

import ucbench
from ucbench.files import require_writable

WAITS = 10


def fixed_action(env: gymnasium.Env, step: int) -> int:
    """Like rmp-fixing: wait, fix what the master has decided, and then widen every third step."""
    name = "fix 1" if step == WAITS else "widen"
    if step < WAITS or (step - WAITS) % 3:
        name = "wait"
    return env.get_wrapper_attr("action_names").index(name)


def play(env: gymnasium.Env, choose, index: int) -> tuple[float, ...]:
    """One episode's return, whether it was solved, its steps and proposals, and its final gap."""
    obs, info = env.reset(options={"index": index})
    total, steps, proposals, solved, truncated = 0.0, 0, 0, False, False
    while not (solved or truncated):
        obs, reward, solved, truncated, info = env.step(choose(obs, steps))
        total, steps = total + reward, steps + 1
        proposals += info["status"] != "waited"
    return total, solved, steps, proposals, info["gap"]


def compare(suite: str, weights: str, episodes: int, seed: int) -> None:
    env = make_env(suite, "test")
    env.action_space.seed(seed)
    ppo = load_policy(weights, env)
    policies = {
        "ppo": lambda obs, step: ppo.predict(obs, deterministic=True)[0],
        "random": lambda obs, step: env.action_space.sample(),
        "fixed": lambda obs, step: fixed_action(env, step),
    }
    size = env.unwrapped.n_instances
    indices = np.linspace(0, size, min(episodes, size), endpoint=False, dtype=int)
    print("policy  return  std error  solved  steps  proposals  median gap")
    for name, choose in policies.items():
        total, solved, steps, proposals, gap = np.array([play(env, choose, i) for i in indices]).T
        error = total.std(ddof=1) / len(total) ** 0.5 if len(total) > 1 else np.nan
        print(
            f"{name:6}  {total.mean():6.3f}  {error:9.3f}  {solved.sum():3.0f}/{len(total):<2}  "
            f"{steps.mean():5.1f}  {proposals.mean():9.1f}  {np.median(gap):10.2%}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", default="synth20")
    parser.add_argument("--steps", type=int, default=2048, help="training steps, on `train`")
    parser.add_argument(
        "--episodes", type=int, default=40, help="instances of `test` to compare on"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", default="ppo.safetensors", help="where the weights go")
    args = parser.parse_args()
    if args.steps < 2 or args.episodes < 1 or not 0 <= args.seed < 2**32:
        parser.error("--steps must be 2 or more, --episodes 1 or more, and --seed 0 to 2**32 - 1")
    torch.set_num_threads(1)
    try:
        require_writable(args.out)
        save_weights(train(make_env(args.suite, "train"), args.steps, args.seed).policy, args.out)
        compare(args.suite, args.out, args.episodes, args.seed)
    except ucbench.InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
