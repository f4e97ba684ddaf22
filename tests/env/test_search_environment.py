import math
import runpy
import warnings
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests.problem.grids import random_instance
from ucbench.env import SearchEnv, as_heuristic
from ucbench.env.search_actions import ACTIONS, LEAST_WORK, within
from ucbench.episode.episode import Episode
from ucbench.episode.loop import play
from ucbench.episode.protocol import Protocol
from ucbench.search import MOVES, Search

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "ppo"
EACH_MOVE = [0, 3, 6, 8]


def make(suite="synth10", split="test", budget=150, **options):
    return gymnasium.make("ucbench/Search-v0", suite=suite, split=split, budget=budget, **options)


def record(env, actions, seed=0, index=0):
    """The reset, and each step until the episode is over. The last action is repeated."""
    first = env.reset(seed=seed, options={"index": index})
    steps = []
    while not (steps and steps[-1][2]):
        steps.append(env.step(actions[min(len(steps), len(actions) - 1)]))
    return first, steps


def test_the_actions_and_the_observation_stay_as_trained_policies_know_them():
    assert list(zip(SearchEnv.action_names, SearchEnv.action_work, strict=True)) == [
        *(("anneal 10", 24), ("anneal 40", 34), ("anneal 160", 76)),
        *(("reanneal 10", 24), ("reanneal 40", 34), ("reanneal 160", 76)),
        *(("units 4", 23), ("units 16", 30), ("window 1", 76), ("window 50", 110)),
    ]
    assert {action.move for action in ACTIONS} <= set(MOVES)
    for suite in ("synth10", "synth200-week", "synth-grid"):
        assert make(suite).observation_space == gymnasium.spaces.Box(0, 1, (20,))
        assert make(suite).action_space == gymnasium.spaces.Discrete(10)


@settings(max_examples=200, derandomize=True)
@given(st.sampled_from(ACTIONS), st.integers(LEAST_WORK, 130))
def test_an_action_is_made_whole_or_the_rest_is_used_up(action, work_left):
    made = within(action, work_left)
    if action.work <= work_left:
        assert made == action
    else:
        assert (made.move, made.work) == ("reanneal", work_left) and made.amount >= 1


def test_an_episode_spends_its_budget_and_earns_the_fall_in_the_gap():
    env = make("synth20", budget=200)
    for seed in range(10):  # with luck, the first schedule is already the best
        (_, first), steps = record(env, EACH_MOVE, seed, index=seed)
        if any(step[1] for step in steps):
            break
    infos = [first, *(step[-1] for step in steps)]
    moves = ["", "anneal 10", "reanneal 10", "units 4", "window 1", "reanneal 94"]
    assert [info["move"] for info in infos] == moves
    assert [info["work_left"] for info in infos] == [200, 176, 152, 129, 53, 0]
    gaps = np.array([1 - info["lower_bound"] / info["cost"] for info in infos])
    assert [step[1] for step in steps] == pytest.approx(-np.diff(np.log(gaps)))
    assert gaps[-1] < gaps[0] < 1
    assert all(step[0] in env.observation_space and not step[3] for step in steps)
    seen = dict(zip(SearchEnv.feature_names, steps[-1][0], strict=True))
    assert (seen["work_left"], seen["window_work"]) == (0, pytest.approx(76 / 200))
    run = env.unwrapped.run
    assert run.converged
    assert ucbench.check(run.instance, run.incumbent).cost == pytest.approx(infos[-1]["cost"])
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_each_move_is_made_on_a_grid(monkeypatch):
    env, instance = make(budget=200), random_instance(0, n_units=8, n_periods=12)
    monkeypatch.setattr(type(env.unwrapped.suite), "instance", lambda *_: instance)
    first, steps = record(env, EACH_MOVE)
    assert len(steps) == 5 and all(step[0] in env.observation_space for step in steps)
    verdict = ucbench.check(instance, env.unwrapped.run.incumbent)
    assert not verdict.violations and verdict.cost == pytest.approx(steps[-1][-1]["cost"])
    assert data_equivalence(record(env, EACH_MOVE), (first, steps), exact=True)


