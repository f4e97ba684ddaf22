import json
import math
from dataclasses import replace

import numpy as np
import pytest

from ucbench.errors import InputError
from ucbench.formats.instance import read_instance
from ucbench.formats.pglib import write_pglib
from ucbench.problem import Fleet, Instance
from ucbench.suites import load_instance


@pytest.fixture
def document(case, tmp_path):
    write_pglib(case, tmp_path / "case.json")
    return json.loads((tmp_path / "case.json").read_text())


@pytest.mark.parametrize("name", ["case.json", "case.json.gz"])
def test_round_trip(case, tmp_path, name):
    write_pglib(case, tmp_path / name)
    again = read_instance(tmp_path / name)
    assert (again.fingerprint, again.fleet.units) == (case.fingerprint, case.fleet.units)


def test_fields_keep_their_meaning(document):
    coal = document["thermal_generators"]["coal"]
    assert (coal["ramp_up_limit"], coal["ramp_down_limit"]) == (60, 70)
    assert (coal["ramp_startup_limit"], coal["ramp_shutdown_limit"]) == (80, 90)
    assert (coal["time_up_minimum"], coal["time_down_minimum"]) == (3, 2)
    assert (coal["unit_on_t0"], coal["time_up_t0"], coal["time_down_t0"]) == (1, 4, 0)


@pytest.mark.parametrize("suite", ["pglib-rts", "pglib-ca", "pglib-ferc"])
def test_real_cases_round_trip(shared, tmp_path, suite):
    instance = load_instance(f"{suite}/test/0")
    write_pglib(instance, tmp_path / "case.json")
    assert read_instance(tmp_path / "case.json").fingerprint == instance.fingerprint


@pytest.mark.parametrize("decimals", [0, 1, 2, 3])
def test_a_straight_line_that_was_rounded_is_read(document, save, decimals):
    outputs = np.linspace(50, 200, 8)
    points = np.column_stack([outputs, 170.3 * outputs + 41]).round(decimals + (not decimals))
    points[:, 1] = points[:, 1].round(decimals)
    coal = document["thermal_generators"]["coal"]
    coal["piecewise_production"] = [{"mw": mw, "cost": cost} for mw, cost in points.tolist()]
    curve = np.array(read_instance(save(json.dumps(document))).fleet[0].cost_curve)
    assert np.interp(outputs, *curve.T) == pytest.approx(170.3 * outputs + 41, rel=1e-3)
    coal["piecewise_production"][3]["cost"] += 100
    with pytest.raises(InputError, match="not convex"):
        read_instance(save(json.dumps(document)))


def test_renewables_are_summed_exactly(document, save):
    document["renewable_generators"] = {
        str(k): {"power_output_minimum": [0, 0, 0], "power_output_maximum": [0.1, 0.1, 0.1]}
        for k in range(10)
    }
    assert read_instance(save(json.dumps(document))).renewable_max.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("power_output_minimum", 300, "300 is above power_output_maximum 200"),
        ("ramp_up_limit", math.nan, "finite"),
        ("ramp_up_limit", "60", "valid number"),
        ("time_up_minimum", 2.5, "whole number"),
        ("time_up_t0", 0, "at least 1"),
        ("startup", [{"lag": 1}], r"\[0\].cost is missing"),
        (
            "piecewise_production",
            [{"mw": 50, "cost": 0}, {"mw": 100, "cost": 900}, {"mw": 200, "cost": 1000}],
            "not convex",
        ),
    ],
)
def test_bad_units(document, save, field, value, message):
    document["thermal_generators"]["coal"][field] = value
    with pytest.raises(InputError, match=rf"bad\.json: unit 'coal': {field}.*{message}"):
        read_instance(save(json.dumps(document), "bad.json"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reserves": [1, 2]}, "reserves has 2 values, but time_periods is 3"),
        ({"demand": [120, 900, 150]}, "demand in period 2 is 900 MW"),
        ({"time_periods": 5000}, "1 to 1,000"),
        ({"thermal_generators": dict.fromkeys(map(str, range(100_001)))}, "limit of 100,000"),
        ({"renewable_generators": {"sun": {}}}, "'sun': power_output_minimum is missing"),
    ],
)
def test_bad_cases(document, save, change, message):
    with pytest.raises(InputError, match=message):
        read_instance(save(json.dumps(document | change)))


RESTING = {"initially_on": False, "initial_output": None}


@pytest.mark.parametrize(
    ("unit", "rules", "reason"),
    [
        ({}, {"balance": "at_least"}, "may exceed demand"),
        ({"initial_output": None}, {"ramping": "pglib"}, "no initial output"),
        ({"startup_limit": 200}, {}, "may start above"),
        ({"shutdown_limit": 200}, {}, "may stop from above"),
        (RESTING | {"startup_limit": 200}, {"ramping": "ucjl"}, "may start above"),
        ({}, {"reserve": [5]}, "holds reserve"),
    ],
)
def test_inexact_exports_are_refused(case, tmp_path, unit, rules, reason):
    fleet = Fleet([replace(case.fleet[0], **unit)])
    with pytest.raises(InputError, match=reason):
        write_pglib(Instance(fleet, [100], **({"balance": "exact"} | rules)), tmp_path / "x.json")
    assert not list(tmp_path.iterdir())


def test_paper_ramping_is_exported_where_it_is_the_same(case, tmp_path):
    write_pglib(Instance(case.fleet, [100], balance="exact"), tmp_path / "x.json")
    assert read_instance(tmp_path / "x.json").fleet.units == case.fleet.units
