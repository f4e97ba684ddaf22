"""Suites from pandas, with stores, and with periods under an hour."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from tests.solvers import oracle
from ucbench import Fleet, InputError, Store, Unit, create_suite, load_suite
from ucbench.cli.suite import app

TIMES = pd.date_range("2030-06-03", periods=96, freq="15min")
DEMAND = pd.Series(100.0 + np.arange(96), TIMES)
HOURLY = DEMAND.resample("h").mean()
UNITS = pd.DataFrame(
    {
        "p_min": [20, 0],
        "p_max": [160, 90],
        "marginal_cost": [10.125, 40],
        "no_load_cost": [80, None],
    }
    | {"startup_cost": [300, None], "ramp_up": [200, None], "startup_limit": [70, None]}
    | {"min_up": [3, None], "initial_periods": [2, None], "must_run": [False, True]},
    index=["coal", "gas"],
)
STORES = (
    "Name,Max level (MWh),max_charge,Maximum discharge rate MW,initial_level,last_min_level,"
    "charge_efficiency,loss,Discharge cost ($/MWh),simultaneous\n"
    "cell,80,20,25,30,35,0.9,0.19,4,no\n"
)
STORAGE_UNITS = (
    "name,bus,p_nom,max_hours,p_min_pu,efficiency_store,efficiency_dispatch,standing_loss,"
    "state_of_charge_initial,marginal_cost,active\n"
    "dam,b,50,4,-0.6,0.9,0.8,0.01,70,3,\nold,b,9,,,,,,,,False\n"
)


@pytest.fixture
def make(tmp_path):
    def make(fleet=UNITS, demand=DEMAND, periods=24, **options):
        create_suite(tmp_path / "s", fleet, demand, periods=periods, force=True, **options)
        return load_suite(tmp_path / "s").instance("test", 0)

    return make


@pytest.fixture
def save(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "demand",
    [
        DEMAND,
        HOURLY.astype("float32").rename(7),
        HOURLY.rename("time of day"),
        (1000 * DEMAND).rename("Load (kW)"),
        DEMAND.tz_localize("Asia/Kolkata"),
        HOURLY.to_period("h"),
        DEMAND.to_frame("north").rename_axis("snapshot"),
        pd.DataFrame({"when": TIMES, "load": DEMAND.to_numpy(), "price": 5}),
        pd.DataFrame({"day": HOURLY.index.date, "hour": range(24), "mw": HOURLY.to_numpy()}),
        pd.DataFrame([HOURLY.to_numpy()], index=HOURLY.index[:1]),
        [DEMAND[50:], DEMAND[:50].to_frame("load")],
    ],
)
def test_demand_from_pandas(make, demand):
    assert make(demand=demand).demand.tolist() == HOURLY.tolist()


def test_the_options_for_files_apply_to_pandas(make):
    zones = pd.concat({"a": HOURLY - 30.125, "b": HOURLY * 0 + 30.125}, names=["zone", "time"])
    assert make(demand=zones, duplicates="sum", decimal="comma").demand.tolist() == HOURLY.tolist()
    holed = HOURLY.astype("Float64").mask(HOURLY.index.hour == 5)
    with pytest.raises(InputError, match=r"the demand's Series, line 6.*--gaps"):
        make(demand=holed)
    assert make(demand=holed, gaps="interpolate").demand.tolist() == HOURLY.tolist()


def test_a_day_on_which_clocks_change(make):
    times = pd.date_range("2030-10-27", periods=25, freq="h", tz="Europe/Berlin")
    assert make(demand=pd.Series(range(1, 26), times), periods=25).demand.sum() == 325


def test_a_fleet_from_pandas_is_that_of_its_file(make, save):
    path = save("fleet.csv", UNITS.to_csv(index_label="name"))
    for table in (UNITS, UNITS.reset_index(names="Unit"), UNITS.convert_dtypes()):
        assert make(table).fleet.units == make(path).fleet.units


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"demand": HOURLY.reset_index(drop=True)}, "has no dates: give it a DatetimeIndex"),
        ({"demand": HOURLY[:0]}, "is empty"),
        ({"demand": HOURLY.to_numpy()}, "pandas tables or series with their times"),
        ({"fleet": UNITS.reset_index(drop=True)}, "lacks name"),
        ({"fleet": [1]}, "fleet must be a path"),
        ({"stores": 5}, "stores must be a path"),
        ({"stores": [5]}, "Store"),
        ({"period_minutes": 25}, "must divide 60"),
        ({"period_minutes": 30, "periods": 49}, "no 24.5 hours in a row"),
        ({"fleet": UNITS.assign(p_max=np.inf), "peak": 0.5}, "capacity of inf MW"),
    ],
)
def test_refusals(make, given, message):
    with pytest.raises(InputError, match=message):
        make(**given)


def test_infinity_is_no_limit(make):
    limits = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
    free = UNITS.drop(columns=["ramp_up", "startup_limit"])
    assert make(free.assign(**dict.fromkeys(limits, np.inf))).fleet.units == make(free).fleet.units
    cell = pd.DataFrame({"max_level": 9, "max_charge": 3, "max_discharge": 3}, index=[7])
    (store,) = make(stores=cell.assign(last_max_level=np.inf)).stores
    assert (store.name, store.max_level[-1]) == ("7", 9)


def test_an_index_of_numbers_names_the_units_if_no_column_does(make):
    assert make(UNITS.set_axis([101, 102])).fleet.names == ("101", "102")
    assert make(UNITS.reset_index(names="id").set_axis([3, 8])).fleet.names == ("coal", "gas")


@pytest.mark.parametrize(
    "fleet",
    [
        "name,p_nom,marginal_cost\ncoal,190,10\nshed,1e10,1e4\n",
        "name,p_nom,marginal_cost,ramp_limit_up\ncoal,190,10,\nshed,inf,1e4,1\n",
        "name,p_nom,marginal_cost,sign\ncoal,190,10,\nshed,1e9,10,0.001\n",
        "name,p_min,p_max,marginal_cost\ncoal,0,190,10\nshed,0,inf,1e4\n",
    ],
)
def test_a_generator_without_a_real_limit_sheds_load(make, save, fleet):
    shed = (HOURLY - 190).clip(lower=0).sum()
    cost = 10 * (HOURLY.sum() - shed) + 1e4 * shed
    assert shed and oracle.optimum(make(save("g.csv", fleet))) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("fleet", "price"),
    [
        ("name,p_nom,marginal_cost\nwind,400,-5\n", -5),
        ("name,p_min,p_max,marginal_cost,no_load_cost\nwind,0,400,-5,0\n", -5),
        ("name,p_min,p_max,marginal_cost\nblock,300,300,-5\ngas,0,400,7\n", 7),
        ("name,p_nom,p_min_pu,marginal_cost,committable\na,300,1,1,True\nb,400,0,7,False\n", 7),
    ],
)
def test_output_that_is_not_taken_earns_nothing(make, save, fleet, price):
    assert oracle.optimum(make(save("g.csv", fleet))) == pytest.approx(price * HOURLY.sum())


def test_the_balance_is_exact_only_where_it_must_be(make):
    cell = Store("cell", max_level=80, max_charge=20, max_discharge=25)
    assert make(stores=[cell]).balance == "at_least"
    assert make(stores=[replace(cell, discharge_cost=-1)]).balance == "exact"
    assert make(UNITS.assign(marginal_cost=-1), balance="at_least").balance == "at_least"


@pytest.mark.parametrize(
    ("title", "measure"), [("initial_level", "MWh"), ("min_level", "MWh"), ("min_charge", "MW")]
)
def test_shares_of_a_store_are_refused_unless_their_measure_is_stated(make, save, title, measure):
    table = "name,max_level,max_charge,max_discharge,{}\na,80,20,20,0.25\nb,40,9,9,0\n"
    with pytest.raises(InputError, match=f"'{title}' has no value above 1"):
        make(stores=save("s.csv", table.format(title)))
    cell, _ = make(stores=save("s.csv", table.format(f"{title} ({measure})"))).stores
    assert np.max(getattr(cell, title)) == 0.25


def test_a_suite_never_replaces_an_input(tmp_path, save):
    path = save("suite.json", UNITS.to_csv(index_label="name"))
    with pytest.raises(InputError, match="would overwrite an input"):
        create_suite(tmp_path, path, DEMAND, periods=24, force=True)


def test_quarter_hours_are_kept(make):
    instance = make(UNITS.assign(min_down=[0.5, None]), period_minutes=15, periods=96)
    assert (instance.period_hours, instance.demand.tolist()) == (0.25, DEMAND.tolist())
    coal, gas = instance.fleet
    assert (coal.min_up, coal.min_down, coal.initial_periods, gas.min_down) == (12, 2, 8, 4)
    assert (coal.ramp_up, coal.ramp_down, coal.startup_limit) == (50, 160, 70)
    assert coal.cost_curve == ((20, 282.5 / 4), (160, 1700 / 4))
    assert coal.startup_costs == ((1, 300),)
    half = make(period_minutes=30, periods=48).demand
    assert half.tolist() == DEMAND.resample("30min").mean().tolist()


def test_a_fleet_object_is_converted_too(make):
    starts, curve = [(2, 5), (4, 9)], [(0, 0), (300, 600)]
    unit = Unit("a", 0, 300, cost_curve=curve, startup_costs=starts, ramp_up=80, fixed=[None, True])
    (unit,) = make(Fleet([unit]), period_minutes=30, periods=4).fleet
    assert (unit.ramp_up, unit.ramp_down, unit.startup_costs) == (40, 300, ((4, 5), (8, 9)))
    assert (unit.cost_curve[-1], unit.fixed) == ((300, 300), (None, None, True, True))


def test_the_same_day_costs_the_same_in_shorter_periods(make, caplog):
    cell = Store("cell", max_level=80, max_charge=20, max_discharge=25, discharge_cost=4)
    rules = {"demand": HOURLY, "stores": [replace(cell, initial_level=30)], "reserve": 0}
    hourly = oracle.optimum(make(**rules))
    assert oracle.optimum(make(**rules, period_minutes=30, periods=48)) == pytest.approx(hourly)
    assert "holds for more than one period" in caplog.text


def test_noise_lasts_as_many_hours_in_shorter_periods(tmp_path):
    flat = pd.Series(100.0, pd.date_range("2030-06-03", periods=96 * 5, freq="15min"))
    suite = create_suite(tmp_path, UNITS, flat, period_minutes=15, periods=96)
    steps = [np.diff(suite.instance("train", k).demand[::4]) for k in range(50)]
    assert np.std(steps) == pytest.approx(5 / 12, rel=0.25)  # deviation over length, an hour


def test_a_plain_table_of_stores(make, save):
    (cell,) = make(stores=save("stores.csv", STORES), period_minutes=30, periods=2).stores
    expected = {"max_level": 80, "max_charge": 20, "max_discharge": 25, "min_level": [0, 35]}
    expected |= {"initial_level": 30, "charge_efficiency": 0.9, "discharge_efficiency": 1}
    for field, value in (expected | {"loss": 0.1, "discharge_cost": 2, "simultaneous": 0}).items():
        assert np.asarray(getattr(cell, field), float) == pytest.approx(value), field


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(MWh),max_charge", "(kWh),power", r"measure of .*kWh.*'power'.*lacks max_level, max_ch"),
        ("0.9,", "90,", "line 2: store 'cell': charge_efficiency"),
        ("0.19", "19", "line 2: store 'cell': loss"),
        ("30,35", "30,85", "limits cross"),
        ("no\n", "no\ncell,1,1,1,,,,,,\n", "'cell'"),
    ],
)
def test_bad_tables_of_stores(make, save, old, new, message):
    with pytest.raises(InputError, match=message):
        make(stores=save("stores.csv", STORES.replace(old, new)), period_minutes=30)


def test_pypsas_storage_units_are_read_beside_its_generators(make, save, tmp_path):
    generators = save("generators.csv", "name,p_nom,marginal_cost\ng,190,20\n")
    path = save("storage_units.csv", STORAGE_UNITS)
    instance = make(generators)  # whose peak and reserve need the store
    (dam,) = instance.stores
    assert (dam.max_level[0], dam.max_charge[0], dam.max_discharge[0]) == (200, 30, 50)
    assert (dam.charge_efficiency[0], dam.discharge_efficiency[0]) == (0.9, 0.8)
    assert (dam.initial_level, dam.loss[:3].tolist()) == (70, [0, 0.01, 0.01])
    assert (dam.charge_cost[0], dam.discharge_cost[0]) == (0, 3)
    frames = {"fleet": pd.read_csv(generators, index_col=0), "stores": pd.read_csv(path)}
    with pd.ExcelWriter(tmp_path / "export.xlsx") as book:
        frames["fleet"].to_excel(book, sheet_name="generators")
        frames["stores"].to_excel(book, sheet_name="storage_units", index=False)
    for same in (make(tmp_path), make(**frames), make(tmp_path / "export.xlsx")):
        assert same.fingerprint == instance.fingerprint
    assert not make(generators, ignore_columns=["storage_units"], peak=0.5).stores


@pytest.mark.parametrize("name", ["cyclic_state_of_charge", "inflow", "state_of_charge_set"])
def test_storage_that_is_not_modelled_is_refused_by_name(make, save, name):
    generators = save("generators.csv", "name,p_nom\ng,300\n")
    save("storage_units.csv", f"name,p_nom,{name}\ndam,50,1\n")
    with pytest.raises(InputError, match=f"--ignore-column {name}.*--ignore-column storage_units"):
        make(generators)
    assert len(make(generators, ignore_columns=[name]).stores) == 1
    save("storage_units-inflow.csv", ",dam\n0,5\n")
    with pytest.raises(InputError, match="makes inflow vary"):
        make(generators, ignore_columns=[name])


def test_the_weighting_of_stores_matters_only_with_stores(make, save):
    generators = save("generators.csv", "name,p_nom\ng,300\n")
    save("snapshots.csv", "name,objective,stores,generators\n10:00,1,3,9\n11:00,1,3,9\n")
    assert make(generators).fleet.capacity == 300
    save("storage_units.csv", STORAGE_UNITS)
    with pytest.raises(InputError, match="the stores weighting is 3 and not 1"):
        make(generators)
    assert len(make(generators, ignore_columns=["weightings"]).stores) == 1


def test_the_command_and_the_stored_file(save, tmp_path):
    def stored():
        return json.loads((tmp_path / "s" / "suite.json").read_text())

    words = ["create", tmp_path / "s", "--fleet", save("f.csv", UNITS.to_csv(index_label="name"))]
    words += ["--demand", save("d.csv", DEMAND.to_csv()), "--stores", save("s.csv", STORES)]
    done = CliRunner().invoke(app, [*map(str, words), "--period-minutes", "30", "--force"])
    assert "1 store, 48 periods of 30 minutes" in done.stdout
    for change, message in (("version", "newer ucbench"), ("period_minutes", "no whole day")):
        (tmp_path / "suite.json").write_text(json.dumps(stored() | {change: 20}))
        with pytest.raises(InputError, match=message):
            load_suite(tmp_path)


def test_the_manuals_example(tmp_path, monkeypatch):
    root = Path(__file__).parents[2]
    section = (root / "docs" / "own-data.md").read_text("utf-8").partition("## From pandas")[2]
    shutil.copytree(root / "examples" / "own-data", tmp_path / "examples" / "own-data")
    monkeypatch.chdir(tmp_path)
    exec(section.split("```")[1].removeprefix("python"), {})
    assert load_suite("with-battery").stores.names == ("battery",)
