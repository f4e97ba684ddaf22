"""What may limit a schedule and is not modelled is refused, unless the user does without it."""

import copy
import json
import re
import shlex

import pytest
from typer.testing import CliRunner

from tests.formats.reading import read_fleet
from tests.formats.test_ucjl import CASE
from tests.formats.test_ucjl_scenarios import folder_of
from ucbench import InputError, export, load_instance
from ucbench.cli.app import app


def changed(document, path, value):
    entry = document = copy.deepcopy(document)
    for key in path[:-1]:
        entry = entry[key]
    entry[path[-1]] = value
    return document


def advised(path):
    """What the refusal of a file says to do without."""
    with pytest.raises(InputError) as refusal:
        load_instance(path)
    words = re.findall(r"--ignore ('[^']*'|\w+)", str(refusal.value))
    return shlex.split(" ".join(words))


COAL = ("Generators", "coal")


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ((*COAL, "Maximum daily energy (MWh)"), 900),
        ((*COAL, "Maximum daily starts"), 0),
        ((*COAL, "Ramp-up limit (MW)"), 5),
        ((*COAL, "Water (m3)"), [None, 4]),
        ((*COAL, "Shutdown cost ($)"), "5"),
        (("Generators", "sun", "Must take?"), True),
        (("Buses", "n", "Maximum import (MW)"), 3),
        (("Transmission lines", "east", "Ramp limit (MW)"), 3),
        (("Parameters", "Emissions cap (t)"), 10),
        (("Parameters", "Area interchange (MW)"), 10),
        ((*COAL, "Energy per year (MWh)"), 10),
        (("Contingencies", "storm", "Affected generators"), ["gas"]),
        (("Contingencies", "double"), {"Affected lines": ["east", "west"]}),
        (("Reserves", "flex"), {"Type": "flexiramp", "Amount (MW)": 1}),
        (("Reserves", "second"), {"Type": "spinning", "Amount (MW)": 1}),
        (("Interfaces",), {"north": {"Limit (MW)": 3}}),
    ],
)
def test_a_limit_in_a_ucjl_file(save, path, value):
    file = save(json.dumps(changed(CASE, path, value)), "case.json")
    assert advised(file) == [path[-1]]
    without = load_instance(file, ignore=path[-1])
    assert without.fingerprint == load_instance(save(json.dumps(CASE))).fingerprint
    assert load_instance(without.name).fingerprint == without.fingerprint


def test_null_values_and_descriptions_pass(save, caplog):
    more = {"Maximum daily energy (MWh)": None, "Maximum daily starts": [None, None]}
    more |= {"Fuel": "coal", "Latitude": 51.2, "Year built": 1988, "Shutdown cost ($)": 0}
    more |= {"CO2 emissions (t/MWh)": 0.9, "Zone": 2}
    document = changed(CASE, COAL, CASE["Generators"]["coal"] | more)
    document |= {"Interfaces": {}, "Comment": "for the winter", "Metadata": {"by": "us"}}
    plain = load_instance(save(json.dumps(CASE)))
    assert load_instance(save(json.dumps(document))).fingerprint == plain.fingerprint
    assert not caplog.text


def test_all_keys_are_named_at_once_also_in_a_folder(tmp_path):
    document = changed(changed(CASE, (*COAL, "Maximum daily starts"), 2), ("Zones",), [{"mw": 5}])
    folder = folder_of(tmp_path / "scenarios", {"a.json": CASE, "b.json": document})
    assert advised(folder) == ["Zones", "Maximum daily starts"]
    assert load_instance(folder, ignore=advised(folder)).n_scenarios == 2


@pytest.mark.parametrize(
    "path",
    [
        ("storage",),
        ("thermal_generators", "coal", "max_starts"),
        ("thermal_generators", "coal", "startup", 0, "fuel_needed"),
        ("renewable_generators", "renewables", "cost"),
    ],
)
def test_a_limit_in_a_pglib_file(case, save, tmp_path, path):
    export(case, tmp_path / "case.json")
    document = json.loads((tmp_path / "case.json").read_text()) | {"note": "made up"}
    passing = save(json.dumps(changed(document, path, None)))
    assert load_instance(passing).fingerprint == case.fingerprint
    file = save(json.dumps(changed(document, path, 3)))
    assert advised(file) == [path[-1]]
    assert load_instance(file, ignore=path[-1]).fingerprint == case.fingerprint
    assert read_fleet(file, ignore_columns=[path[-1]]).units == case.fleet.units


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("HydroSection\n", "HydroSection\n0 1.5 2\n", "HydroSection"),
        ("NumCascade 0", "NumCascade 1", "HydroSection"),
        ("HydroCascadeSection\n", "HydroCascadeSection\nEmissionLimit 5\n", "EmissionLimit"),
        ("4 2 0 0", "4 2 7 0", "cooling costs"),
    ],
)
def test_a_limit_in_a_mod_file(save, mod, old, new, name):
    file = save(mod.replace(old, new), "two.mod")
    assert advised(file) == [name]
    assert load_instance(file, ignore=name).fingerprint == load_instance(save(mod)).fingerprint


def test_the_option(save):
    file = save(json.dumps(changed(CASE, (*COAL, "Maximum daily starts"), 1)), "case.json")
    done = CliRunner().invoke(app, ["show", str(file), "--ignore", "maximum_daily_starts"])
    assert done.exit_code == 0 and "case.json?ignore=maximumdailystarts" in done.stdout
