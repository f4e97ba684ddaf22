import copy

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers import TransformObservation

import ucbench
from tests.operation.support import operated
from ucbench.env import as_policy
from ucbench.operation.course import Course
from ucbench.operation.operator import Operator

IDS = "ucbench/Operation-v0", "ucbench/OperationDispatch-v0"


def episode(env, act, index=3):
    """The costs of a week, and its observations."""
    observations, costs, ended = [env.reset(options={"index": index})[0]], [], False
    while not ended:
        observation, reward, ended, truncated, info = env.step(act(observations[-1]))
        assert reward == pytest.approx(-info["cost"] / env.unwrapped.cost_scale)
        assert observation in env.observation_space and not truncated
        observations.append(observation)
        costs.append(info["cost"])
    return costs, observations


def costs_as_policy(agent, env, name, seed=0, **options):
    week = ucbench.load_instance(name)
    course, operator, policy = Course(week), Operator(week, seed), as_policy(agent, env, **options)
    while not course.ended:
        course.take(operator.answer(policy, course.view()))
    return [step.cost for step in course.steps]


@pytest.mark.parametrize("name", IDS)
def test_both_checkers_pass(name):
    env = gymnasium.make(name)
    check_env(env.unwrapped)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(env)


def test_a_week_costs_what_the_checker_says():
    env = gymnasium.make(IDS[0], split="validation")
    assert env.action_space == gymnasium.spaces.MultiBinary(60)
    actions = np.random.default_rng(0).random((168, 60)) < 0.7
    remaining = iter(actions)
    costs, _ = episode(env, lambda _: next(remaining))
    week = ucbench.load_instance("synth-operation/validation/3")
    schedule = operated(week, lambda t: actions[t]).schedule()
    assert len(costs) == 168
    assert sum(costs) == pytest.approx(ucbench.check(week, schedule).cost, rel=1e-9)


@pytest.mark.parametrize("name", IDS)
def test_a_batch_does_what_single_environments_do(name):
    batch, single = gymnasium.make_vec(name, num_envs=3), gymnasium.make(name)
    assert isinstance(batch, ucbench.env.OperationVectorEnv)
    batch.action_space.seed(0)
    actions = [batch.action_space.sample() for _ in range(168)]
    first = batch.reset(options={"index": [5, 3, 8]})[0]
    steps = [batch.step(action) for action in actions]
    remaining = iter(actions)
    costs, observations = episode(single, lambda _: next(remaining)[1])
    assert costs == [step[4]["cost"][1] for step in steps]
    assert np.array_equal(observations, [first[1], *(step[0][1] for step in steps)])
    assert [step[2].all() for step in steps] == [False] * 167 + [True]
    _, rewards, ended, _, info = batch.step(actions[0])
    assert not (rewards.any() or ended.any()) and info["index"].shape == (3,)


@pytest.mark.parametrize(
    ("name", "suite"), [(IDS[0], "synth-operation"), (IDS[1], "rts-operation-storage")]
)
def test_an_agent_pays_the_same_as_a_policy(name, suite, request):
    if suite.startswith("rts"):
        request.getfixturevalue("shared")
    env = gymnasium.make(name, suite=suite, split="validation")
    env = TransformObservation(env, lambda x: -x, env.observation_space)
    shape = *env.action_space.shape, *env.observation_space.shape
    weights = np.random.default_rng(0).normal(size=shape)  # so every feature counts

    def agent(observation):
        scores = np.sin(weights @ observation)
        return scores > -0.5 if name == IDS[0] else scores

    assert costs_as_policy(agent, env, f"{suite}/validation/3") == episode(env, agent)[0]


def test_stable_baselines3_trains_on_it_and_its_model_is_a_policy():
    algorithm = pytest.importorskip("stable_baselines3").PPO
    env = gymnasium.make(IDS[0])
    model = algorithm("MlpPolicy", env, n_steps=192, n_epochs=1, seed=0).learn(192)
    costs, _ = episode(env, lambda x: model.predict(x, deterministic=True)[0])
    assert costs_as_policy(model, env, "synth-operation/train/3", deterministic=True) == costs
    (run,) = ucbench.evaluate(as_policy(model, env), first=1).runs
    assert run.status == "operated", run.message
    drawn = [sum(costs_as_policy(model, env, run.instance, seed)) for seed in (0, 1)]
    assert run.cost == pytest.approx(drawn[0]) and run.cost != pytest.approx(drawn[1])


def test_the_parts_and_the_run_show_the_week():
    env, week = gymnasium.make(IDS[0]).unwrapped, ucbench.load_instance("synth-operation/train/3")
    env.reset(options={"index": 3})
    plan = np.random.default_rng(0).random((60, 5)) < 0.7
    for _ in range(4):
        observation = env.step(ucbench.Plan(plan))[0]
    run, part = env.run, {name: observation[place] for name, place in env.parts.items()}
    assert np.array_equal(np.concatenate(list(part.values())), observation)
    assert np.array_equal(part["on"], run.state.plant.on) and part["time"] == pytest.approx(4 / 168)
    assert np.array_equal(run.last_plan[:, :4], plan[:, 1:])
    assert np.array_equal(run.actual, np.array(week.actual)[:, :5])
    assert np.array_equal(run.forecast, np.array(week.forecast)[:, 4:52])
    series = {"wind": week.actual.wind[4:5], "demand": week.demand[4:5], "reserve": run.reserve}
    series |= {"wind_forecast": run.forecast.wind, "other_renewables": run.other_renewables}
    for name, values in series.items():
        assert part[name][: len(values)] * env.fleet.capacity == pytest.approx(values, abs=0.01)


def test_the_headroom_is_the_rise_of_the_demand_at_which_load_is_shed():
    env, orders = gymnasium.make(IDS[0]).unwrapped, np.arange(60) < 30
    env.reset(seed=0)
    for _ in range(24):
        run = env.run
        headroom, (demand, wind) = env.step(orders)[4]["headroom"], np.array(run.actual)[:, -1]
        step = run.simulator.step(run.state, orders, demand + headroom + 7, wind)
        assert step.shed == pytest.approx(7)


def test_n_instances_spreads_the_weeks_over_the_split():
    batch = gymnasium.make_vec(IDS[0], 40, split="shift", n_instances=4)
    assert set(batch.reset(seed=0)[1]["index"]) == {0, 10, 20, 30}


def test_a_copy_goes_on_by_itself():
    env = gymnasium.make(IDS[0])
    env.reset(seed=0)
    other = copy.deepcopy(env)
    assert env.step(np.ones(60))[4] == other.step(np.ones(60))[4]


def test_misuse_is_told_its_cause():
    with pytest.raises(ucbench.InputError, match="not a suite of operations"):
        gymnasium.make(IDS[0], suite="synth20")
    env = gymnasium.make(IDS[0]).unwrapped
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(np.ones(60))
    for options, cause in ({"week": 1}, "no option 'week'"), ({"index": 10**9}, "1000000000"):
        with pytest.raises(ucbench.InputError, match=cause):
            env.reset(options=options)
    env.reset()
    for action, cause in (np.ones(59), "has 60 values"), (np.full(60, 0.5), "only 0 and 1"):
        with pytest.raises(ucbench.InputError, match=cause):
            env.step(action)
