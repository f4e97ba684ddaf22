import copy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.problem.grids import random_instance, triangle
from tests.problem.small import BEST, BEST_COST, DEMAND, small
from ucbench import FlowPrices, Injection, InputError, Instance, Line, Prices, Schedule, line_flows
from ucbench.problem import check_schedule

seeds = st.integers(0, 10**6)
quick = settings(max_examples=40, derandomize=True, deadline=None)


def flows_by_angles(grid, net, without=None):
    """Solve for the angles, with one line removed. None if the rest is in pieces."""
    incidence = np.zeros((grid.n_lines, grid.n_buses))
    incidence[np.arange(grid.n_lines), grid.source] = 1
    incidence[np.arange(grid.n_lines), grid.target] = -1
    weighted = incidence * (grid.susceptance * (np.arange(grid.n_lines) != without))[:, None]
    laplacian = (incidence.T @ weighted)[1:, 1:]
    if np.linalg.matrix_rank(laplacian) < grid.n_buses - 1:
        return None
    return weighted[:, 1:] @ np.linalg.solve(laplacian, net[1:])


def any_schedule(instance, seed):
    rng, flexible = np.random.default_rng(seed), instance.grid.flexible
    power = rng.uniform(10, 90, instance.shape)
    schedule = Schedule(np.ones(instance.shape), power, rng.uniform(flexible.low, flexible.high))
    net = -instance.grid.load
    for bus, row in zip(
        [*instance.grid.unit_bus, *flexible.bus], [*power, *schedule.injection], strict=True
    ):
        net[bus] += row
    return schedule, net


@quick
@given(seeds)
def test_flows_agree_with_the_angles_of_every_state(seed):
    instance = random_instance(seed)
    grid = instance.grid
    schedule, net = any_schedule(instance, seed)
    flow = flows_by_angles(grid, net)
    after = {c: flows_by_angles(grid, net, c) for c in range(grid.n_lines)}
    assert grid.outages.tolist() == [c for c in after if after[c] is not None]
    states = [(flow, grid.normal_limit)] + [(after[c], grid.emergency_limit) for c in grid.outages]
    overflow = np.max([np.maximum(abs(f) - limit, 0) for f, limit in states], axis=0)

    found = line_flows(instance, schedule)
    assert found.flow == pytest.approx(flow, abs=1e-8)
    assert found.overflow == pytest.approx(overflow, abs=1e-8)
    assert found.loading == pytest.approx(np.max([abs(f) / x for f, x in states], 0), abs=1e-8)
    verdict = check_schedule(instance, schedule)
    assert verdict.overflow == pytest.approx(overflow.sum(), abs=1e-7)
    for worst in verdict.worst_lines:
        line = grid.line_names.index(worst.line)
        assert abs(worst.flow) - worst.limit == pytest.approx(overflow[line].max())


@quick
@given(seeds)
def test_cut_offs_apply_to_exact_factors(seed):
    grid = random_instance(seed, isf_cutoff=0.21, lodf_cutoff=0.31).grid
    exact = flows_by_angles(grid, np.eye(grid.n_buses))
    assert grid.shift_factors.toarray() == pytest.approx(exact * (abs(exact) >= 0.21), abs=1e-9)
    wanted = np.zeros((grid.n_lines, grid.n_lines))
    for c in grid.outages:
        net = np.eye(grid.n_buses)[grid.source[c]] - np.eye(grid.n_buses)[grid.target[c]]
        wanted[:, c] = (flows_by_angles(grid, net, c) - exact @ net) / (exact @ net)[c]
    np.fill_diagonal(wanted, 0)
    wanted[np.isinf(grid.emergency_limit).all(axis=1)] = 0
    assert grid.outage_factors.toarray() == pytest.approx(wanted * (abs(wanted) >= 0.31), abs=1e-9)


def test_overflow_is_the_worst_state_and_is_charged_once():
    # In period 2, ac carries 136.67 MW with all lines in, 180 without ab and 230 without bc.
    instance = triangle({"normal_limit": 130, "emergency_limit": 175}, outages="all")
    verdict = check_schedule(instance, BEST)
    assert verdict.feasible
    assert (verdict.overflow, verdict.cost) == pytest.approx((55, BEST_COST + 55 * 5000))
    assert [str(line) for line in verdict.worst_lines] == [
        "line 'ac': 55 MWh over; at worst 230 MW against 175 MW, in period 2 with 'bc' out"
    ]


def test_injections_shedding_and_reserve_are_priced():
    offers = [Injection("hydro", "b", high=5, price=7), Injection("mill", "c", low=-9, price=30)]
    instance = triangle(
        load={"a": 0, "b": -1, "c": np.add(DEMAND, [1, 13, 1, 1])},
        injections=offers,
        reserve=[0, 60, 0, 0],
        reserve_penalty=3,
    )
    assert instance.grid.flexible.names == ("hydro", "mill", "shed:c")
    assert instance.min_thermal.tolist() == [115, 237, 165, 95]
    assert instance.max_thermal.tolist() == [129, 251, 179, 109]
    injection = [[4, 5, 0, 0], [-4, 0, 0, 0], [0, 7, 0, 0]]
    verdict = check_schedule(instance, replace(BEST, injection=injection))
    assert verdict.feasible
    assert (verdict.shed, verdict.reserve_shortfall) == (7, 10)
    assert verdict.cost == pytest.approx(BEST_COST + 9 * 7 - 4 * 30 + 7 * 1000 + 10 * 3)


