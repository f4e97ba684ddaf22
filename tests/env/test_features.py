from dataclasses import dataclass

import numpy as np
import pytest

from ucbench import Fleet, Instance, Suite, Unit
from ucbench.env import CompactObservation, DiscreteActions, ProbabilityActions
from ucbench.env.features import OUTCOMES, PROGRESS, UNIT_FEATURES
from ucbench.suites import Origin

UNITS = [
    Unit("base\x1b[2J", 50, 200, cost_curve=[(50, 500), (200, 2000)], ramp_up=150, min_up=2),
    Unit("peak", 10, 100, cost_curve=[(10, 300), (100, 3000)], initial_output=50),
    Unit("spare", 0, 0, cost_curve=[(0, 0)], initially_on=False),
]


@dataclass(frozen=True, eq=False, repr=False)
class Uneven(Suite):
    """Like pglib-ferc, its instances differ in size: two units, and three."""

    def _sizes(self):
        return {"test": 2}

    def _origin(self, split, index):
        return Origin()

    def _instance(self, split, index, name):
        return Instance(
            Fleet(UNITS[: 2 + index]),
            [100, 200, 360, 100],
            [0, 0, 20, 0],
            renewable_max=[0, 0, 100, 0],
            balance="exact",
            name=name,
        )


@pytest.fixture
def uneven(make):
    suite = Uneven("$uneven_$", "", "", "", (1e-9,), 4)
    return lambda **options: make(suite, None, **options)


def test_an_observation_checked_by_hand(uneven):
    env = uneven(max_steps=4)
    env.reset(options={"index": 0})
    observation, *_, info = env.step([[1, 1, 1, 1], [0, 0, 1, 0], [1, -1, 0, 1]])
    assert observation in env.observation_space
    assert info["cost"] == pytest.approx(10 * 600 + 30 * 60)
    assert observation["demand"] == pytest.approx([0.25, 0.5, 0.9, 0.25])
    assert observation["reserve"] == pytest.approx([0, 0, 0.05, 0])
    assert observation["renewables"].tolist() == [[0, 0, 0, 0], [0, 0, 0.25, 0]]
    assert observation["incumbent"].tolist() == [[1, 1, 1, 1], [0, 0, 1, 0], [0, 0, 0, 0]]
    assert observation["gap"] == pytest.approx([1 - info["lower_bound"] / 7800])
    assert observation["outcome"].tolist() == [name == "improved" for name in OUTCOMES]
    progress = dict(zip(PROGRESS, observation["progress"], strict=True))
    assert (progress["steps"], progress["has_incumbent"], progress["last_free"]) == (0.25, 1, 0)

    units = dict(zip(UNIT_FEATURES, observation["units"].T, strict=True))
    expected = {
        "present": [1, 1, 0],
        "p_min": [0.25, 0.1, 0],
        "p_max": [1, 0.5, 0],
        "ramp_up": [0.75, 1, 0],
        "min_up": [0.5, 0.25, 0],
        "full_load_cost": [10 / 30, 30 / 50, 0],  # the typical price is 20
        "initial_output": [-1, 0.5, 0],
    }
    for name, values in expected.items():
        assert units[name] == pytest.approx(values), name
    run, scaled = env.unwrapped.run, observation["prices"][0]
    assert 20 * scaled / (1 - abs(scaled)) == pytest.approx(run.prices.energy, rel=1e-5)
    assert observation["fractional"][:2] == pytest.approx(run.fractional)
    assert (observation["priced"][:2] == run.priced.commitment).all()


@pytest.mark.parametrize("wrapper", [DiscreteActions, ProbabilityActions, CompactObservation])
@pytest.mark.parametrize("index", [0, 1])
def test_wrappers_serve_fleets_of_different_sizes(uneven, wrapper, index):
    env = wrapper(uneven(max_steps=12))
    env.action_space.seed(0)
    env.reset(options={"index": index})
    over = False
    while not over:
        observation, _, terminated, truncated, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        over = terminated or truncated


def test_a_pglib_case_lies_in_the_space(make, shared):
    env = make("pglib-rts", None)
    assert env.reset(options={"index": 0})[0] in env.observation_space
    assert env.step(None)[0] in env.observation_space


def test_the_compact_observation_ignores_size_and_padding(make, uneven):
    env = CompactObservation(uneven())
    assert env.observation_space == CompactObservation(make("synth200")).observation_space
    full, _ = env.env.reset(options={"index": 0})
    full["fractional"][:2] = [[1, 1, 1, 1], [0, 0.25, 0.5, 0]]
    full["priced"][:2] = [[1, 1, 1, 1], [0, 0, 0, 0]]
    compact = env.observation(full)
    named = dict(zip(env.feature_names, compact, strict=True))
    assert (named["fractional_units"], named["fractional_cells"]) == (1 / 2, 2 / 8)
    assert (named["priced_distance"], named["incumbent_distance"]) == (0.75 / 8, 0)
    assert (named["gap"], named["waited"], named["demand_min"]) == (1, 1, 0.25)
    rows = ("units", "fractional", "priced", "incumbent")
    tripled = full | {name: np.tile(full[name][:2], (3, 1)) for name in rows}
    assert env.observation(tripled) == pytest.approx(compact)


def test_text_shows_the_incumbent_and_no_control_characters(uneven):
    env = uneven(render_mode="ansi")
    env.reset(options={"index": 0})
    assert "no schedule" in env.render()
    env.step([[1, 1, 1, 1], [0, 0, 1, 0]])
    *head, base, peak = env.render().splitlines()
    assert "step 1 (improved)" in head[0] and "cost 7,800" in head[1]
    assert base.startswith(r"base\x1b[2J") and base.endswith("####") and peak.endswith("..#.")


def test_text_of_a_large_fleet_is_short(make):
    env = make("synth50", render_mode="ansi")
    env.reset(seed=0)
    assert env.render().endswith("and 10 more units\n")


def test_the_picture_gains_the_incumbent(uneven):
    env = uneven(render_mode="rgb_array")
    env.reset(options={"index": 0})
    before = env.render()
    env.step([[1, 1, 1, 1], [0, 0, 1, 0]])
    after = env.render()
    assert before.shape == after.shape == (400, 800, 3) and after.dtype == np.uint8
    assert before[120, 700].min() > 200 > after[120, 700].max()
