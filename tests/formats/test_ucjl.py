import gzip
import json
import math

import pytest

from tests.solvers import oracle
from ucbench import InputError, Unit, load_instance, solve

CASE = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
    "Buses": {"n": {"Load (MW)": 5}, "s": {"Load (MW)": [70, 90]}},
    "Generators": {
        "coal": {
            "Bus": "n",
            "Type": "Thermal",
            "Production cost curve (MW)": [10, 50, [80, 80]],
            "Production cost curve ($)": [300, 1100, 2000],
            "Startup delays (h)": [2, 5],
            "Startup costs ($)": [40, 70],
            "Ramp up limit (MW)": 31,
            "Ramp down limit (MW)": 32,
            "Startup limit (MW)": 33,
            "Shutdown limit (MW)": 34,
            "Minimum uptime (h)": 3,
            "Minimum downtime (h)": 2,
            "Initial status (h)": 6,
            "Initial power (MW)": 44,
            "Must run?": [True, True],
            "Reserve eligibility": ["spin"],
        },
        "gas": {
            "Bus": "s",
            "Production cost curve (MW)": [25],
            "Production cost curve ($)": [900],
            "Ramp up limit (MW)": None,
            "Initial status (h)": -3,
            "Initial power (MW)": 0,
        },
        "sun": {"Bus": "s", "Type": "Profiled", "Maximum power (MW)": [0, 9], "Cost ($/MW)": 2},
    },
    "Price-sensitive loads": {"mill": {"Bus": "n", "Demand (MW)": 8, "Revenue ($/MW)": [21, 22]}},
    "Transmission lines": {
        "east": {"Source bus": "n", "Target bus": "s", "Susceptance (S)": 3},
        "west": {
            "Source bus": "s",
            "Target bus": "n",
            "Susceptance (S)": 1,
            "Normal flow limit (MW)": [40, 45],
            "Emergency flow limit (MW)": 60,
            "Flow limit penalty ($/MW)": 700,
        },
    },
    "Reserves": {"spin": {"Type": "Spinning", "Amount (MW)": 4, "Shortfall penalty ($/MW)": 55}},
    "Contingencies": {"storm": {"Affected lines": ["east"]}},
}
COAL, GONE = "Generators/coal/", object()


@pytest.fixture
def read(tmp_path):
    """Reads `CASE` with values changed, each named by its keys joined with slashes."""

    def read(changes=()):
        document = json.loads(json.dumps(CASE))
        for path, value in dict(changes).items():
            *parents, key = [
                key.replace("$", "$/") if "$M" in key else key for key in path.split("/")
            ]
            entry = document
            for parent in parents:
                entry = entry[parent]
            entry[key] = value
            if value is GONE:
                del entry[key]
        (tmp_path / "case.json").write_text(json.dumps(document))
        return load_instance(tmp_path / "case.json")

    return read


def test_every_field_arrives(read, caplog):
    instance = read()
    limits = {"ramp_up": 31, "ramp_down": 32, "startup_limit": 33, "shutdown_limit": 34}
    times = {"min_up": 3, "min_down": 2, "initial_periods": 6}
    costs = {"cost_curve": [(10, 300), (50, 1100), (80, 2000)], "startup_costs": [(2, 40), (5, 70)]}
    assert instance.fleet.units == (
        Unit("coal", 10, 80, initial_output=44, must_run=True, **limits, **times, **costs),
        Unit("gas", 25, 25, cost_curve=[(25, 900)], initially_on=False, initial_periods=3),
    )
    grid, flexible = instance.grid, instance.grid.flexible
    assert (instance.ramping, instance.reserve.tolist()) == ("ucjl", [4, 4])
    assert (grid.reserve_penalty, grid.holds_reserve.tolist()) == (55, [True, False])
    assert (grid.load.tolist(), grid.unit_bus.tolist()) == ([[5, 5], [70, 90]], [0, 1])
    assert (grid.source.tolist(), grid.susceptance.tolist()) == ([0, 1], [3, 1])
    assert grid.normal_limit.tolist() == [[math.inf] * 2, [40, 45]]
    assert grid.emergency_limit[:, 0].tolist() == [math.inf, 60]
    assert grid.overflow_penalty[:, 0].tolist() == [5000, 700]
    assert (grid.outages.tolist(), grid.isf_cutoff, grid.lodf_cutoff) == ([0], 0.005, 0.001)
    assert flexible.names == ("sun", "mill", "shed:n", "shed:s")
    assert flexible.low.tolist() == [[0, 0], [-8, -8], [0, 0], [0, 0]]
    assert flexible.high.tolist() == [[0, 9], [0, 0], [5, 5], [70, 90]]
    assert flexible.price.tolist() == [[2, 2], [21, 22], [1000, 1000], [1000, 1000]]
    assert not caplog.text


