import runpy
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import ucbench
from ucbench.env import CompactObservation, DiscreteActions, as_heuristic
from ucbench.episode.episode import Episode
from ucbench.episode.loop import play
from ucbench.episode.protocol import Protocol

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "ppo"
RECORDER = """
from pathlib import Path

import gymnasium
import numpy as np
from ucbench.env import CompactObservation, DiscreteActions, as_heuristic

ACTIONS = [0, 0, 1, 0, 0, 0, 0, 3, 4, 0, 0, 2, 4, 0]
env = gymnasium.make("ucbench/UnitCommitment-v0", suite="synth10", split="test", max_steps=14)
env = gymnasium.wrappers.FrameStackObservation(CompactObservation(DiscreteActions(env)), 2)


def heuristic(obs):
    seen, track = [], "tolerance" if obs.tolerance else "bound"

    def policy(observation):
        seen.append(observation)
        np.save(Path(__file__).with_name(track), seen)
        return ACTIONS[len(seen) - 1]

    return as_heuristic(policy, env)(obs)
"""


def train_like(env, policy, index=0):
    observation, _ = env.reset(options={"index": index})
    seen, over = [], False
    while not over:
        seen.append(observation)
        observation, _, terminated, truncated, info = env.step(policy(len(seen) - 1, observation))
        over = terminated or truncated
    return seen, info


def test_evaluate_gives_the_policy_the_observations_of_training(tmp_path):
    path = tmp_path / "recorder.py"
    path.write_text(RECORDER)
    script = runpy.run_path(str(path))
    expected, info = train_like(script["env"], lambda step, _: script["ACTIONS"][step])
    assert len(expected) > 5 and info["cost"] < np.inf

    result = ucbench.evaluate(path, instances=["synth10/test/0"], time_limit=120, control=False)
    runs = {run.track: run for run in result.runs}
    np.testing.assert_allclose(np.load(tmp_path / "tolerance.npy"), expected, atol=1e-6)
    np.testing.assert_allclose(
        np.load(tmp_path / "bound.npy")[: len(expected)], expected, atol=1e-6
    )
    assert runs["tolerance"].cost == pytest.approx(info["cost"])
    assert runs["bound"].cost <= info["cost"] * (1 + 1e-9)


class Overdrawn(Episode):
    """A budget that lets the harness iterate twice before the first call, and no completion."""

    @property
    def budget(self):
        return 1e-12 if self.iteration >= 3 else -1.0


def test_the_budget_and_eager_proofs_do_not_reach_the_policy(make):
    env = make(max_steps=4)
    actions = np.ones((4, 10, 48), int)
    actions[1, 0] = actions[2] = actions[3, 8:] = ucbench.FREE
    expected, info = train_like(env, lambda step, _: actions[step])
    seen = []

    def policy(observation):
        seen.append(observation)
        return actions[len(seen) - 1]

    instance = ucbench.load_instance("synth10/test/0")
    provable = 1 - ucbench.bound(instance, tolerance=1e-3).lower_bound / info["cost"]
    episode = Overdrawn(instance, Protocol("tolerance", 1e3, (0.9, 1.01 * provable)))
    assert play(episode, lambda: as_heuristic(policy, env)) == "solved"
    assert len(seen) == 4 and data_equivalence(seen, expected, exact=True)
    assert episode.upper_bound == info["cost"]


def test_only_a_compact_policy_plays_a_larger_fleet(make):
    def run(env):
        episode = Episode(ucbench.load_instance("synth20/test/0"), Protocol("bound", 1e3))
        next(as_heuristic(lambda _: 0, env)(ucbench.Observation(episode)))
        return episode.iteration

    env = CompactObservation(DiscreteActions(make(max_steps=2)))
    assert run(env) == 3
    assert env.env.reset(seed=0)[0]["fractional"].shape == (10, 48)
    with pytest.raises(ucbench.InputError, match=r"20 units.* does not fit"):
        run(DiscreteActions(make()))


def test_what_is_no_policy_or_no_ucbench_environment_is_refused(make):
    with pytest.raises(ucbench.InputError, match="a policy is"):
        as_heuristic("ppo.zip", make())
    with pytest.raises(ucbench.InputError, match="one ucbench environment"):
        as_heuristic(print, gymnasium.make("CartPole-v1"))


def test_a_model_draws_its_actions_from_the_runs_seed_unless_it_is_deterministic(make):
    torch, policies = map(pytest.importorskip, ("torch", "stable_baselines3.ppo"))
    env = CompactObservation(DiscreteActions(make(max_steps=12)))
    model = policies.MlpPolicy(env.observation_space, env.action_space, lambda _: 0.0)
    model.action_net.bias.data[0] = 0.5  # waiting is the likeliest action

    def actions(seed, **options):
        taken = []
        noting = gymnasium.wrappers.TransformAction(env, lambda x: taken.append(int(x)) or 0, None)
        episode = Episode(ucbench.load_instance("synth10/test/0"), Protocol("bound", 1e3), seed)
        next(as_heuristic(model, noting, **options)(ucbench.Observation(episode)))
        return taken

    assert actions(0, deterministic=True) == [0] * 12
    state, first = torch.get_rng_state(), actions(0)
    assert torch.equal(torch.get_rng_state(), state)
    torch.rand(1)
    assert first == actions(0) != actions(1)


def test_evaluate_names_the_cause_when_a_policy_only_waits(make):
    env = DiscreteActions(make(max_steps=2))
    options = {"instances": ["synth10/test/0"], "track": "bound", "control": False}
    result = ucbench.evaluate(as_heuristic(lambda _: 0, env), time_limit=120, **options)
    assert "In 1 of the runs it only waited" in " ".join(str(result).split())


def test_the_example_trains_and_its_weights_are_evaluated(tmp_path, monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    weights = str(tmp_path / "ppo.safetensors")
    monkeypatch.syspath_prepend(EXAMPLE)
    options = ["--suite", "synth10", "--steps", "16", "--episodes", "1", "--out", weights]
    monkeypatch.setattr("sys.argv", ["train.py", *options])
    example = runpy.run_path(str(EXAMPLE / "train.py"), run_name="__main__")
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert [row[0] for row in rows] == ["policy", "ppo", "random", "fixed"]

    env = example["make_env"]("synth10", "test")
    policy = example["load_policy"](weights, env)
    _, info = train_like(env, lambda _, x: policy.predict(x, deterministic=True)[0])
    result = ucbench.evaluate(
        EXAMPLE / "ppo_heuristic.py",
        instances=["synth10/test/0"],
        track="tolerance",
        params={"weights": weights, "deterministic": True},
    )
    (run,) = result.runs
    assert run.status in ("solved", "exhausted")
    assert (run.cost or np.inf) == pytest.approx(info["cost"])
    with pytest.raises(ucbench.InputError, match="cannot load"):
        example["load_policy"](str(EXAMPLE / "train.py"), env)
