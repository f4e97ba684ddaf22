import pickle

import gymnasium
import numpy as np
import pytest

import ucbench
from ucbench.env import PlannerActions, as_policy
from ucbench.operation.course import Course
from ucbench.operation.operator import Operator

ID, WEEK, HOURS = "ucbench/Operation-v0", "synth-operation/train/3", 8


def first_costs(policy, seed):
    week = ucbench.load_instance(WEEK)
    course, operator = Course(week), Operator(week, seed)
    return [course.take(operator.answer(policy, course.view())).cost for _ in range(HOURS)]


def test_an_agent_pays_in_training_what_it_pays_as_a_policy_and_as_one_written_by_hand():
    env = PlannerActions(gymnasium.make(ID), chances=(0.2, 0.01), lead=3, effort=3)
    env = gymnasium.wrappers.TransformObservation(
        env, lambda _: env.unwrapped.run.expected.wind[:2], gymnasium.spaces.Box(0, np.inf, (2,))
    )
    observation, _ = env.reset(seed=5, options={"index": 3})
    costs, planners = [], []
    for _ in range(HOURS):
        observation, *_, info = env.step(2 * np.sin(observation))
        costs.append(info["cost"])

    def by_hand(obs):
        planners.append(ucbench.Planner(3, obs.rng))
        often, seldom = np.clip(1 + 2 * np.sin(obs.expected.wind[:2]), 0, 2)
        risk = {0.2: often * obs.risk(0.2, 3), 0.01: seldom * obs.risk(0.01, 3)}
        return planners[0].plan(obs.window(), risk)

    assert first_costs(by_hand, 5) == costs
    assert first_costs(as_policy(lambda x: 2 * np.sin(x), env), 5) == costs
    assert env.unwrapped.run.period == HOURS


def test_an_environment_under_way_can_be_sent_to_a_worker():
    env = PlannerActions(gymnasium.make(ID), effort=1)
    env.reset(seed=0)
    env.step(np.zeros(3))
    other = pickle.loads(pickle.dumps(env))
    assert other.step(np.ones(3))[4] == env.step(np.ones(3))[4]


def test_misuse_is_told_its_cause():
    env = gymnasium.make(ID)
    with pytest.raises(ucbench.InputError, match="one environment of operation"):
        PlannerActions(gymnasium.make_vec(ID, 2))
    for chances in (), (0.1, 0.1), (0.1, 0.5):
        with pytest.raises(ucbench.InputError, match="different numbers between 0 and"):
            PlannerActions(env, chances)
    env = PlannerActions(env)
    with pytest.raises(ucbench.InputError, match="before other wrappers"):
        PlannerActions(env)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.zeros(3))
    env.reset()
    for action in [0, 0], [0, 0, np.nan]:
        with pytest.raises(ucbench.InputError, match="a number for each of the chances"):
            env.step(action)