def test_a_seed_decides_the_episode_whether_or_not_its_start_was_kept():
    fresh, keeping = make("synth20"), make("synth20", n_instances=1)
    expected = record(fresh, EACH_MOVE)
    assert not data_equivalence(record(keeping, EACH_MOVE, seed=1), expected)
    master = keeping.unwrapped.run.master
    assert data_equivalence(record(keeping, EACH_MOVE), expected, exact=True)
    assert keeping.unwrapped.run.master is master


def test_few_instances_are_spread_over_the_split():
    env = make(n_instances=2)
    names = {env.reset(seed=seed)[1]["instance"] for seed in range(8)}
    assert names == {"synth10/test/0", "synth10/test/20"}


def test_an_episode_without_a_first_schedule_starts_at_a_gap_of_one(monkeypatch):
    env = make()
    with monkeypatch.context() as patch:
        patch.setattr(Search, "move", lambda *_: 0.0)
        observation, info = env.reset(seed=0)
    assert (info["cost"], info["gap"]) == (math.inf, 1) and observation in env.observation_space
    assert env.step(6)[1] == 0
    _, reward, _, _, info = env.step(2)
    assert reward == pytest.approx(-math.log(info["gap"])) and reward > 0


def test_the_checkers_have_no_complaint():
    env = make(budget=50, n_instances=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env.unwrapped)
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        checker.check_env(env)


@pytest.mark.parametrize(
    "options", [{"budget": 22}, {"budget": 50.5}, {"n_instances": 0}, {"max_steps": 3}], ids=str
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ucbench.InputError, match=next(iter(options))):
        make(**options)


def test_a_bad_action_takes_no_step():
    env = make()
    env.reset(seed=0)
    for action in (-1, 10, 0.5, [0, 1], "anneal"):
        with pytest.raises(ucbench.InputError, match="an action"):
            env.unwrapped.step(action)
    assert env.step(0)[-1]["work_left"] == 150 - 24


def test_as_heuristic_plays_the_episode_of_training_on_any_fleet():
    instance, seen = ucbench.load_instance("synth20/test/0"), []

    def policy(observation):
        seen.append(observation)
        return EACH_MOVE[len(seen) - 1]

    episode = Episode(instance, Protocol("bound", 1e3))
    assert play(episode, lambda: as_heuristic(policy, make("synth10"))) == "exhausted"
    seed = int(Episode(instance, episode.protocol).rng.integers(2**31))
    (first, _), steps = record(make("synth20"), EACH_MOVE, seed)
    assert data_equivalence(seen, [first, *(step[0] for step in steps[:-1])], exact=True)
    assert episode.upper_bound == steps[-1][-1]["cost"]


def test_as_heuristic_stops_when_the_time_is_up():
    episode = Episode(ucbench.load_instance("synth20/test/0"), Protocol("bound", 1e-9))
    next(as_heuristic(pytest.fail, make())(ucbench.Observation(episode)))
    assert (episode.iteration, episode.incumbent) == (1, None)


def test_the_example_compares_and_its_weights_are_scored(tmp_path, monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.syspath_prepend(EXAMPLE)
    options = ["--suite=synth10", "--budget=40", "--steps=4", "--seeds=1"]
    options += ["--validation=1", "--test=2"]
    monkeypatch.setattr("sys.argv", ["compare_search.py", *options, "--out", str(tmp_path)])
    runpy.run_path(str(EXAMPLE / "compare_search.py"), run_name="__main__")
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[0] for row in rows[-4:]] == ["policy", "ppo", "fixed", "random"]

    params = {"weights": str(tmp_path / "search-0.safetensors"), "env_id": "ucbench/Search-v0"}
    result = ucbench.evaluate(
        EXAMPLE / "ppo_heuristic.py", instances=["synth20/test/0"], track="tolerance", params=params
    )
    assert [run.status for run in result.runs] == ["solved"]
