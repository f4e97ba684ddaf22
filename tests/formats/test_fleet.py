import pytest

from tests.formats.reading import read_fleet
from ucbench.errors import InputError
from ucbench.formats import fleet as fleet_format
from ucbench.formats.pglib import write_pglib
from ucbench.problem import Unit

CLEAN = """name,p_min,p_max,marginal_cost,no_load_cost,startup_cost,ramp_up,min_up,must_run
Süd,50,200,20.5,400,1500,60,4,1
Nord,10,80,40,100,90,,1,0
"""
UNITS = (
    Unit(
        "Süd",
        50,
        200,
        cost_curve=[(50, 1425), (200, 4500)],
        startup_costs=[(1, 1500)],
        ramp_up=60,
        min_up=4,
        must_run=True,
    ),
    Unit("Nord", 10, 80, cost_curve=[(10, 500), (80, 3300)], startup_costs=[(1, 90)]),
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "a mark and tabs": CLEAN.replace(",", "\t").encode("utf-8-sig"),
    "a row of measures": CLEAN.replace("\n", "\n-,MW,MW,$/MWh,$/h,$,MW/h,h,\n", 1),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1500", "1.500"),
    "thousands commas": CLEAN.replace("1500", '"1,500"'),
    "separator line": "sep=;\n" + GERMAN,
    "title and blank rows": "Our fleet, 2024\n\n" + CLEAN.replace("\n", "\r\n,,,\r\n"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "padding": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "titles": CLEAN.replace("name,p_min,p_max", "UNIT,P min (MW),Pmax [MW]"),
    "measures": CLEAN.replace(
        CLEAN.partition("\n")[0],
        "GEN UID,Min Stable Level MW,capacity_mw,Variable Cost (EUR/MWh),No-Load Cost €/h,"
        "Start Cost [€/start],Ramp-up rate in MW per hour,Minimum Up Time Hrs,Must Run",
    ),
    "words": CLEAN.replace("4,1\n", "4.0,TRUE\n").replace("1,0\n", "1,no\n"),
    "comment": CLEAN + "# checked in May\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(save, spelling):
    assert read_fleet(save(SPELLINGS[spelling])).units == UNITS


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("50,200", "250,200", "unit 'Süd': p_min 250 is above p_max 200"),
        ("20.5", "NaN", "unit 'Süd': line 2, column 'marginal_cost' must be a finite number"),
        ("20.5", "20,5", "line 2 has 10 cells"),
        (",,1,0", ",1,0", "line 3 has 8 cells"),
        (",40,", ',"40,5",', "mixes decimal points"),
        ("Nord", "Süd", "used 2 times"),
        ("Nord", "Total", "row of sums"),
        ("1,0\n", "1,0\nAlle,60,280,60.5,500,1590,60,5,1\n", "row of sums"),
        ("60,4", "60,-4.5", "min_up must lie between"),
        ("20.5", "inf", "must be a finite number"),
        ("60,4", "-inf,4", "ramp_up must lie between"),
        ("ramp_up", "ramp_upp", "rename it to ramp_up, or give --ignore-column"),
        ("p_max", "p_max (MVA)", "measure of the column .* is unknown"),
        ("p_min", "p_min_pu", "measure of the column"),
        ("ramp_up", "Ramp Up (%/min)", "measure of the column"),
        ("ramp_up", "ramp_limit_up", "measure of the column"),
        ("ramp_up", "Ramp Rate", "measure of the column"),
        ("startup_cost", "Start Cost $/MW", "measure of the column"),
        ("startup_cost", "shut_down_cost", "a shut-down cost cannot be modelled"),
        ("cost,no_load_cost", "cost €/MWh,no_load_cost $/h", "different currencies"),
        ("ramp_up", "Pmin", "both give p_min"),
        ("marginal_cost", "notes", "lacks marginal_cost"),
    ],
)
def test_refusals(save, old, new, message):
    with pytest.raises(InputError, match=rf"input\.csv: .*{message}"):
        read_fleet(save(CLEAN.replace(old, new)))


def test_measures_are_converted(save):
    header = (
        "Plant,Pmin kW,Pmax (GW),Cost $/kWh,Start cost k$,Ramp Rate MW/min,Min Up (min),MDT days"
    )
    (unit,) = read_fleet(save(header + "\nA,50000,0.2,0.02,1.5,0.5,240,1\n"))
    assert (unit.cost_curve, unit.startup_costs) == (((50, 1000), (200, 4000)), ((1, 1500),))
    assert (unit.ramp_up, unit.ramp_down, unit.min_up, unit.min_down) == (30, 30, 4, 24)


@pytest.mark.parametrize(
    ("times", "periods"),
    [
        ("4.5,0.2,", (5, 1, 10**6)),
        ("3,1,1.5", (3, 1, 1)),  # 1.5 hours are left to run, which take two periods
        ("2.2,1,1.5", (3, 1, 2)),
        ("1,6.5,-2.5", (1, 7, 3)),
        ("2,1,7.5", (2, 1, 8)),
        ("1e308,inf,-inf", (10**6,) * 3),
    ],
)
def test_times_are_rounded_up(save, caplog, times, periods):
    header = "name,p_min,p_max,mc,min_up,min_down,Initial status (h)"
    (unit,) = read_fleet(save(f"{header}\na,0,9,1,{times}\n"))
    assert (unit.min_up, unit.min_down, unit.initial_periods) == periods
    assert ("rounded up" in caplog.text) == times.startswith(("4.5", "2.2", "1,6.5"))


def test_an_unknown_column_without_values_passes(save):
    text = CLEAN.replace("\n", ",\n").replace("must_run,", "must_run,max_starts")
    assert read_fleet(save(text)).units == UNITS


def test_a_doubtful_mark_is_settled_by_its_option(save):
    path = save("name;p_min;p_max;marginal_cost\na;0;1.200;30\n")
    with pytest.raises(InputError, match="--decimal"):
        read_fleet(path)
    assert [read_fleet(path, decimal=mark).capacity for mark in ("point", "comma")] == [1.2, 1200]


def test_ignored_columns(save):
    path = save(CLEAN.replace("ramp_up", "Built"))
    assert read_fleet(path, ignore_columns=["built"]).ramp_up.tolist() == [200, 80]


def test_row_limit(save, monkeypatch):
    monkeypatch.setattr(fleet_format, "MAX_UNITS", 1)
    with pytest.raises(InputError, match="past the limit of 1 rows"):
        read_fleet(save(CLEAN))


def test_other_formats(save, tmp_path, case, mod):
    write_pglib(case, tmp_path / "case.json")
    assert read_fleet(tmp_path / "case.json").units == case.fleet.units
    assert read_fleet(save(mod)).capacity == 230
