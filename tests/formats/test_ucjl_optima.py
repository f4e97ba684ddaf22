"""Small UnitCommitment.jl cases, whose optima are worked out by hand."""

import json
from dataclasses import replace

import pytest
from hypothesis import given, settings

from tests import brute_force, strategies
from tests.formats.test_ucjl_scenarios import folder_of
from tests.solvers import oracle
from ucbench import InputError, check, load_instance
from ucbench.solvers.milp.completion import Milp


def unit(low, high, price, more=(), bus="a", no_load=0):
    curve = {"Production cost curve (MW)": [low, high]}
    curve["Production cost curve ($)"] = [no_load + price * low, no_load + price * high]
    return {"Bus": bus, "Initial status (h)": 9, "Initial power (MW)": low} | curve | dict(more)


def line(source, target, limit=None, susceptance=1):
    limits = {f"{kind} flow limit (MW)": limit for kind in ("Normal", "Emergency")}
    return {"Source bus": source, "Target bus": target, "Susceptance (S)": susceptance} | limits


def case(version, loads, units, more=()):
    return {
        "Parameters": {"Version": version, "Time horizon (h)": len(loads["a"])},
        "Buses": {bus: {"Load (MW)": mw} for bus, mw in loads.items()},
        "Generators": dict(enumerate(units)),
    } | dict(more)


def grid(lines, failing):
    outages = {f"no {name}": {"Affected lines": [name]} for name in failing}
    return {"Transmission lines": lines, "Contingencies": outages}


@pytest.fixture
def optimum(save):
    def optimum(*parts):
        instance = load_instance(save(json.dumps(case(*parts)), "case.json"))
        found = Milp(instance).solve(gap=0)
        assert oracle.checked_cost(instance, found.schedule) == pytest.approx(found.cost)
        return pytest.approx(found.cost)

    return optimum


@pytest.mark.parametrize(("version", "cost"), [("0.4", 630), ("0.5", 730)])
def test_in_format_0_5_the_shutdown_limit_holds_reserve_too(optimum, version, cost):
    holds = {"Reserve eligibility": ["r"]}
    peaker = unit(0, 60, 20, holds | {"Shutdown limit (MW)": 10}, no_load=100)
    reserve = {"Reserves": {"r": {"Type": "spinning", "Amount (MW)": [40, 0]}}}
    assert optimum(version, {"a": [33, 20]}, [unit(0, 40, 10, holds), peaker], reserve) == cost


@settings(max_examples=25)
@given(strategies.cases(max_units=2, max_periods=3))
def test_the_rules_of_format_0_5_agree_with_independent_models(drawn):
    instance = replace(drawn[0], ramping="ucjl-0.5")
    best, found = brute_force.optimum(instance), Milp(instance).solve(gap=0)
    assert found.cost == oracle.close_to(best) and oracle.optimum(instance) == oracle.close_to(best)
    if found.schedule is not None:
        assert oracle.checked_cost(instance, found.schedule) == oracle.close_to(best)


@pytest.mark.parametrize(
    ("version", "power", "cost"), [("0.4", 25, 950), ("0.5", 25, 500), ("0.5", 0, 500)]
)
def test_format_0_5_raises_the_initial_power_to_the_minimum(optimum, version, power, cost):
    slow = unit(30, 90, 10, {"Initial power (MW)": power, "Ramp up limit (MW)": 20})
    assert optimum(version, {"a": [50]}, [slow, unit(0, 90, 100)]) == cost


def test_format_0_5_curtails_a_negative_load(optimum, save, tmp_path):
    parts = [unit(30, 90, 10, {"Must run?": True})], grid({"ab": line("a", "b")}, [])
    assert optimum("0.5", {"a": [40], "b": [-12]}, *parts) == 300 + 2 * 1000
    files = {
        f"{k}.json": case("0.5", {"a": [40], "b": [mw]}, *parts) for k, mw in enumerate((5, -12))
    }
    solution = {
        str(k): {"Is on": {"0": [1]}, "Production (MW)": {"0": [mw]}, "Load curtail (MW)": cut}
        for k, (mw, cut) in enumerate([(45, {}), (30, {"b": [-2]})])
    }
    verdict = check(folder_of(tmp_path / "two", files), save(json.dumps(solution)))
    assert verdict.feasible and verdict.cost == pytest.approx((450 + 2300) / 2)


@pytest.mark.parametrize("most", [0, 3])
def test_a_store_idles_where_its_least_rate_is_out_of_reach(optimum, most):
    store = {"Bus": "a", "Maximum level (MWh)": 90, "Initial level (MWh)": 90}
    store |= {"Maximum charge rate (MW)": [most, 9], "Maximum discharge rate (MW)": [15, most]}
    store |= {f"Minimum {way} rate (MW)": 4 for way in ("charge", "discharge")}
    store |= {"Charge cost ($/MW)": 0, "Discharge cost ($/MW)": 0}
    stores = {"Storage units": {"s": store}}
    assert optimum("0.4", {"a": [40, 40]}, [unit(0, 90, 10)], stores) == 650


TWO_UNITS = [unit(0, 200, 10), unit(0, 200, 30, bus="b")]


def test_an_outage_that_cuts_off_nothing_is_left_out(optimum):
    lines = {"1": line("a", "b", 50), "2": line("a", "b", 50), "bc": line("b", "c")}
    lines |= {"cd": line("c", "d"), "ae": line("a", "e")}
    loads = {"a": [0], "b": [80], "c": 0, "d": 0, "e": 0}
    assert optimum("0.4", loads, TWO_UNITS, grid(lines, lines)) == 50 * 10 + 30 * 30
    with pytest.raises(InputError, match="the outage of 'bc', 'cd' would split the grid"):
        optimum("0.4", loads | {"d": 1}, TWO_UNITS, grid(lines, lines))


@pytest.mark.parametrize("susceptance", [1e6, 1e9, 1e12])
def test_a_breaker_may_fail(optimum, susceptance):
    lines = {"ab": line("a", "b", 70), "cb": line("c", "b", 45)}
    lines["breaker"] = line("a", "c", susceptance=susceptance)
    loads = {"a": [0], "b": [100], "c": 0}
    assert optimum("0.4", loads, TWO_UNITS, grid(lines, ["breaker"])) == 70 * 10 + 30 * 30
