"""The examples that train an agent of operation."""

import importlib
import runpy
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import ucbench
from ucbench.operation.course import Course
from ucbench.operation.operator import Operator

pytest.importorskip("stable_baselines3")
EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "ppo"


@pytest.fixture(autouse=True)
def _siblings(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)


def first_costs(example, **params):
    week = ucbench.load_instance("synth-operation/validation/0")
    example["setup"](ucbench.SuiteInfo("synth-operation", week.fleet), **params)
    course, operator = Course(week), Operator(week)
    return [course.take(operator.answer(example["policy"], course.view())).cost for _ in range(4)]


@pytest.mark.parametrize("name", ["unit_agent.py", "planner_agent.py"])
def test_an_example_trains_and_its_policy_takes_the_weights(name, tmp_path, monkeypatch):
    weights = str(tmp_path / "mine.safetensors")
    monkeypatch.setattr("sys.argv", [name, weights, "--steps=1", "--weeks=1"])
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    example = vars(importlib.import_module(Path(name).stem))
    assert first_costs(example, weights=weights) != first_costs(example)


def test_the_kept_weights_of_the_units_beat_the_simple_rule():
    cost = ucbench.operate(EXAMPLES / "unit_agent.py").cost
    assert cost < ucbench.operate("priority-policy").cost


def test_the_reward_keeps_the_mean_penalty_and_loses_its_luck():
    shaping = importlib.import_module("reward")
    env = gymnasium.make_vec("ucbench/Operation-v0", 16)
    reward, capacity = shaping.Reward(env), env.fleet.capacity
    before, paid, shaped = env.reset(seed=0)[0], [], []
    now = env.step(np.ones((16, 60)))[0]
    for _ in range(167):
        load = shaping.net_load(env, now)[:, 0]
        reserve = capacity * now[:, env.parts["reserve"].start]
        headroom = 200 + capacity * (reward.terms(before) @ reward.weights - load)
        shed = (-headroom).clip(min=0)
        paid.append(10_000 * shed + 1_000 * (reserve - headroom - shed).clip(min=0))
        cost = paid[-1] + np.interp(capacity * load, *reward.merit_order)
        earned = reward(before, now, {"cost": cost, "headroom": headroom})
        shaped.append(env.cost_scale * np.sinh(-earned / shaping.SCALE))
        before, now = now, env.step(np.ones((16, 60)))[0]
    assert np.mean(shaped) == pytest.approx(np.mean(paid), rel=0.05)
    assert np.std(shaped) < np.std(paid) / 4