def test_the_old_spelling_reads_the_same(read):
    old = {
        "Parameters": {"Time (h)": 2, "Reserve shortfall penalty ($/MW)": 55},
        "Reserves": {"Spinning (MW)": [4, 4]},
        COAL + "Reserve eligibility": GONE,
    }
    assert read(old).grid.holds_reserve.all()
    old["Generators/gas/Provides spinning reserves?"] = False
    with pytest.raises(InputError, match="'Up-flexiramp"):
        read(old | {"Reserves": {"Up-flexiramp (MW)": [0, 1]}})
    minutes = {"Parameters": {"Version": "0.3", "Time horizon (min)": 120}}
    assert read(old).fingerprint == read(minutes).fingerprint == read().fingerprint
    assert read({"Reserves/spin/Shortfall penalty ($MW)": -1}).grid.reserve_penalty == math.inf


@pytest.mark.parametrize("version", ["0", 0, "0.0.1", "0.2.2", "v0.3", 0.4, "0.4.0-dev"])
def test_any_earlier_version_is_read(read, version):
    assert read({"Parameters/Version": version}).fingerprint == read().fingerprint


def test_format_0_5_reads_the_same(read, caplog):
    east = {"Source bus": "n", "Target bus": "s", "Reactance (p.u.)": 0.25}
    west = {
        key.replace("(MW)", "(MVA)"): x for key, x in CASE["Transmission lines"]["west"].items()
    }
    west["Susceptance (p.u.)"] = west.pop("Susceptance (S)")
    new = {
        "Parameters/Version": "0.5",
        "Parameters/Base MVA": 100,
        "Transmission lines": GONE,
        "Branches": {
            "east": east | {"Resistance (p.u.)": 0.25, "Phase shift (rad)": 0},
            "west": west,
        },
        "Contingencies/storm": {"Affected branches": ["east"]},
        COAL + "Shutdown cost ($)": 0,
    }
    free = {COAL + "Shutdown limit (MW)": None}  # whose rule differs
    same = read(free | {"Transmission lines/east/Susceptance (S)": 2}).fingerprint  # x / (r² + x²)
    new |= free
    assert read(new).fingerprint == same and not caplog.text
    new["Shunt devices"] = {"c": {"Bus": "n", "Susceptance (p.u.)": 0.2, "Status": True}}
    assert read(new | {"Buses/n/Load (MVAr)": 3}).fingerprint == same
    assert "'Load (MVAr)' is ignored, since flows are DC" in caplog.text


def test_times_become_periods_and_all_else_is_for_a_step(read):
    quarters = {"Version": "0.4", "Time horizon (min)": 30, "Time step (min)": 15}
    instance = read({"Parameters": quarters, COAL + "Minimum uptime (h)": 1.25})
    coal, gas = instance.fleet
    assert (instance.period_hours, instance.n_periods) == (0.25, 2)
    assert (coal.min_up, coal.min_down, coal.initial_periods, coal.ramp_up) == (5, 8, 24, 31)
    assert (coal.startup_costs, coal.cost_curve[0]) == (((8, 40), (20, 70)), (10, 300))
    assert (gas.min_up, gas.min_down, gas.initial_periods) == (4, 4, 12)  # an hour by default


@pytest.mark.parametrize(
    ("must", "status", "fixed"),
    [
        (False, [None, False], [-1, 0]),
        ([True, False], None, [1, -1]),
        ([False, True], [False, None], [0, 1]),
        (None, True, [1, 1]),
        (False, [None, None], [-1, -1]),
    ],
)
def test_statuses_are_fixed(read, must, status, fixed):
    instance = read({COAL + "Must run?": must, COAL + "Commitment status": status})
    assert instance.fixed.tolist() == [fixed, [-1, -1]] and not instance.fleet[0].must_run


