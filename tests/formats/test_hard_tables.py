"""Tables that are easily misread, each beside the result that is right."""

import gzip
import io
import json
import re
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.formats.reading import read_demand, read_fleet
from tests.solvers import oracle
from ucbench import InputError, create_suite, load_instance
from ucbench.formats import fleet as fleet_format
from ucbench.formats import jsonfile
from ucbench.formats.demand import DemandOptions
from ucbench.formats.table.workbook import Workbook

DAY, MIDNIGHT = date(2030, 6, 3), datetime(2030, 6, 3)
HOURS = [200.0 + hour for hour in range(24)]
UNITS = "name,p_min,p_max,marginal_cost"


def lines(header, row, minutes=60):
    times = (MIDNIGHT + timedelta(minutes=lag) for lag in range(0, 1440, minutes))
    return f"{header}\n" + "".join(f"{row(x, HOURS[x.hour])}\n" for x in times)


@pytest.fixture
def demand(save):
    return lambda text, **options: read_demand([save(text)], DemandOptions(**options))


@pytest.fixture
def book(tmp_path):
    def book(rows, merged=(), mac=False):
        workbook = openpyxl.Workbook()
        if mac:
            workbook.epoch = CALENDAR_MAC_1904
        for row in rows:
            workbook.active.append(row)
        for cells in merged:
            workbook.active.merge_cells(cells)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return book


def test_merged_cells_of_a_fleet(book):
    rows = [
        ["Our plants"],
        [*UNITS.split(","), "ramp_up", "ramp_down", "min_up"],
        ["a", 5, 90, 10, 30, None, 3],
        ["b", 5, 90, 20],
        ["c", 5, 90, 30, 40, 50],
        [],
    ]
    fleet = read_fleet(book(rows, ["A1:G1", "E3:F4", "G3:G4", *(f"{x}5:{x}6" for x in "ABCDEF")]))
    assert (fleet.ramp_up.tolist(), fleet.ramp_down.tolist()) == ([30, 30, 40], [30, 30, 50])
    assert fleet.min_up.tolist() == [3, 3, 1]


def test_merged_dates_and_titles_of_demand(book):
    rows = [["Date", "Hour", "Load"], [None, None, "kW"]]
    rows += [[None if hour else DAY, hour + 1, 1000 * mw] for hour, mw in enumerate(HOURS)]
    assert read_demand([book(rows, ["A1:A2", "B1:B2", "A3:A26"])]) == {DAY: HOURS}


@pytest.mark.parametrize("mac", [False, True])
def test_day_numbers_and_midnight_follow_the_workbooks_epoch(book, mac):
    number = (DAY - (date(1904, 1, 1) if mac else date(1899, 12, 30))).days
    rows = [["time", "load"], *([number + hour / 24, mw] for hour, mw in enumerate(HOURS))]
    assert read_demand([book(rows, mac=mac)]) == {DAY: HOURS}
    ends = [*map(time, range(1, 24)), datetime(1904, 1, 2) if mac else datetime(1900, 1, 1)]
    for day in (DAY, number):
        rows = [["date", "hour ending", "load"], *zip([day] * 24, ends, HOURS, strict=True)]
        assert read_demand([book(rows, mac=mac)]) == {DAY: HOURS}


@pytest.mark.parametrize("title", ["Min_Power", "ramp_up", "startup_limit"])
def test_a_share_is_not_taken_for_megawatts(save, caplog, title):
    def fleet(title, first, second):
        least = "p_min" if "Min" not in title else "notes"
        return read_fleet(
            save(f"name,{least},p_max,mc,{title}\na,0,300,9,{first}\nb,0,80,9,{second}")
        )

    with pytest.raises(InputError, match=f"'{title}' .* looks like a share"):
        fleet(title, 0.4, 1)
    assert fleet(f"{title} (MW)", 0.4, 1) and fleet(title, 0.4, 20) and not caplog.text
    with pytest.raises(InputError, match="looks like a share"):
        fleet(title, 1, 0)


def test_a_share_of_a_small_unit_is_not_taken_for_megawatts_either(save):
    text = "name,p_min,p_max,mc\na,0.4,5,9\nb,0.5,2,9\n"
    with pytest.raises(InputError, match=r"title it 'p_min \(MW\)'"):
        read_fleet(save(text))
    assert read_fleet(save(text.replace("p_min", "p_min (MW)"))).p_min.tolist() == [0.4, 0.5]


@pytest.mark.parametrize(
    ("title", "cells", "states"),
    [
        ("Initial status (h)", (-2, 6), [(False, 2), (True, 6)]),
        ("Initial status (h)", (1, 1), [(True, 1), (True, 1)]),
        ("Init state", (-1, 1), [(False, 1), (True, 1)]),
        ("InitialStatus [days]", (-1, 2), [(False, 24), (True, 48)]),
        ("initial_periods", (-3, 4), [(False, 3), (True, 4)]),
        ("Initial status", (0, "on"), [(False, 10**6), (True, 10**6)]),
        ("initially_on,Initial state (h)", ("0,3", "0,-4"), [(False, 3), (False, 4)]),
    ],
)
def test_the_sign_of_an_initial_status_says_on_or_off(save, title, cells, states):
    fleet = read_fleet(save(f"{UNITS},{title}\na,0,9,1,{cells[0]}\nb,0,9,1,{cells[1]}\n"))
    assert [(unit.initially_on, unit.initial_periods) for unit in fleet] == states


