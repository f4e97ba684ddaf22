import numpy as np
import pytest

from ucbench import FREE, InputError, Observation
from ucbench.env import CompactObservation, DiscreteActions, ProbabilityActions


def test_probabilities_are_fixed_at_the_threshold(make):
    env = ProbabilityActions(make(), threshold=0.9)
    probabilities = np.float32([-3, 0, 0.1, 0.11, 0.5, 0.89, 0.9, 1, 7])
    assert env.action(probabilities).tolist() == [0, 0, 0, FREE, FREE, FREE, 1, 1, 1]
    env.reset(seed=0)
    assert env.step(np.full((10, 48), 0.5))[-1]["status"] == "waited"
    assert env.step(np.full((10, 48), 0.95))[-1]["status"] == "improved"
    assert env.unwrapped.run.incumbent.commitment.all()
    with pytest.raises(InputError, match="NaN"):
        env.step(np.full((10, 48), np.nan))


def test_discrete_actions_wait_fix_and_widen(make, monkeypatch):
    env = DiscreteActions(make(), thresholds=[0.7, 1])
    assert env.action_names == ("wait", "fix 0.7", "fix 1", "widen")
    x = np.ones((10, 48))
    x[0, :10] = [0, 0, 0, 0.2, 0.5, 0.8, 1, 1, 1, 1]
    monkeypatch.setattr(Observation, "fractional", x)

    def row(action):
        fixing = env.action(action)
        assert (fixing[1:] == (1 if action else FREE)).all()
        return "".join("01?"[cell] for cell in fixing[0, :10])

    env.reset(seed=0)
    assert [row(action) for action in (1, 3, 0, 3, 2, 3, 1)] == [
        *("0000?11111", "000???1111", "??????????", "00?????111"),
        *("000???1111", "00?????111", "0000?11111"),
    ]
    env.reset(seed=0)
    assert row(3) == "00?????111"


def test_fixing_and_widening_prove_the_tolerance(make):
    env = DiscreteActions(CompactObservation(make("synth20")))
    env.reset(options={"index": 0})
    for action in [0] * 20 + [3, 4, 4, 4]:
        *_, terminated, _, info = env.step(action)
        if terminated:
            break
    assert terminated and info["gap"] <= 0.02


@pytest.mark.parametrize("action", [-1, 5, 0.5, np.nan, [0, 1], "wait"])
def test_a_choice_outside_the_space_is_refused(make, action):
    env = DiscreteActions(make())
    env.reset(seed=0)
    with pytest.raises(InputError, match="an action"):
        env.step(action)


@pytest.mark.parametrize(
    ("wrap", "cause"),
    [
        (lambda env: ProbabilityActions(env, 0.4), "between 0.5 and 1"),
        (lambda env: DiscreteActions(env, [0.9, np.nan]), "between 0.5 and 1"),
        (lambda env: DiscreteActions(env, []), "one or more"),
        (lambda env: DiscreteActions(env, 0.9), "one or more"),
        (lambda env: DiscreteActions(ProbabilityActions(env)), "no other action wrapper"),
        (lambda env: CompactObservation(CompactObservation(env)), "own Dict"),
    ],
)
def test_bad_wrapping_is_refused(make, wrap, cause):
    with pytest.raises(InputError, match=cause):
        wrap(make())