BATTERY = {
    "Bus": "s",
    "Maximum level (MWh)": [90, 80],
    "Maximum charge rate (MW)": 20,
    "Maximum discharge rate (MW)": 25,
    "Charge cost ($/MW)": 1,
    "Discharge cost ($/MW)": [2, 3],
}


def test_every_field_of_a_store_arrives(read, caplog):
    full = BATTERY | {
        "Bus": "n",
        "Minimum level (MWh)": 5,
        "Minimum charge rate (MW)": 6,
        "Minimum discharge rate (MW)": 7,
        "Charge efficiency": 0.9,
        "Discharge efficiency": 0.8,
        "Loss factor": 0.01,
        "Initial level (MWh)": 30,
        "Last period minimum level (MWh)": 31,
        "Last period maximum level (MWh)": 32,
        "Allow simultaneous charging and discharging": [False, True],
    }
    stores = read({"Storage units": {"plain": BATTERY, "full": full}}).stores
    expected = {
        "bus": [1, 0],
        "initial_level": [0, 30],
        "min_level": [[0, 0], [5, 31]],
        "max_level": [[90, 80], [90, 32]],
        "min_charge": [[0, 0], [6, 6]],
        "max_charge": [[20, 20]] * 2,
        "min_discharge": [[0, 0], [7, 7]],
        "max_discharge": [[25, 25]] * 2,
        "charge_efficiency": [[1, 1], [0.9, 0.9]],
        "discharge_efficiency": [[1, 1], [0.8, 0.8]],
        "loss": [[0, 0], [0.01, 0.01]],
        "charge_cost": [[1, 1]] * 2,
        "discharge_cost": [[2, 3]] * 2,
        "simultaneous": [[True, True], [False, True]],
    }
    assert {field: getattr(stores, field).tolist() for field in expected} == expected
    assert not caplog.text


WIND = {
    "Bus": "s",
    "Production cost curve (MW)": [[1, 0], [6, 9]],
    "Production cost curve ($)": [[2, 0], [12, 27]],
    "Initial status (h)": -24,
    "Initial power (MW)": 0,
    "Must run?": True,
}
RUNNING = {"Initial status (h)": 1, "Initial power (MW)": 4}


@pytest.mark.parametrize(
    ("changes", "low"),
    [
        ({}, [1, 0]),
        ({"Ramp up limit (MW)": 8, "Ramp down limit (MW)": 6, "Startup limit (MW)": 6}, [1, 0]),
        (RUNNING | {"Startup costs ($)": [5], "Minimum downtime (h)": 4}, [1, 0]),
        ({"Production cost curve (MW)": [[6, 9]], "Production cost curve ($)": [[12, 27]]}, [6, 9]),
        (
            {
                "Production cost curve (MW)": [0, [6, 9]],
                "Production cost curve ($)": [0, [12, 27]],
                "Must run?": False,
            },
            [0, 0],
        ),
    ],
)
def test_a_generator_that_is_only_a_range_with_a_price_is_an_injection(read, caplog, changes, low):
    instance = read({"Generators/wind": WIND | changes})
    profiled = {"Bus": "s", "Type": "Profiled", "Cost ($/MW)": [2, 3]}
    profiled |= {"Minimum power (MW)": low, "Maximum power (MW)": [6, 9]}
    assert instance.fingerprint == read({"Generators/wind": profiled}).fingerprint
    assert not caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"Must run?": False}, "may stop"),
        ({"Reserve eligibility": ["spin"]}, "holds reserve"),
        ({"Production cost curve ($)": [[2, 1], [12, 27]]}, "not in proportion"),
        ({"Startup costs ($)": [5]}, "starts have a cost"),
        ({"Minimum downtime (h)": 25}, "cannot start in period 1"),
        ({"Startup limit (MW)": 5}, "start-up limit"),
        ({"Ramp up limit (MW)": 7}, "ramp limits"),
        ({"Ramp down limit (MW)": 5}, "ramp limits"),
        (RUNNING | {"Initial power (MW)": 9, "Ramp down limit (MW)": 7}, "ramp limits"),
        ({"Commitment status": [None, False]}, "Commitment status"),
        ({"Must run?": False, "Startup limit (MW)": 5}, "may stop.*, and its start-up limit"),
        ({"Production cost curve (MW)": [[7, 0], [6, 9]]}, "nor fall"),
        ({"Production cost curve (MW)": [[0, 0, 0], [6, 9]]}, "3 values, but there are 2"),
        ({"Production cost curve ($)": [0]}, "1 values for 2 points"),
    ],
)
def test_any_other_curve_that_changes_with_time_is_refused(read, changes, message):
    with pytest.raises(InputError, match=f"generator 'wind': .*{message}"):
        read({"Generators/wind": WIND | changes})