@pytest.mark.parametrize(
    "more", [("Initial status (h)", 0), ("initially_on,initial hours", "1,-2")]
)
def test_an_initial_status_that_says_neither_or_both(save, more):
    with pytest.raises(InputError, match="positive for a unit that is on"):
        read_fleet(save(f"{UNITS},{more[0]}\na,0,9,1,{more[1]}\n"))


def test_a_refusal_names_all_its_causes(save):
    causes = [
        "'emissions'",
        "'water use'",
        "rename it to min_up",
        "'ramp_up (%)'",
        "lacks marginal",
    ]
    with pytest.raises(InputError) as error:
        read_fleet(save("name,p_min,p_max,emissions,water use,min_upp,ramp_up (%)\na,0,9,1,1,1,1"))
    assert all(cause in str(error.value) for cause in causes) and "pandas" in str(error.value)
    with pytest.raises(InputError, match=r"2 problems.*line 2.*line 4"):
        read_fleet(save(f"{UNITS}\na,10,9,1\nb,0,9,1\nc,0,x,1\n"))
    with pytest.raises(InputError, match=r"'heat'.*shut_down_cost.*1 more.*e_sum_max"):
        read_fleet(
            save("name,p_nom,committable,heat,shut_down_cost,e_sum_max\na,9,1,1,5,\nb,9,1,1,5,7")
        )


def parts(title, kinds):
    def row(x, mw):
        shares = zip(("N", "N", "S"), (*kinds, kinds[0]), (mw - 70, 30, 40), strict=True)
        return "\n".join(f"{x},{zone},{kind},{part}" for zone, kind, part in shares)

    return lines(f"time,zone,{title},load", row)


def test_parts_of_a_demand_are_added_up_on_request(demand):
    text = parts("Customer type", ("firm", "industrial"))
    with pytest.raises(InputError, match="if they are parts of the demand, give --duplicates sum"):
        demand(text)
    assert demand(text, duplicates="sum") == {DAY: HOURS}


@pytest.mark.parametrize(
    ("title", "kinds"),
    [("type", ("D", "DF")), ("type", ("Load", "Wind")), ("version", ("a", "b"))],
)
def test_other_quantities_are_never_added_up(demand, title, kinds):
    with pytest.raises(InputError, match="give --zone with the one that is the demand"):
        demand(parts(title, kinds), duplicates="sum")


def test_stray_readings(demand, caplog):
    text = lines("time,load", lambda x, mw: f"{x},{mw}", minutes=5)
    assert demand(text + f"{DAY} 07:03:20,999\n{DAY} 19:41:07,999\n") == {DAY: HOURS}
    assert "line 290 and 1 more are between the regular times" in caplog.text
    moved = text.replace("07:05:00", "07:06:10")
    with pytest.raises(InputError, match=r"off the 5-minute grid.*--gaps interpolate"):
        demand(moved)
    assert demand(moved, gaps="interpolate") == {DAY: HOURS}
    with pytest.raises(InputError, match=r"like 287 more rows.*pandas"):
        demand(text.replace(":00,", ":20,"))


@pytest.mark.parametrize("units", ["Zeit,kWh,kWh", ",[kWh],[kWh]", "Stamp,in kWh,°C"])
@pytest.mark.parametrize("above", ["", "Meter 7\n"])
def test_titles_above_a_row_of_units(demand, units, above):
    text = above + lines(f",Use,Air\n{units}", lambda x, mw: f"{x},{500 * mw},5", minutes=30)
    assert demand(text, demand_column="Use") == {DAY: HOURS}


@pytest.mark.parametrize("title", ["{}時", "{}h", "{:02} Uhr", "Hora {}", "Load_{} (kW)"])
@pytest.mark.parametrize("first", [0, 1])
def test_hours_in_any_words(demand, title, first):
    titles = (title.format(first + hour) for hour in range(24))
    values = (str(mw * (1000 if "kW" in title else 1)) for mw in HOURS)
    assert demand(f"day,{','.join(titles)}\n{DAY},{','.join(values)}\n") == {DAY: HOURS}


@pytest.mark.parametrize("title", ["Zone {}", "{0}-{0}"])
def test_columns_that_may_be_hours_are_not_offered_as_zones(demand, title):
    titles = ",".join(title.format(hour) for hour in range(1, 25))
    with pytest.raises(InputError, match="title those 1 to 24") as error:
        demand(f"day,{titles}\n{DAY},{','.join(map(str, HOURS))}\n")
    assert "--demand-column" not in str(error.value)


@pytest.mark.parametrize("spelling", ["%Y%m%d%H%M%S", "%Y%m%d%H%M", "%Y%m%d%H"])
def test_naming_the_columns_finds_the_header(demand, spelling):
    text = lines("実績\n日時,需要,価格", lambda x, mw: f"{x:{spelling}},{mw},7")
    with pytest.raises(InputError, match=r"--time-column and --demand-column.*pandas"):
        demand(text)
    assert demand(text, time_column="日時", demand_column="需要") == {DAY: HOURS}


