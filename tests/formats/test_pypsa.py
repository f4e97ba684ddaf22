from datetime import datetime, timedelta

import pytest

from tests.formats.reading import read_fleet
from tests.solvers import oracle
from ucbench.errors import InputError
from ucbench.problem import Fleet, Instance, Unit


@pytest.fixture
def read(save):
    def read(ignore=(), **attributes):
        row = {"name": "g", "bus": "b", "p_nom": 100} | attributes
        text = f"{','.join(row)}\n{','.join(map(str, row.values()))}\n"
        return read_fleet(save(text, "generators.csv"), ignore_columns=ignore)[0]

    return read


def test_meanings(read):
    unit = read(
        committable=True,
        p_min_pu=0.07,
        p_max_pu=0.9,
        marginal_cost=20,
        stand_by_cost=50,
        start_up_cost=800,
        min_up_time=6,
        min_down_time=4,
        up_time_before=2,
        p_init=30,
        ramp_limit_up=0.2,
        ramp_limit_down=0.3,
        ramp_limit_start_up=0.07,
        ramp_limit_shut_down=0.5,
    )
    assert unit == Unit(
        "g",
        7,
        90,
        cost_curve=[(7, 190), (90, 1850)],
        startup_costs=[(1, 800)],
        ramp_up=20,
        ramp_down=30,
        startup_limit=7,
        shutdown_limit=50,
        min_up=6,
        min_down=4,
        initial_periods=2,
        initial_output=30,
    )


def test_defaults(read):
    free = {"cost_curve": [(0, 0), (100, 0)]}
    assert read(committable=True) == Unit("g", 0, 100, **free, initial_periods=1)
    idle = {"p_nom_max": "inf", "e_sum_min": "-inf", "p_set": 0, "ramp_limit_up": "NaN"}
    assert read(**idle, control="PQ", efficiency=0.4) == Unit("g", 0, 100, **free, must_run=True)


def test_a_generator_that_is_not_committable_always_runs(read):
    unit = read(p_min_pu=0.4, stand_by_cost=9, start_up_cost=9, shut_down_cost=9, up_time_before=0)
    assert unit == Unit("g", 40, 100, cost_curve=[(40, 0), (100, 0)], must_run=True)


def test_initially_off(read):
    unit = read(committable=True, down_time_before=2, min_down_time=5)
    assert (unit.initially_on, unit.initial_periods) == (False, 2)
    unit = read(committable=True, up_time_before=0, min_down_time=5)
    assert not unit.initially_on and unit.initial_periods >= 5


def test_a_quadratic_cost(read):
    assert read(marginal_cost=10, marginal_cost_quadratic=0.1).cost_curve[-1] == (100, 2000)


@pytest.mark.parametrize("first", ["name", "Generator", ""])
def test_inactive_generators_are_left_out(save, first):
    text = f"{first};p_nom;active;sign\nnew;5;False;-1\nold;7,5;True;\n"
    fleet = read_fleet(save(text.encode("utf-8-sig")))
    assert (fleet.names, fleet.capacity) == (("old",), 7.5)


