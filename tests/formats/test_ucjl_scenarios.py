import copy
import gzip
import json

import pytest

from tests.formats.test_ucjl import CASE
from ucbench import InputError, load_instance


def scenario(load=70, weight=None, name=None):
    case = copy.deepcopy(CASE)
    case["Buses"]["s"]["Load (MW)"] = load
    case["Parameters"] |= {"Scenario weight": weight, "Scenario name": name}
    return case


def folder_of(folder, files):
    folder.mkdir(exist_ok=True)
    for name, document in files.items():
        data = json.dumps(document).encode()
        (folder / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return folder


def test_a_folder_is_one_instance(tmp_path, monkeypatch, caplog):
    backwards = scenario(90, 3)
    for section in ("Generators", "Buses", "Transmission lines"):
        backwards[section] = dict(reversed(backwards[section].items()))
    files = {"s10.JSON": backwards, "s2.json.gz": scenario(50), "._s2.json": 0, "notes.txt": 0}
    folder_of(tmp_path / "wind", files)
    monkeypatch.chdir(tmp_path)
    instance = load_instance("wind/")
    assert instance.weights.tolist() == [0.25, 0.75]
    assert [each.demand[0] for each in instance.scenarios] == [55, 95]
    assert load_instance(instance.name).fingerprint == instance.fingerprint
    assert load_instance(instance.scenarios[0].name).fingerprint == instance.subset([0]).fingerprint
    assert not caplog.text


def test_answers_are_passed_over_and_notes_come_once(tmp_path, caplog):
    noted = scenario()
    noted["Generators"]["gas"]["Maximum reactive power (MVAr)"] = 1
    answers = {"out.json": {"format": "ucbench-schedule"}, "sol.json": {"a": {"Is on": {}}}}
    assert load_instance(folder_of(tmp_path, {"a.json": noted, "b.json": noted} | answers))
    assert caplog.text.count("is no scenario") == caplog.text.count("reactive power") == 1


def changed(section, name, key, value):
    case = scenario()
    case[section][name][key] = value
    return case


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (scenario(weight=0), "b.json: Parameters: 'Scenario weight' must be positive, not 0"),
        (scenario(weight=-2), "must be positive"),
        (scenario(weight="half"), "must hold numbers"),
        (changed("Generators", "coal", "Ramp up limit (MW)", 9), "b.json.*ramp_up of unit 'coal'"),
        (changed("Transmission lines", "east", "Susceptance (S)", 9), "b.json.*line 'east'"),
        ({"thermal_generators": {}}, "b.json: is not a UnitCommitment.jl case"),
        ([], "b.json: must hold a JSON object"),
    ],
)
def test_files_that_do_not_fit_are_named(tmp_path, second, message):
    with pytest.raises(InputError, match=message):
        load_instance(folder_of(tmp_path, {"a.json": scenario(), "b.json": second}))


def test_a_folder_has_each_scenario_once(tmp_path):
    with pytest.raises(InputError, match="a folder without"):
        load_instance(tmp_path)
    with pytest.raises(InputError, match="would count twice"):
        load_instance(folder_of(tmp_path, {"a.json": CASE, "a.json.gz": CASE}))


def test_the_limit_is_applied_before_the_second_file_is_read(tmp_path):
    large = {key: CASE[key] for key in ("Buses", "Generators")}
    large |= {"Parameters": {"Time horizon (h)": 1000}, "Buses": {"s": {"Load (MW)": 5}}}
    large["Generators"] = {f"g{g}": CASE["Generators"]["gas"] for g in range(100)}
    folder_of(tmp_path, {"0.json": large} | {f"{s}.json": "unread" for s in range(1, 60)})
    with pytest.raises(InputError, match=r"60 scenarios of .* past the limit"):
        load_instance(tmp_path)