@pytest.mark.parametrize(
    ("header", "spelling"),
    [("Hour,Demand", "%H"), ("time,load", "%H:%M"), ("Period,MW", "%H"), ("time,demand", "%H")],
)
def test_hours_without_dates_are_named(demand, header, spelling):
    with pytest.raises(InputError, match="has no dates"):
        demand(lines(header, lambda x, mw: f"{x:{spelling}},{mw}"))


def test_a_json_bomb_is_refused_before_it_is_parsed(save, monkeypatch):
    monkeypatch.setattr(json, "loads", None)
    path = save(gzip.compress(b'{"Buses": [' + b"[]," * jsonfile.MAX_PARTS + b"[]]}", 1))
    for read in (load_instance, read_fleet):
        with pytest.raises(InputError, match="past the limit of 10,000,000 lists"):
            read(path)


def test_a_long_sheet_is_refused_before_its_rows_are_read(save_workbook, monkeypatch):
    long = [UNITS.split(","), *([f"g{g}", 0, 9, 1] for g in range(201))]
    monkeypatch.setattr(fleet_format, "MAX_UNITS", 200)
    assert len(read_fleet(save_workbook({"Units": long[:-1], "Log": [[1]] * 300}))) == 200
    monkeypatch.setattr("ucbench.formats.table.workbook._fill", None)
    with pytest.raises(InputError, match="past the limit of 200 rows"):
        read_fleet(save_workbook({"Notes": [["Made up"]], "Units": long}))
    monkeypatch.setattr(Workbook, "top", lambda *_: long[:1])
    monkeypatch.setattr(Workbook, "_rows", None)
    with pytest.raises(InputError, match="past the limit of 200 rows"):
        read_fleet(save_workbook({"Units": long}))


def test_rows_that_are_only_formatted_do_not_count(save_workbook, save, monkeypatch):
    monkeypatch.setattr(fleet_format, "MAX_UNITS", 2)
    path, padded = save_workbook({"Units": [UNITS.split(","), ["a", 0, 9, 1]]}), io.BytesIO()
    blank = "".join(f'<row r="{r}"><c r="A{r}"><v></v></c></row>' for r in range(3, 9)).encode()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(padded, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(b"(?=</sheetData>)", blank, old.read(name)))
    assert len(read_fleet(save(padded.getvalue(), "padded.xlsx"))) == 1


@pytest.fixture
def made(shared, tmp_path):
    def made(fleet, demand, **options):
        files = (shared / "faults" / "open" / name for name in (fleet, demand))
        rules = {"periods": 24, "reserve": 0, "balance": "exact"}
        return create_suite(tmp_path, *files, **rules, **options).instance("test", 0)

    return made


@pytest.mark.parametrize(
    ("folder", "file", "optimum"),
    [
        ("pypsa-no-initial-output", "generators.csv", 108_000),
        ("pypsa-falsely-infeasible", "generators.csv", 51_300),
        ("pypsa-long-snapshots", "generators.csv", 75_600),
        ("signed-initial-status", "fleet.csv", 33_000),
    ],
)
def test_optima_of_files_made_elsewhere(made, folder, file, optimum):
    assert oracle.optimum(made(f"{folder}/{file}", f"{folder}/demand.csv")) == pytest.approx(
        optimum
    )


@pytest.mark.parametrize(
    ("name", "options", "total"),
    [
        ("parts-by-type.csv", {"duplicates": "sum"}, 24_000),
        ("one-stray-reading.csv", {}, 19_560),
        ("titles-above-units.csv", {"demand_column": "Total consumption"}, 19_200),
        ("hours-with-a-suffix.csv", {}, 21_900),
        (
            "compact-stamps.csv",
            {"time_column": "기준일시", "demand_column": "현재수요(MW)"},
            14_676,
        ),
        ("epoch-1904.xlsx", {}, 12_276),
    ],
)
def test_totals_of_files_made_elsewhere(made, caplog, name, options, total):
    assert made("fleet.csv", name, **options).demand.sum() == pytest.approx(total)
    assert "--zone" not in caplog.text


def test_merged_cells_made_elsewhere(made):
    fleet = made("merged-cells.xlsx", "epoch-1904.xlsx").fleet
    assert {(unit.startup_costs, unit.min_up) for unit in fleet} == {(((1, 500),), 4)}


@pytest.mark.parametrize(
    ("fleet", "demand", "message"),
    [
        ("minimum-as-a-share/fleet.csv", "epoch-1904.xlsx", "looks like a share"),
        ("fleet.csv", "hours-without-dates.csv", "has no dates"),
        ("many-unknown-columns.csv", "epoch-1904.xlsx", "heat.*fuel.*outage.*inertia.*lacks marg"),
    ],
)
def test_refusals_of_files_made_elsewhere(made, fleet, demand, message):
    with pytest.raises(InputError, match=message):
        made(fleet, demand)
