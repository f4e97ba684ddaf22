"""The toolkit with scenarios, stores and fixed statuses."""

import copy
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given, settings

import ucbench
from tests.search.support import assert_up_to_date, converged, estimate_of, shake
from tests.solvers import oracle
from tests.varied_strategies import varied_instances
from ucbench import Fleet, Grid, Instance, Line, Store, Unit, search
from ucbench.episode.episode import Episode
from ucbench.episode.loop import play
from ucbench.results.tracks import make_protocol

PENALTIES = {"shed_penalty": 900, "surplus_penalty": 300, "reserve_penalty": 200}


def fleet(**rules):
    """Four units without ramps, whose few prices each get a rung."""
    sizes = (20, 60, 10), (10, 50, 20), (10, 40, 35), (5, 20, 60)
    return Fleet(
        Unit(
            f"u{g}", low, high, cost_curve=[(low, 300), (high, 300 + price * (high - low))], **rules
        )
        for g, (low, high, price) in enumerate(sizes)
    )


def windy(n_scenarios=7, reserve=0):
    rng = np.random.default_rng(0)
    days = [
        Instance(
            fleet(startup_costs=[(1, 150)]),
            [40, 90, 130, 160, 110, 60],
            np.full(6, reserve),
            renewable_max=rng.uniform(0, 60, 6),
            balance="exact",
            **PENALTIES,
        )
        for _ in range(n_scenarios)
    ]
    return Instance.from_scenarios(days, rng.uniform(1, 3, n_scenarios))


def stored(hours=1.0, reserve=0):
    battery = Store(
        "battery",
        max_level=70 * hours,
        max_charge=30,
        max_discharge=40,
        initial_level=20 * hours,
        last_min_level=30 * hours,
        charge_efficiency=0.9,
        discharge_efficiency=0.8,
        discharge_cost=2,
    )
    demand = [70, 90, 130, 160, 110, 80]
    return Instance(
        fleet(), demand, np.full(6, reserve), stores=[battery], period_hours=hours, shed_penalty=900
    )


@pytest.mark.parametrize(
    ("instance", "error"),
    [(windy(), 2e-3), (windy(reserve=8), 0.02), (stored(), 1e-6), (stored(0.25, reserve=8), 1e-6)],
)
def test_without_ramps_the_estimate_is_the_dispatch_but_for_a_constant(instance, error):
    estimate, rng = estimate_of(converged(instance)), np.random.default_rng(1)
    true, estimated = [], []
    for _ in range(12):
        on = rng.random(instance.shape) < 0.6
        on[0] = True
        on[1:, -2:] = [[1], [0], [0]]  # so that the store can reach its last level
        true.append(ucbench.complete(instance, on).cost)
        estimated.append(estimate.cost(on))
    assert np.ptp(true) > 1000
    assert np.ptp(np.subtract(true, estimated)) <= error * np.ptp(true)


@settings(max_examples=25)
@given(varied_instances())
def test_switches_keep_the_rules_and_moves_end_at_the_optimum(instance):
    optimum = oracle.optimum(instance)
    if optimum == np.inf:
        return
    obs = converged(instance)
    moves = search.Search(obs)
    estimate, fresh = moves.estimate, copy.deepcopy(moves.estimate.state)
    for temperature in (1e9, estimate.scale):
        shake(estimate, temperature=temperature)
        assert_up_to_date(estimate)
    value, on = estimate.value(), estimate.commitment
    estimate.state = fresh
    estimate.move_to(on)  # which refuses a commitment that breaks a rule or a fixed status
    assert estimate.value() == pytest.approx(value, rel=1e-6, abs=1.0)

    for name in ("round", "anneal", "rescue", "reanneal", "units"):
        moves.move(name, 5)
        assert obs.upper_bound >= optimum - 1e-3 - 1e-5 * abs(optimum)
    moves.move("window")
    assert obs.upper_bound == pytest.approx(optimum, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("instance", [windy(reserve=8), stored(reserve=8)])
def test_annealing_alone_finds_the_optimum(instance):
    obs = converged(instance)
    on = search.Annealer(obs).anneal(np.ones(instance.shape), 40)
    assert ucbench.complete(instance, on).cost == pytest.approx(oracle.optimum(instance), rel=1e-3)


def test_repair_covers_the_worst_scenario():
    instance = windy(reserve=8)
    on = search.repair(instance, np.zeros(instance.shape))
    need = np.max([each.min_thermal for each in instance.scenarios], axis=0) + 8
    assert (instance.fleet.p_max @ on >= need).all() and not on.all()


@pytest.mark.parametrize(
    ("demand", "expected"),
    [
        ([30, 80, 60], [0, 0, 0]),  # 30 MWh are spare first, and 20 are needed then
        ([50, 80, 60], [0, 1, 0]),  # only 10 are spare
        ([60, 60, 130], [0, 1, 1]),  # both units are too little, so the store must be filled before
    ],
)
def test_repair_counts_what_a_store_can_give(demand, expected):
    battery = Store("battery", max_level=40, max_charge=40, max_discharge=40)
    instance = Instance(Fleet(list(fleet())[:2]), demand, stores=[battery])
    on = search.repair(instance, [[1, 1, 1], [0, 0, 0]])
    assert on[1].tolist() == expected
    assert ucbench.dispatch(instance, on) is not None


def test_with_a_store_a_cut_can_be_met_in_an_earlier_period():
    """The town lacks 20 MWh in its second hour. Its unit may make them in either."""
    units = [
        Unit("far", 0, 500, cost_curve=[(0, 0), (500, 5000)]),
        Unit("local", 5, 100, cost_curve=[(5, 1500), (100, 5500)]),
    ]
    lines = [Line("feeder", "plant", "town", normal_limit=70)]
    grid = Grid(load={"plant": [0, 0], "town": [60, 100]}, unit_bus=["plant", "town"], lines=lines)
    battery = Store("battery", "town", max_level=50, max_charge=50, max_discharge=50)
    moves = search.Search(converged(Instance(Fleet(units), grid=grid, stores=[battery])))
    assert moves.estimate.cost([[1, 1], [0, 0]]) < np.inf
    assert moves.dispatch([[1, 1], [0, 0]]) == pytest.approx(1400 + 20 * 1000)
    is_short = [moves.estimate.cost([[1, 1], x]) == np.inf for x in ([0, 0], [1, 0], [0, 1])]
    assert is_short == [True, False, False]


def test_a_block_is_two_days_whatever_the_periods():
    assert estimate_of(converged(stored(0.25))).block == 192


@pytest.mark.parametrize("instance", [windy(reserve=8), stored(reserve=8)])
@pytest.mark.parametrize(
    ("name", "excess"),
    [
        ("baselines.core_fixing", 1e-4),
        ("baselines.learned_core", 1e-4),
        ("api.templates.starter", 1e-4),
        ("baselines.priority_list", 0.3),
    ],
)
def test_heuristics_end_near_the_optimum(name, excess, instance):
    module = import_module(f"ucbench.{name}")
    getattr(module, "setup", bool)(None)
    protocol, start = make_protocol("bound", (), time_limit=300), vars(module).get("start_prices")
    episode = Episode(instance, protocol, start_prices=start)
    assert play(episode, lambda: module.heuristic) == "exhausted"
    assert episode.upper_bound == pytest.approx(oracle.optimum(instance), rel=excess)