@pytest.mark.parametrize(
    ("attribute", "value"),
    [
        ("shut_down_cost", 5),
        ("p_nom_extendable", True),
        ("p_nom_mod", 50),
        ("p_set", 20),
        ("sign", -1),
        ("e_sum_max", 900),
        ("maintainable", True),
        ("p_min_pu", -1),
        ("ramp_limit_upp", 0.1),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(read, attribute, value):
    with pytest.raises(InputError, match=attribute):
        read(committable=True, **{attribute: value})
    assert read([attribute], committable=True, **{attribute: value}) == read(committable=True)


def test_a_row_of_totals_is_no_generator(save):
    with pytest.raises(InputError, match="row of sums"):
        read_fleet(save("name,p_nom\na,5\nb,7\nTotal,12\n"))


def test_series_beside_the_table(read, save):
    save("snapshot,g\n0,50\n", "generators-p.csv")  # a result, not an input
    plain = read()
    save("snapshot,g\n0,0.3\n", "generators-p_max_pu.csv")
    with pytest.raises(InputError, match="--ignore-column 'generators-p_max_pu'"):
        read()
    assert read(["generators-p_max_pu"]) == plain


def test_an_exported_workbook(save_workbook):
    sheets = {
        "links": [["name", "p_nom", "active"], ["cable", 9, False]],
        "lines": [["name", "s_nom"]],
        "generators": [["name", "p_nom", "committable"], ["g", 100, True]],
    }
    assert read_fleet(save_workbook(sheets)).names == ("g",)
    with pytest.raises(InputError, match="makes p_max_pu vary"):
        read_fleet(save_workbook(sheets | {"generators-p_max_pu": [["", "g"], [0, 0.3]]}))
    with pytest.raises(InputError, match="the sheet 'lines' lies beside it"):
        read_fleet(save_workbook(sheets | {"lines": [["name", "s_nom"], ["tie", 5]]}))


@pytest.mark.parametrize(
    "name", ["lines", "transformers", "links", "stores", "processes", "global_constraints"]
)
def test_other_components_are_refused_by_name(read, save, name):
    plain = read()
    for idle in ("", "name,bus0\n", "name,active\nx,False\n"):
        save(idle, f"{name}.csv")
        assert read() == plain
    save("name,active\nx,False\ny,\n", f"{name}.csv")
    with pytest.raises(InputError, match=rf"{name}\.csv lies beside it.*--ignore-column {name}"):
        read()
    assert read([name]) == read([f"{name}.csv"]) == plain


def test_a_plain_table_of_stores_is_not_pypsas(read, save):
    save("name,max_level,max_charge,max_discharge\ncell,8,2,2\n", "stores.csv")
    assert read().p_max == 100


def test_buses_that_nothing_joins_are_refused(read, save):
    save("name\nb\nisland\n", "buses.csv")
    plain = read()
    save("name,bus\ntown,island\n", "loads.csv")
    with pytest.raises(InputError, match="nothing joins the buses 'b', 'island'"):
        read()
    assert read(["buses"]) == plain
    save("name,bus0,bus1\ntie,b,island\n", "lines.csv")
    assert read(["lines"]) == plain


@pytest.mark.parametrize("name", ["investment_periods.csv", "snapshots.csv"])
def test_only_generators_that_stand_in_the_investment_period_are_read(save, name):
    rows = "old,1,2000,40\nlast,1,2001,40\nnew,1,2040,\nnext,1,2041,inf\nalways,1,,\n"
    path = save("name,p_nom,build_year,lifetime\n" + rows, "generators.csv")
    assert len(read_fleet(path)) == 5
    save("period,objective\n2040,1\n", name)
    assert read_fleet(path).names == ("last", "new", "always")
    save("period,objective\n2040,1\n2050,1\n", name)
    with pytest.raises(InputError, match="'last', 'next' in only some of the investment periods"):
        read_fleet(path)
    assert len(read_fleet(path, ignore_columns=["investment_periods"])) == 5


@pytest.mark.parametrize("own", [{}, {"p_min_pu": 0.4}])
def test_a_column_of_ones_own_can_be_ignored(read, own):
    assert read(["p_max"], p_max=5, **own) == read(**own)
    with pytest.raises(InputError, match=r"'min_output' is unknown.*--ignore-column 'min_output'$"):
        read(min_output=5, committable=True, **own)


@pytest.mark.parametrize("name", ["pypsa-generators.csv", "units-in-titles.csv"])
def test_files_made_elsewhere(shared, name):
    base = read_fleet(shared / "faults" / "fleets" / name)[0]
    assert (base.p_min, base.p_max, base.ramp_up, base.min_up) == (400, 1000, 200, 6)
    assert base.startup_costs == ((1, 8000),)


def test_without_p_init_nothing_limits_the_first_snapshot(read):
    def optimum(unit, demand):
        cheap = Unit("cheap", 0, 60, cost_curve=[(0, 0), (60, 60)])
        return oracle.optimum(Instance(Fleet([unit, cheap]), demand, balance="exact"))

    stiff = {"committable": True, "p_min_pu": 0.5, "ramp_limit_shut_down": 0.2}
    stiff |= {"marginal_cost": 10, "start_up_cost": 7}
    for limits in ({"min_down_time": 2}, {"ramp_limit_up": 0.1}, {"ramp_limit_down": 0.5}):
        unit = read(**stiff, **limits)
        assert optimum(unit, [40, 40, 40]) == pytest.approx(120)  # it stops at once
        assert optimum(unit, [160, 60, 60]) == pytest.approx(1060 + 2 * 510)  # or never
        assert optimum(unit, [40, 40, 110]) == pytest.approx(80 + 7 + 560)
    assert optimum(read(**stiff, p_init=50), [60]) == pytest.approx(510)
    with pytest.raises(InputError, match="give it a p_init"):
        read(**stiff, ramp_limit_up=0.1, min_down_time=2)


@pytest.mark.parametrize(
    ("limits", "warns"),
    [
        ({"ramp_limit_up": 0.2}, True),
        ({"ramp_limit_down": 0.2}, True),
        ({"ramp_limit_up": 0.2, "ramp_limit_start_up": 0.9}, True),
        ({"ramp_limit_up": 0.2, "ramp_limit_start_up": 0.5}, False),
        ({"ramp_limit_up": 0.7, "ramp_limit_shut_down": 0.4}, False),
        ({"ramp_limit_up": 0.2, "committable": False}, False),
    ],
)
def test_a_least_output_that_only_pypsa_forces_is_named(read, caplog, limits, warns):
    read(**{"committable": True, "p_min_pu": 0.3} | limits)
    assert ("force a least output" in caplog.text) == warns


def snapshots(hours, weight):
    rows = (
        f"{k},{datetime(2030, 1, 1) + timedelta(hours=x)},{weight},{weight}\n"
        for k, x in enumerate(hours)
    )
    return ",snapshot,objective,stores\n" + "".join(rows)


TIMED = {"committable": True, "min_up_time": 4, "up_time_before": 2, "ramp_limit_up": 0.3}
TIMED |= {"ramp_limit_start_up": 0.2, "stand_by_cost": 5}


@pytest.mark.parametrize(
    ("text", "hours", "warning"),
    [
        (snapshots([0, 1, 2], 1), 1, None),
        (snapshots([0, 1, 2, 48, 49, 50], 1), 1, None),
        (snapshots([0, 2, 4], 2), 2, "a snapshot lasts 2 hours"),
        ("sep=,\n" + snapshots([0, 2, 4], 2), 2, "a snapshot lasts 2 hours"),
        (snapshots([0, 0.5, 1], 0.5), 0.5, "a snapshot lasts 0.5 hours"),
        ("name,weightings\n0,3\n1,3\n", 3, "a snapshot lasts 3 hours"),
        (",snapshot,objective\n0,now,1\n", 1, None),
        *(
            ("name\n" + "\n".join(times), 0.5, "a snapshot lasts 0.5 hours")
            for times in (
                ["3/4/2031 23:00", "3/4/2031 23:30", "4/4/2031 0:00"],
                ["23:00", "23:30", "00:00"],
                ["47000", "47000.020833", "47000.041667"],
                ["2031-03-30 01:30+01:00", "2031-03-30 03:00+02:00"],
            )
        ),
    ],
)
def test_times_and_ramps_count_in_snapshots(read, save, caplog, text, hours, warning):
    save(text, "snapshots.csv")
    unit = read(**TIMED)
    assert (unit.min_up, unit.initial_periods, unit.ramp_up) == (4 * hours, 2 * hours, 30 / hours)
    assert (unit.startup_limit, unit.cost_curve[0]) == (20, (0, 5))
    assert warning in caplog.text and "snapshots.csv" in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("name", "text", "hours", "message"),
    [
        ("snapshots", snapshots([0, 1, 2], 52), 1, "line 2: .* is 52 and not 1"),
        ("snapshots", snapshots([0, 2, 4], 1), 2, "line 2: .* is 1 and not 2"),
        ("snapshots", "name,weightings\n10:00,1\n11:00,1\n12:00,5\n", 1, "line 4: .* is 5"),
        ("snapshots", "name,objective,stores\n0,7,2\n1,7,2\n", 2, "line 2: .* is 7 and not 2"),
        ("investment_periods", "period,objective\n2040,8.5\n", 1, "line 2: .* is 8.5"),
    ],
)
def test_weightings_that_change_the_costs_are_refused(read, save, name, text, hours, message):
    save(text, f"{name}.csv")
    with pytest.raises(InputError, match=rf"{name}\.csv: {message}.*--ignore-column weightings"):
        read(**TIMED)
    assert read(["weightings"], **TIMED).min_up == 4 * hours


def test_snapshots_that_fit_no_periods(read, save, caplog):
    save(snapshots([0, 0.25, 0.5], 0.25), "snapshots.csv")
    assert read(committable=True, min_down_time=5).min_down == 2 and "rounded up" in caplog.text
    save(snapshots([0, 1, 4, 6], 1), "snapshots.csv")
    with pytest.raises(InputError, match=r"snapshots\.csv: .*--ignore-column snapshots"):
        read(**TIMED)
    assert read(["snapshots"], **TIMED).min_up == 4
    save("name\n", "snapshots.csv")
    with pytest.raises(InputError, match=r"snapshots\.csv, beside it, has no rows"):
        read(**TIMED)
    for times in ("1/2/2031\n2/2/2031", "3. März 2031 23:00\n3. März 2031 23:30"):
        save(f"name\n{times}\n", "snapshots.csv")
        with pytest.raises(InputError, match=r"snapshots\.csv: .*length in doubt"):
            read(**TIMED)