def test_ranges_balance_and_a_hard_reserve_are_constraints():
    schedule = replace(BEST, injection=[[-1, 0, 171, 0]])
    verdict = check_schedule(triangle(reserve=[0, 60, 0, 0]), schedule)
    assert [str(v) for v in verdict.violations] == [
        "injection_low: injection 'shed:c', period 1, by 1 MW",
        "injection_high: injection 'shed:c', period 3, by 1 MW",
        "overgeneration: period 3, by 170 MW",
        "reserve: period 2, by 10 MW",
    ]


@pytest.mark.parametrize("shed", [[-1e-4, 0, 0, 0], [0, -2e-4, 0, 0]])
def test_the_tolerance_earns_no_penalty_back(shed):
    instance = triangle(load={"a": 0, "b": 0, "c": np.add(DEMAND, [0, 10, 0, 0])})
    verdict = check_schedule(instance, replace(BEST, injection=[np.add(shed, [0, 10, 0, 0])]))
    assert verdict.feasible
    assert verdict.cost == pytest.approx(BEST_COST + 10_000, abs=1e-7)


def test_only_eligible_units_hold_reserve():
    instance = triangle(reserve=[0, 45, 0, 0], reserve_penalty=3, holds_reserve=[True, False])
    assert check_schedule(instance, BEST).reserve_shortfall == 25


def test_one_bus_needs_no_lines_and_may_lack_capacity():
    instance = triangle(load={"a": [120, 930, 170, 100]}, unit_bus=["a", "a"], lines=[])
    verdict = check_schedule(instance, replace(BEST, injection=[[0, 700, 0, 0]]))
    assert (verdict.feasible, verdict.cost) == (True, BEST_COST + 700_000)


def two(**first):
    return [Line("x", **{"source": "a", "target": "b"} | first), Line("y", "b", "c")]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines": two()[:1]}, "in pieces: .* bus 'c'"),
        ({"lines": two(target="z")}, "line 'x' names the unknown bus 'z'"),
        ({"lines": two(), "outages": ["y"]}, "the outage of 'y' would split"),
        ({"lines": two(target="a")}, "the same bus"),
        ({"lines": two(susceptance=0)}, "must not be zero"),
        ({"lines": two(normal_limit=[1, 2])}, "normal_limit has 2 values, but there are 4"),
        ({"lines": two(emergency_limit=np.nan)}, "line 'x': emergency_limit must lie between"),
        ({"lines": two() + two()}, "line 'x': name is used more than once"),
        ({"outages": ["zz"]}, "unknown line 'zz'"),
        ({"outages": "ab"}, "or 'all'"),
        ({"unit_bus": ["a"]}, "places 1 units, but the fleet has 2"),
        ({"load": {"a": 1, "b": 1, "c": 1}}, "one value a period"),
        ({"load": {str(b): [1] for b in range(15_001)}}, "1 to 15,000 buses"),
        ({"injections": [Injection("w", "a", low=2, high=1)]}, "low is 2 MW in period 1"),
        ({"shed_penalty": -1}, "shed_penalty must lie"),
        ({"reserve_penalty": -1}, "reserve_penalty must lie"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        triangle(**changes)


def test_susceptances_that_cancel_are_refused():
    instance = triangle(lines=[*two(), Line("z", "a", "b", susceptance=-1)])
    with pytest.raises(InputError, match="cancel"):
        check_schedule(instance, BEST)


def test_an_instance_takes_its_series_from_the_grid():
    instance = triangle(injections=[Injection("mill", "c", low=-9)])
    assert (instance.demand.tolist(), instance.balance) == (DEMAND, "exact")
    assert replace(instance, name="other").fingerprint == instance.fingerprint
    with pytest.raises(InputError, match="demand is not the sum of the grid's loads"):
        Instance(instance.fleet, [1, 2, 3, 4], grid=instance.grid)
    with pytest.raises(InputError, match="has no grid"):
        check_schedule(small(), replace(BEST, injection=[[0, 0, 0, 0]]))


def test_the_fingerprint_follows_numbers_and_not_their_spelling():
    changes = [{}, {"outages": "all"}, {"isf_cutoff": 0.1}, {"lodf_cutoff": 0.1}]
    changes += [{"shed_penalty": 9}, {"reserve_penalty": 9}, {"unit_bus": ["b", "a"]}]
    changes += [{"ac": {field: 9}} for field in ("susceptance", "normal_limit", "emergency_limit")]
    assert len({triangle(**change).fingerprint for change in changes}) == len(changes)
    spellings = [triangle({"normal_limit": limit}) for limit in (9, [9.0] * 4)]
    assert spellings[0].fingerprint == spellings[1].fingerprint


def test_copies_are_read_only_and_share_their_factors():
    grid = random_instance(1).grid
    other = copy.deepcopy(grid)
    assert other.fingerprint == grid.fingerprint
    assert other.shift_factors is grid.shift_factors
    for array in (other.load, other.normal_limit, other.flexible.high, other.shift_factors.data):
        assert not array.flags.writeable


def test_flow_prices_are_checked_for_shape_and_type():
    assert len(Prices([1.0]).flows) == 0
    assert FlowPrices([2], [-1], [0], [1], [3.5]).unit.tolist() == [-1]
    with pytest.raises(InputError, match="period has shape"):
        FlowPrices([2], [-1], [0, 1], [1], [3.5])
    with pytest.raises(InputError, match="whole numbers"):
        FlowPrices([2.5], [-1], [0], [1], [3.5])
