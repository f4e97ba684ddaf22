import csv
import json
import math
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ucbench.errors import InputError
from ucbench.formats.prices import read_prices, write_prices
from ucbench.formats.schedule import read_schedule, write_schedule
from ucbench.problem import Fleet, Instance, Prices, Schedule
from ucbench.suites import load_instance

ON = [[1, 1, 1], [0, 1, 0]]
SCHEDULE = Schedule(ON, [[100 / 3, 120.125, 0.1 + 0.2], [0, 1e-17, 0]])
NAMES = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=5)


@pytest.mark.parametrize("file", ["s.json", "s.csv"])
@given(names=st.lists(NAMES, min_size=2, max_size=2, unique=True))
@example(names=["=1+1", "'=1+1"])
@example(names=[" a", "a "])
@example(names=["007", "7"])
@example(names=["#1", 'a;"b",\n'])
def test_round_trip(case, tmp_path, file, names):
    fleet = Fleet(replace(unit, name=name) for unit, name in zip(case.fleet, names, strict=True))
    instance = Instance(fleet, case.demand)
    write_schedule(tmp_path / file, instance, SCHEDULE)
    again = read_schedule(tmp_path / file, instance)
    assert (again.commitment.tolist(), again.power.tolist()) == (ON, SCHEDULE.power.tolist())
    if file == "s.csv":
        with (tmp_path / file).open(newline="", encoding="utf-8") as written:
            assert not any(row[0].startswith(tuple("=+-@\t\r")) for row in csv.reader(written))


@pytest.mark.parametrize(
    "text",
    [
        "unit,1,2,3\ncoal,1,1,1\ngas,0,1,0\n",
        "Plan\n\nUnit;1;2;3\nGAS;0,0;1,0;0,0\ncoal ;1;1;1\n",
        ",0,1,2\ncoal,True,True,True\ngas,False,True,False\n",
        "name,t2,t1,t3,note\ncoal,1,1,1,\ngas,1,0,0,peak\n",
    ],
)
def test_commitments(case, save, text):
    assert read_schedule(save(text), case).tolist() == ON


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,1,2,3\ncoal,1,1,1\n", "'gas' of case is missing"),
        ("unit,1,2,3\ncoal,1,1,1\ncoal,1,1,1\n", "'coal' of case appears 2 times"),
        ("unit,1,2,3\ncoal,1,1,1\noil,0,1,0\n", "line 3: case has no unit 'oil'"),
        ("unit,1,2\ncoal,1,1\ngas,0,1\n", "periods 1 to 3"),
        ("unit,1,2,3\ncoal,1,1,1\ngas,0,0.5,0\n", "unit 'gas': line 3, column '2' must be 0 or 1"),
        ("unit,period,commitment,power\ncoal,1,1,60\n", "'coal', period 2 is missing"),
        ("unit,period,commitment\ncoal,1,1\ncoal,1,0\n", "appears twice"),
        ("unit,period,commitment,version\ncoal,1,1,4\n", "'version' must be 1 to 3"),
        ('{"format": "ucbench-schedule", "version": 4}', "newer ucbench"),
    ],
)
def test_refusals(case, save, text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(save(text), case)


def test_json_for_other_data_is_matched_by_name_with_a_warning(case, tmp_path, caplog):
    write_schedule(tmp_path / "s.json", case, SCHEDULE)
    other = Instance(Fleet(reversed(case.fleet.units)), case.demand, name="other")
    assert read_schedule(tmp_path / "s.json", other).commitment.tolist() == ON[::-1]
    assert "written for case" in caplog.text


def test_prices(case, tmp_path, save):
    prices, path = Prices([1 / 3, -2, 3], [0, 0.1, 0]), tmp_path / "s.json"
    write_prices(tmp_path / "p.json", prices)
    write_schedule(path, case, SCHEDULE, prices=prices, summary={"cost": 5, "gap": math.inf})
    assert json.loads(path.read_text())["summary"] == {"cost": 5, "gap": None}
    for again in map(read_prices, (path, tmp_path / "p.json")):
        assert (again.energy.tolist(), again.reserve.tolist()) == ([1 / 3, -2, 3], [0, 0.1, 0])
    write_schedule(path, case, SCHEDULE)
    with pytest.raises(InputError, match="without prices"):
        read_prices(path)
    with pytest.raises(InputError, match="reserves"):
        read_prices(save('{"energy": [1], "reserves": [2]}'))


def test_reference_files(shared, expected):
    for name, entry in expected.items():
        if "commitment" in entry:
            instance = load_instance(shared / "data" / name if name.endswith(".json") else name)
            commitment = read_schedule(shared / "expected" / entry["commitment"], instance)
            assert (instance.fleet.p_max @ commitment >= instance.min_thermal).all()
            assert len(read_prices(shared / "expected" / entry["prices"]).energy) == 48