def test_the_projects_copy_of_a_pglib_case_has_the_originals_renewables(shared, caplog):
    copy = load_instance(shared / "other-spellings" / "ucjl" / "pglib-rts-2020-03-05.json.gz")
    original = load_instance(shared / "data" / "pglib-uc" / "rts_gmlc" / "2020-03-05.json")
    flexible = copy.grid.flexible
    producing = {unit.name for unit in copy.fleet if unit.p_max}  # one plant is idle throughout
    assert producing == set(original.fleet.names)
    assert flexible.low[~flexible.sheds].sum(axis=0) == pytest.approx(original.renewable_min)
    assert flexible.high[~flexible.sheds].sum(axis=0) == pytest.approx(original.renewable_max)
    assert not flexible.price[~flexible.sheds].any() and not caplog.text


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("ramp-at-a-start", 7300), ("ramp-at-a-stop", 7300), ("version-zero", 3000)],
)
def test_small_files_have_the_optima_worked_out_elsewhere(shared, name, optimum):
    instance = load_instance(shared / "faults" / "open" / f"{name}.json")
    assert oracle.optimum(instance) == pytest.approx(optimum)


def test_repairs_are_reported(read, caplog):
    changes = {
        COAL + "Production cost curve (MW)": [10, 20, 30, 40],
        COAL + "Production cost curve ($)": [100, 400, 500, 1000],
        COAL + "Startup delays (h)": [2, 2],
        COAL + "Startup costs ($)": [40, 30],
        COAL + "Initial power (MW)": 40,
    }
    coal = read(changes).fleet[0]
    assert coal.cost_curve == ((10, 100), (20, 400), (30, 700), (40, 1200))
    assert coal.startup_costs == ((2, 40), (3, 40))
    assert "made convex" in caplog.text and "start-up delays or costs were raised" in caplog.text


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("Storage units", {"battery": {"Bus": "n"}}, "'battery': 'Maximum level.* is missing"),
        ("Storage units", {"b": BATTERY | {"Minimum level (MWh)": 95}}, "'b': its limits cross"),
        ("Storage units", {"b": BATTERY | {"Investment cost ($)": 5}}, "'Investment cost"),
        ("Interfaces", {"i": {}}, "'Interfaces' is"),
        ("Virtual transactions", {"i": {}}, "'Virtual transactions' is"),
        ("Branches", {"i": {}}, "both 'Branches' and"),
        ("Shunt devices", {"c": {"Bus": "n", "Conductance (p.u.)": 0.1}}, "'Conductance"),
        (COAL + "Shutdown cost ($)", 5, "'Shutdown cost"),
        (COAL + "Investment cost ($)", [0, 5], "'Investment cost"),
        ("Parameters/Power balance penalty ($MW)", -1, "negative 'Power balance penalty"),
        ("Transmission lines/west/Flow limit penalty ($MW)", -1, "negative 'Flow limit penalty"),
        ("Transmission lines/west/Phase shift (rad)", 0.1, "'Phase shift"),
        (
            "Transmission lines/west/Maximum angle difference (rad)",
            0.5,
            "'Maximum angle difference",
        ),
        ("Transmission lines/west/Normal flow limit (MVA)", 5, "only one of"),
        ("Transmission lines/west/Susceptance (S)", GONE, "give 'Susceptance"),
        ("Reserves/spin/Type", "Non-spinning", "not 'non-spinning'"),
        ("Reserves/spin/Type", "flexiramp", "not 'flexiramp'"),
        ("Reserves/more", {"Type": "spinning", "Amount (MW)": 1}, "several reserves"),
        ("Reserves/spin/Shortfall penalty ($MW)", [1, 2], "changes with time"),
        (COAL + "Production cost curve (MW)", [10, 50, [80, 90]], "curve changes with time"),
        (COAL + "Production cost curve (MW)", [10, 90, 80], r"curve \(MW\) must have rising"),
        (COAL + "Production cost curve ($)", [1, 2], "2 values for 3 points"),
        (COAL + "Commitment status", [None, "on"], "true, false or null"),
        (COAL + "Commitment status", [None], "1 values, but there are 2"),
        (COAL + "Commitment status", [None, False], "period 2, 'Must run.* is true but"),
        (COAL + "Initial power (MW)", GONE, "initial conditions are missing"),
        (COAL + "Initial status (h)", 0, "must not be zero"),
        (COAL + "Initial status (h)", -1, "the unit is off"),
        (COAL + "Minimum uptime (h)", 1.5, r"Minimum uptime \(h\) must be a whole number"),
        (COAL + "Reserve eligibility", ["r9"], "unknown reserve 'r9'"),
        (COAL + "Type", "Hydro", "'Type' 'Hydro'"),
        (COAL + "Bus", 7, "'Bus' must be text"),
        ("Parameters/Time step (min)", 25, "must divide 60"),
        ("Parameters/Time step (min)", 0, "must divide 60"),
        ("Parameters/Time horizon (h)", 10**6, "1 to .* whole hours"),
        ("Parameters/Time horizon (min)", 60, "give one of"),
        ("Parameters/Version", "0.9", "reads up to 0.5"),
        ("Parameters/Version", "0.10", "reads up to 0.5"),
        ("Parameters/Version", "latest", "reads up to 0.5"),
        ("Contingencies/storm/Affected generators", ["gas"], "'Affected generators'"),
        ("Contingencies/storm/Affected lines", ["east", "west"], "several lines"),
        ("Contingencies/storm/Affected lines", ["north"], "unknown line 'north'"),
        ("Transmission lines/west", GONE, "the outage of 'east' would split the grid"),
        ("Transmission lines/west/Target bus", "x", "line 'west': .* unknown bus 'x'"),
        ("Buses/island", {"Load (MW)": 0}, "in pieces"),
        ("Buses/s/Load (MW)", [1, 2, 3], "bus 's': .* 3 values, but there are 2 periods"),
        ("Buses/s/Load (MW)", [1, "2"], "must hold numbers"),
        ("Buses/s/Load (MW)", math.nan, "must hold numbers"),
        ("Buses/s", [], "must be an object"),
        ("Buses", GONE, "'Buses' is missing"),
        ("Buses", dict.fromkeys(map(str, range(15_001))), "1 to 15,000 buses"),
    ],
)
def test_refusals_name_the_cause(read, path, value, message):
    with pytest.raises(InputError, match=f"case.json: .*{message}"):
        read({path: value})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("case118-initcond", "initial conditions"),
        ("case14-flex", "flexiramp"),
    ],
)
def test_the_projects_own_cases_that_are_refused(shared, name, message):
    with pytest.raises(InputError, match=message):
        load_instance(shared / "other-spellings" / "ucjl" / f"{name}.json.gz")


@pytest.mark.parametrize(("name", "declared"), [("case14", 1), ("case14-profiled", 3)])
def test_the_projects_own_cases_read_the_same_when_saved_again(shared, tmp_path, name, declared):
    path = shared / "other-spellings" / "ucjl" / f"{name}.json.gz"
    instance = load_instance(path)
    assert (instance.shape, (~instance.grid.flexible.sheds).sum()) == ((6, 4), declared)
    text = json.dumps(json.loads(gzip.decompress(path.read_bytes())), indent=3)
    (tmp_path / "copy.txt").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert load_instance(tmp_path / "copy.txt").fingerprint == instance.fingerprint


@pytest.mark.parametrize("name", ["storage", "sub-hourly", "fixed-status"])
def test_the_projects_own_cases_are_solved_to_the_pyomo_optimum(shared, name):
    instance = load_instance(shared / "other-spellings" / "ucjl" / f"case14-{name}.json.gz")
    optimum = oracle.optimum(instance)
    found = solve(instance, lambda obs: None, tolerance=1e-6, finish=True)
    assert oracle.checked_cost(instance, found.schedule) == pytest.approx(optimum, rel=1e-6)
    assert found.lower_bound <= optimum + 1e-6 * abs(optimum)
