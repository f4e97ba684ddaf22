import json

import numpy as np
import pytest

from tests.formats.test_ucjl import BATTERY, WIND
from tests.formats.test_ucjl_scenarios import folder_of
from tests.solvers import oracle
from ucbench import InputError, check, load_instance, read_schedule


def case(load, **parameters):
    coal = {"Bus": "s", "Initial status (h)": 1, "Initial power (MW)": 50}
    coal |= {"Production cost curve (MW)": [10, 80], "Production cost curve ($)": [100, 800]}
    sun = {"Bus": "s", "Type": "Profiled", "Maximum power (MW)": [0, 2 / 3], "Cost ($/MW)": 0}
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 2, **parameters},
        "Buses": {"s": {"Load (MW)": load}},
        "Generators": {"coal": coal, "wind": WIND, "sun": sun},
        "Price-sensitive loads": {"sun": {"Bus": "s", "Demand (MW)": 8, "Revenue ($/MW)": 20}},
        "Storage units": {"cell": BATTERY},
    }


def solution(shed=0):
    """For a load of [50, 70 + shed], with the rounding of its writer and its solver."""
    return {
        "Is on": {"wind": [1, 1], "coal": [0.99999, 1.0]},
        "Thermal production (MW)": {"coal": [62, 51 - 2 / 3], "wind": [6, 9]},
        "Profiled production (MW)": {"sun": [0, 0.66667]},
        "Price-sensitive loads (MW)": {"sun": [8, 0]},
        "Load curtail (MW)": {"s": [-0.0, shed]},
        "Storage charging rates (MW)": {"cell": [10, -0.00001]},
        "Storage discharging rates (MW)": {"cell": [0, 10]},
        "Thermal production cost ($)": {"coal": [1, 1]},  # not believed
    }


COST = 10 * (62 + 51 - 2 / 3) + 12 + 27 - 8 * 20 + 10 * 1 + 10 * 3
LATEST = {
    "Is on": "Thermal: Is on",
    "Thermal production (MW)": "Thermal: Production (MW)",
    "Profiled production (MW)": "Profiled: Production (MW)",
    "Price-sensitive loads (MW)": "Price-sensitive load: Demand served (MW)",
    "Load curtail (MW)": "Bus: Load curtail (MW)",
    "Storage charging rates (MW)": "Storage: Charging rate (MW)",
    "Storage discharging rates (MW)": "Storage: Discharging rate (MW)",
}


@pytest.fixture
def single(save):
    return load_instance(save(json.dumps(case([50, 70])), "case.json"))


@pytest.fixture
def pair(tmp_path):
    cold = case([50, 75], **{"Scenario name": "cold", "Scenario weight": 3})
    return load_instance(
        folder_of(tmp_path / "pair", {"a.json": cold, "mild.json": case([50, 70])})
    )


@pytest.mark.parametrize("names", [{}, LATEST, {"Thermal production (MW)": "Production (MW)"}])
def test_every_decision_is_read_and_costed_anew(save, single, names):
    document = {names.get(key, key): value for key, value in solution().items()}
    for text in (json.dumps(document), json.dumps({"s1": document})):
        verdict = check(single, save(text))
        assert verdict.feasible and verdict.cost == pytest.approx(COST)


def test_a_broken_rule_is_found(save, single):
    document = solution() | {"Storage charging rates (MW)": {"cell": [9, 0]}}
    assert not check(single, save(json.dumps(document))).feasible


def test_scenarios_are_matched_by_name(save, pair):
    verdict = check(pair, save(json.dumps({"mild": solution(), "cold": solution(shed=5)})))
    assert verdict.feasible and verdict.cost == pytest.approx(COST + 0.75 * 5 * 1000)


@pytest.mark.parametrize("names", [{}, LATEST])
def test_progressive_hedging_has_one_commitment_above_its_scenarios(save, pair, names):
    def hedged(**cold):
        parts = {"mild": solution(), "cold": solution(shed=5) | cold}
        parts = {s: {names.get(k, k): x[k] for k in x if k != "Is on"} for s, x in parts.items()}
        return save(json.dumps({names.get("Is on", "Is on"): solution()["Is on"]} | parts))

    assert check(pair, hedged()).cost == pytest.approx(COST + 0.75 * 5 * 1000)
    too_high = {"Thermal production (MW)": {"coal": [62, 300], "wind": [6, 9]}}
    assert not check(pair, hedged(**too_high)).feasible


def test_a_commitment_alone(save, single, pair, caplog):
    alone = save(json.dumps({"Is on": solution()["Is on"]}))
    assert read_schedule(alone, single).tolist() == [[1, 1]] and not caplog.text
    assert read_schedule(save(json.dumps(solution())), pair).tolist() == [[1, 1]]
    assert "only its commitment is read" in caplog.text


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("Is on", {"coal": [1, 0]}, "commitment is not that of the first"),
        ("Is on", {"coal": [1, 0.5]}, "only 0 and 1"),
        ("Is on", {"coal": [1]}, "1 values, but there are 2 periods"),
        ("Is on", {"oil": [1, 1]}, "no unit 'oil'"),
        ("Is on", {}, "'coal' .* is missing"),
        ("Is on", 7, "must be an object"),
        ("Load curtail (MW)", {"x": [0, 1]}, "no injection 'shed:x'"),
        ("Storage charging rates (MW)", {"x": [0, 1]}, "has the stores 'x'"),
    ],
)
def test_refusals(save, pair, key, value, message):
    document = {"cold": solution(5), "mild": solution() | {key: value}}
    with pytest.raises(InputError, match=f"scenario 'mild': .*{message}"):
        read_schedule(save(json.dumps(document)), pair)


def test_a_missing_scenario_is_named(save, pair):
    with pytest.raises(InputError, match=r"'a', 'mild', but those of .* are 'cold', 'mild'"):
        read_schedule(save(json.dumps({"a": solution(), "mild": solution()})), pair)


def test_the_projects_own_solution_is_feasible_at_its_own_cost_and_optimal(shared):
    folder = shared / "other-spellings" / "ucjl"
    stated = []
    for name, part in json.loads((folder / "example-solution.json").read_text()).items():
        loads = json.loads((folder / "example" / f"{name}.json").read_text())
        revenue = loads["Price-sensitive loads"]["ps1"]["Revenue ($/MW)"]
        costs = [*part["Thermal production cost ($)"].values(), *part["Startup cost ($)"].values()]
        stated.append(np.sum(costs) - revenue * sum(part["Price-sensitive loads (MW)"]["ps1"]))
    verdict = check(folder / "example", folder / "example-solution.json")
    assert verdict.feasible and verdict.cost == pytest.approx(np.mean(stated), rel=1e-7)
    assert verdict.cost == pytest.approx(
        oracle.optimum(load_instance(folder / "example")), rel=1e-4
    )
