import json
import re
import shlex
import shutil
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from tests.formats.reading import read_fleet
from tests.solvers import oracle
from ucbench.cli.app import app as ucbench_app
from ucbench.cli.suite import app
from ucbench.errors import InputError
from ucbench.suites import create_suite, load_instance, load_suite, suite_of

ROOT = Path(__file__).parents[2]
FLEET, DEMAND = (ROOT / "examples" / "own-data" / name for name in ("fleet.csv", "demand.csv"))
HOURS = np.loadtxt(DEMAND, delimiter=",", skiprows=1, usecols=1)
FIRST_DAY = date(2023, 1, 30)


def test_test_instances_are_the_history(tmp_path):
    suite = create_suite(tmp_path, FLEET, DEMAND, periods=30, reserve=0.05, balance="exact")
    assert suite.fleet.units == read_fleet(FLEET).units
    for index in range(suite.size("test")):
        instance = suite.instance("test", index)
        first = 24 * (suite.origin("test", index).start_day - FIRST_DAY).days
        assert instance.demand.tolist() == HOURS[first : first + 30].tolist()
        assert instance.reserve == pytest.approx(0.05 * instance.demand)
        assert instance.balance == "exact"


@pytest.mark.parametrize("periods", [1, 24, 25, 48, 168])
def test_splits_never_overlap(tmp_path, periods):
    days = create_suite(tmp_path, FLEET, DEMAND, periods=periods).start_days
    for earlier, later in (("train", "validation"), ("validation", "test")):
        assert (min(days[later]) - max(days[earlier])) >= timedelta(hours=periods)


def test_splits_by_given_dates(tmp_path):
    suite = create_suite(tmp_path, FLEET, DEMAND, validation_from=FIRST_DAY, test_from="2023-02-10")
    assert suite.splits == ("mini", "test", "validation")
    assert suite.origin("test", 0).start_day == date(2023, 2, 10)
    assert max(suite.start_days["validation"]) == date(2023, 2, 8)


def test_noise_stays_within_capacity(tmp_path):
    suite = create_suite(tmp_path, FLEET, DEMAND, peak=0.9)
    instances = [suite.instance("train", index) for index in range(200)]
    assert len({instance.fingerprint for instance in instances}) == 200
    assert max((i.demand + i.reserve).max() for i in instances) == pytest.approx(2190)


def test_the_folder_is_self_contained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = create_suite("old", FLEET, [DEMAND]).instance("train", 5)
    shutil.move("old", "gb200")
    instance = load_instance("./gb200/train/5")
    monkeypatch.chdir(ROOT)
    assert load_instance(instance.name).fingerprint == before.fingerprint
    assert load_suite(suite_of(instance.name).name).fleet is instance.fleet


def test_replacing_needs_force(tmp_path):
    create_suite(tmp_path, FLEET, DEMAND)
    with pytest.raises(InputError, match="--force"):
        create_suite(tmp_path, FLEET, DEMAND, periods=24)
    create_suite(tmp_path, FLEET, DEMAND, periods=24, force=True)
    assert load_suite(tmp_path).n_periods == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 2}, r"demand\.csv: demand on 2023-01-30 in period 1 .*--peak"),
        ({"scale": float("nan")}, "--scale"),
        ({"scale": 1, "peak": 0.5}, "not both"),
        ({"reserve": 10}, "--reserve"),
        ({"periods": 1001}, "--periods"),
        ({"test_from": "2024-01-01"}, "no 48 hours in a row"),
        ({"test_from": "March"}, "--test-from"),
        ({"validation_from": "2023-03-10"}, "after the first test day"),
        ({"tolerances": [5]}, "tolerances"),
        ({"balance": "equal"}, "balance"),
        ({"timezone": "Mars"}, "--timezone"),
        ({"gaps": "yes"}, "--gaps"),
        ({"fleet_sheet": "Units"}, "not a workbook"),
    ],
)
def test_refusals_write_nothing(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        create_suite(tmp_path / "suite", FLEET, DEMAND, **options)
    assert not list(tmp_path.iterdir())


def test_the_command_takes_several_files(tmp_path):
    header, *rows = DEMAND.read_text().splitlines(True)
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for file, part in zip(files, (rows[:500], rows[500:]), strict=True):
        file.write_text(header + "".join(part))
    words = ["create", tmp_path / "s", "--fleet", FLEET, "--demand", *files, "--json"]
    report = json.loads(CliRunner().invoke(app, list(map(str, words))).stdout)
    assert (report["n_units"], report["splits"]["test"]["last_start"]) == (12, "2023-03-11")
    assert report["splits"]["train"]["first_start"] == str(FIRST_DAY)


def test_the_commands_of_the_manual(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "own-data.md").read_text(encoding="utf-8")
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL)).replace("\\\n", "")
    shutil.copytree(FLEET.parent, tmp_path / "examples" / "own-data")
    monkeypatch.chdir(tmp_path)
    printed = []
    for line in script.splitlines():
        done = CliRunner().invoke(ucbench_app, shlex.split(line)[1:])
        assert done.exit_code == 0, done.output
        printed.append(done.stdout)
    assert printed[0] in page
    assert "rmp-fixing" in printed[1]


def test_an_operators_layout_and_a_pypsa_fleet_are_solved(tmp_path):
    (tmp_path / "generators.csv").write_text(
        "name,bus,committable,p_nom,p_min_pu,marginal_cost,start_up_cost,min_up_time\n"
        "coal,b,True,900,0.4,25,5000,5\ngas,b,True,600,0.2,50,900,2\nimport,b,False,300,0,95,0,0\n"
    )
    rows = [
        f"01/{day}/2023,{hour},{zone},{mw + 10 * hour}\n"
        for day in range(10, 20)
        for hour in range(1, 25)
        for zone, mw in (("A", 500), ("B", 200), ("C", 100))
    ]
    (tmp_path / "load.csv").write_text("Date,Hour Ending,Zone,Actual Load (MW)\n" + "".join(rows))
    words = ["create", tmp_path / "s", "--fleet", tmp_path / "generators.csv", "--periods", 24]
    words += ["--demand", tmp_path / "load.csv", "--zone", "A", "--zone", "B"]
    assert CliRunner().invoke(app, list(map(str, words))).exit_code == 0
    instance = load_suite(tmp_path / "s").instance("test", 0)
    assert instance.demand.tolist() == [700 + 20 * hour for hour in range(1, 25)]
    assert instance.balance == "exact" and oracle.optimum(instance) < np.inf
