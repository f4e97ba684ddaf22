"""A user's own suite of operations."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.solvers import oracle
from ucbench import InputError, Store, create_suite, evaluate, load_instance, load_suite
from ucbench.cli.app import app
from ucbench.formats.answers import WORKER_VARIABLE

TIMES = pd.date_range("2030-01-01", periods=24 * 70, freq="h")
HOUR = pd.Series(np.arange(len(TIMES)) / 16, TIMES)  # so that a value tells its hour
SERIES = {"demand_forecast": 210 + HOUR, "wind": HOUR / 2, "wind_forecast": HOUR / 4}
TABLE = pd.DataFrame(
    {"Actual load": 200 + HOUR, "Load forecast": 210 + HOUR, "Price": 50.0}
    | {"Wind (MW)": HOUR / 2, "Wind day-ahead (kW)": 250 * HOUR, "Hydro": 7.0}
).rename_axis("time")
UNITS = pd.DataFrame(
    {"p_min": [50, 0], "p_max": [260, 40], "marginal_cost": [10, 40], "min_down": [1, 5]}
    | {"initial_periods": [9, -2]},
    index=["coal", "gas"],
)


@pytest.fixture
def make(tmp_path):
    def make(demand=200 + HOUR, days=70, **options):
        given = {k: x[: 24 * days] for k, x in SERIES.items()} | options
        return create_suite(tmp_path / "s", UNITS, demand[: 24 * days], force=True, **given)

    return make


@pytest.fixture(scope="module")
def suite(tmp_path_factory):
    return create_suite(tmp_path_factory.mktemp("s"), UNITS, 200 + HOUR, **SERIES)


def hours(demand):
    return set((16 * (demand - 200)).round().astype(int).flat)


def test_an_operation_is_a_week_of_the_series(suite):
    assert (suite.task, suite.time_limit, suite.n_periods) == ("operate", 30, 168)
    week, hour = load_instance(f"{suite.name}/test/1"), HOUR[-168:].to_numpy()
    assert np.array_equal(week.actual, [200 + hour, hour / 2])
    assert np.array_equal(week.forecast, [210 + hour, hour / 4])
    assert week.reserve == pytest.approx(0.1 * (210 + hour))
    gas = week.fleet[1]
    assert (gas.initially_on, gas.initial_periods) == (False, 2)


def test_no_hour_is_in_two_splits_and_the_history_is_train(suite):
    weeks = {
        split: [hours(suite.instance(split, k).demand) for k in range(suite.size(split))]
        for split in ("train", "validation", "test")
    }
    train, compared = set().union(*weeks["train"]), weeks["validation"] + weeks["test"]
    assert (train, len(weeks["train"])) == (set(range(24 * 42)), 36)
    assert sum(map(len, compared)) == len(set().union(*compared) - train) == 4 * 168
    history = suite.instance("test", 0).history
    assert history.shape == (6, 4, 168) and hours(history[:, 0]) == train
    assert hours(history[:, 2] - 10) == train


def test_a_policys_process_gets_no_test_week(suite, monkeypatch):
    monkeypatch.setenv(WORKER_VARIABLE, "1")
    assert load_instance(f"{suite.name}/train/0")
    with pytest.raises(InputError, match="withheld"):
        load_instance(f"{suite.name}/mini/0")


def test_one_table_gives_the_same_as_series(make, tmp_path):
    expected = make(days=7, other_renewables=0 * HOUR + 7).instance("test", 0).fingerprint
    TABLE[:168].to_csv(path := tmp_path / "all.csv", sep=";", decimal=",")
    UNITS.to_csv(tmp_path / "fleet.csv", index_label="name")
    words = ["suite", "create", tmp_path / "t", "--fleet", tmp_path / "fleet.csv", "--json"]
    for option in ("--demand", "--demand-forecast", "--wind", "--wind-forecast"):
        words += [option, path]
    done = CliRunner().invoke(app, [*map(str, words), "--other-renewables-column", "hydro"])
    assert json.loads(done.stdout)["task"] == "operate"
    assert load_suite(tmp_path / "t").instance("test", 0).fingerprint == expected
    done = CliRunner().invoke(app, [*map(str, words), "more-wind.csv"])
    assert "unclear which series more-wind.csv is" in str(done.exception)


def test_short_periods_stores_and_penalties_cost_what_they_say(make):
    flat = pd.Series(1.0, TIMES)
    options = {"demand_forecast": None, "wind": 20 * flat, "wind_forecast": 30 * flat}
    options |= {"stores": [Store("s", max_level=5, max_charge=9, max_discharge=9, initial_level=5)]}
    options |= {"shed_penalty": 700, "reserve_penalty": 3, "reserve": 0.5, "scale": 2}
    suite = make(155 * flat, days=1, period_minutes=30, periods=4, **options)
    operation = suite.instance("test", 0)
    assert operation.forecast.demand.tolist() == [310] * 4
    # Gas must stay off, so for two hours 10 MW are missing, and all of the reserve.
    assert oracle.optimum(operation) == pytest.approx(2 * 2600 + 700 * (20 - 5) + 2 * 3 * 155)
    assert make(days=7, period_minutes=5, stores=options["stores"]).n_periods == 2016


def test_a_policy_is_evaluated_against_the_hindsight_bound(make, tmp_path):
    suite = make(days=3, periods=6)
    (tmp_path / "coal.py").write_text("def policy(obs):\n    return [1, 0]\n")
    (run,) = evaluate(tmp_path / "coal.py", suite=suite.name).runs
    day = suite.instance("test", 0)
    assert run.cost == pytest.approx(10 * (day.demand - day.actual.wind).sum())
    assert run.lower_bound == pytest.approx(run.cost, rel=1e-4)


def test_only_the_days_of_all_series_are_used(make):
    suite = make(days=9, wind=SERIES["wind"][24:], wind_forecast=SERIES["wind_forecast"][:192])
    assert hours(suite.instance("test", 0).demand) == set(range(24, 192))


def test_series_on_two_clocks_need_a_time_zone(make):
    local = (200 + HOUR).tz_localize("Europe/Berlin")
    given = {name: x[:240].tz_localize("UTC") for name, x in SERIES.items()}
    with pytest.raises(InputError, match=r"different clocks.*--timezone"):
        make(local, days=10, **given)
    week = make(local, days=10, timezone="Europe/Berlin", **given).instance("test", 0)
    assert week.actual.wind == pytest.approx((week.demand - 200 - 1 / 16) / 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wind_forecast": None}, "--wind and --wind-forecast together"),
        (dict.fromkeys(SERIES) | {"other_renewables": HOUR}, "only an operation has renewables"),
        (dict.fromkeys(SERIES) | {"shed_penalty": 5}, "only an operation has penalties"),
        ({"shed_penalty": -1}, "shed_penalty"),
        ({"balance": "at_least"}, "exact balance"),
        ({"wind": HOUR[-48:]}, "share no whole day.*--wind 2030-03-10"),
        ({"wind": HOUR[:168].drop(TIMES[30])}, "the wind's Series.*there is no wind from"),
        ({"wind": 200 + HOUR[:168]}, "--demand and --wind are the same series"),
        (
            {"wind": TABLE[:168].assign(Solar=1)},
            r"'Wind \(MW\)', 'Solar' is the wind: give --wind-c",
        ),
        ({"wind": [1.0, 2.0]}, "wind must be given as paths"),
        ({"demand": 1000 * (200 + HOUR)}, "demand averages"),
        (
            {"stores": [Store("s", max_level=5, max_charge=2, max_discharge=2, min_charge=1)]},
            "min_c",
        ),
    ],
)
def test_refusals_write_nothing(make, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        make(days=7, **options)
    assert not list(tmp_path.iterdir())


def test_lines_are_refused_by_name(tmp_path):
    (tmp_path / "generators.csv").write_text("name,p_nom\ng,400\n")
    (tmp_path / "lines.csv").write_text("name,bus0,bus1,s_nom\ntie,a,b,5\n")
    with pytest.raises(InputError, match=r"lines\.csv"):
        create_suite(tmp_path, tmp_path, 200 + HOUR[:168], demand_forecast=HOUR[:168])
