"""Made-up demand, laid out as system operators publish theirs, across both changes of the clock."""

import csv
import io
import random
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.reading import read_demand
from ucbench.errors import InputError
from ucbench.formats.demand import DemandOptions

CHICAGO, NEW_YORK, BERLIN = "America/Chicago", "America/New_York", "Europe/Berlin"
LONDON, FIXED = "Europe/London", "Etc/GMT+5"
CHANGES = dict.fromkeys((BERLIN, LONDON), (date(2021, 3, 28), date(2021, 10, 31)))
AMERICAN_CHANGES = (date(2021, 3, 14), date(2021, 11, 7))
ISO, US, GERMAN = "%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y"


@dataclass
class Slot:
    """One row's interval. `count` numbers the hours of its day, and `spell` is that of dates."""

    start: datetime
    end: datetime
    count: int
    mw: int
    spell: str

    def __call__(self, time, clock="%H:%M"):
        return time.strftime(f"{self.spell} {clock}".strip())

    @property
    def day(self):
        return self(self.start, "")

    @property
    def ending(self):
        return self.start.hour + 1

    @property
    def utc(self):
        return self.start.astimezone(UTC)

    def mark(self, text):
        return text if self.start.fold else ""


def slots(zone, season, minutes=60, spell=ISO, days=9):
    """From the day before a change of the clock. No two hours have the same demand."""
    clock = ZoneInfo(zone)
    first = CHANGES.get(zone, AMERICAN_CHANGES)[season] - timedelta(1)
    start = time = datetime(first.year, first.month, first.day, tzinfo=clock).astimezone(UTC)
    while (local := time.astimezone(clock)).date() < first + timedelta(days):
        midnight = local.replace(hour=0, minute=0, fold=0).astimezone(UTC)
        count, hours = ((time - since) // timedelta(hours=1) for since in (midnight, start))
        time += timedelta(minutes=minutes)
        yield Slot(local, time.astimezone(clock), count + 1, 2000 + 20 * hours, spell)


def truth(zone, season, days=9):
    history = {}
    for slot in slots(zone, season, days=days):
        history.setdefault(slot.start.date(), []).append(slot.mw)
    return history


def parts(slot):
    return {"AE": slot.mw - 1300, "BC": 900, "PS": 400}


@dataclass
class Layout:
    header: str
    rows: object
    zone: str = FIXED
    options: dict | None = None
    spell: str = ISO
    minutes: int = 60
    footer: str = ""

    def cells(self, season, spell=None):
        # Nine days show whether the day or the month comes first.
        each = slots(self.zone, season, self.minutes, spell or self.spell)
        rows = [line.split("|") for line in self.header.splitlines()]
        rows += [row for slot in each for row in self.rows(slot)]
        return rows + [line.split("|") for line in self.footer.splitlines()]


def written(rows, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator).writerows(rows)
    return out.getvalue()


LAYOUTS = {
    "hour ending, zones and their total in columns": Layout(
        "Hour Ending|COAST|EAST|WEST|ERCOT",
        lambda s: [[f"{s.day} {s.ending:02}:00{s.mark(' DST')}", *parts(s).values(), s.mw]],
        CHICAGO,
        {"timezone": CHICAGO},
        US,
    ),
    "a column of hour endings, and a flag": Layout(
        "OperDay|HourEnding|COAST|EAST|WEST|TOTAL|DSTFlag",
        lambda s: [[s.day, f"{s.ending:02}:00", *parts(s).values(), s.mw, s.mark("Y") or "N"]],
        CHICAGO,
        {"timezone": CHICAGO},
        US,
    ),
    "ends by the new clock": Layout(
        "interval_end|load", lambda s: [[s(s.end), s.mw]], CHICAGO, {"timezone": CHICAGO}, ISO, 30
    ),
    "hours and their intervals": Layout(
        "Delivery Date|Delivery Hour|Delivery Interval|Load",
        lambda s: [[s.day, s.ending, s.start.minute // 15 + 1, s.mw]],
        CHICAGO,
        {"timezone": CHICAGO},
        US,
        15,
    ),
    "UTC and local time, zones and their total in rows": Layout(
        "datetime_beginning_utc|datetime_beginning_ept|nerc_region|zone|load_area|mw|is_verified",
        lambda s: [
            [s(s.utc, "%I:%M:%S %p"), s(s.start, "%I:%M:%S %p"), "RFC", area[0], area, mw, True]
            for area, mw in (parts(s) | {"RTO": s.mw}).items()
        ],
        NEW_YORK,
        spell=US,
    ),
    "forecast and actual by zone, with a footer": Layout(
        "Historical load\nMarketDay|HourEnding|LoadResource Zone|MTLF (MWh)|ActualLoad (MWh)",
        lambda s: [
            [s.day, s.ending, zone, mw + 50, mw] for zone, mw in (parts(s) | {"MISO": s.mw}).items()
        ],
        spell=US,
        footer="Provided for information only",
    ),
    "a column of time zones": Layout(
        "Time Stamp|Time Zone|Name|PTID|Integrated Load",
        lambda s: [
            [s(s.start), s.start.tzname(), zone, 61750 + k, mw]
            for k, (zone, mw) in enumerate(parts(s).items())
        ],
        NEW_YORK,
        {"duplicates": "sum"},
        US,
    ),
    "starts and ends in GMT, and one of several areas": Layout(
        "INTERVALSTARTTIME_GMT|INTERVALENDTIME_GMT|LOAD_TYPE|OPR_DT|OPR_HR|TAC_AREA_NAME|POS|MW",
        lambda s: [
            [s.utc.isoformat(), s.end.astimezone(UTC).isoformat(), 0, s.day, s.count, area, 3.8, mw]
            for area, mw in {"CA ISO-TAC": s.mw, "PACE": 700, "SCE-TAC": 900}.items()
        ],
        "America/Los_Angeles",
        {"timezone": "America/Los_Angeles", "zone": "CA ISO-TAC"},
    ),
    "tagged rows, two headers and a marked hour": Layout(
        "C|Hourly System Demand\nH|Date|Hour Ending|Total Load\nH|Date|HE|MWh",
        lambda s: [["D", s.day, f"{s.ending:02}{s.mark('X')}", s.mw]],
        NEW_YORK,
        {"timezone": NEW_YORK},
        US,
        footer="T|216 lines",
    ),
    "two demands under captions": Layout(
        "\\Hourly Demand Report|||\n\\Created at 2022-01-31 08:00:09|||\n"
        "Date|Hour|Market Demand|Ontario Demand",
        lambda s: [[s.day, s.ending, s.mw + 900, s.mw]],
        options={"demand_column": "Ontario Demand"},
    ),
    "five minutes that end": Layout(
        "REGION|SETTLEMENTDATE|TOTALDEMAND|RRP|PERIODTYPE",
        lambda s: [["SA1", s(s.end, "%H:%M:%S"), s.mw, 81.5, "TRADE"]],
        options={"stamps": "end"},
        spell="%Y/%m/%d",
        minutes=5,
    ),
    "ranges by the clock in the title": Layout(
        "Time (CET/CEST)|Day-ahead Total Load Forecast [MW] - BZN|Actual Total Load [MW] - BZN",
        lambda s: [
            [f"{s(s.start)} - {s(s.start.replace(tzinfo=None) + timedelta(minutes=15))}", 9, s.mw]
        ],
        BERLIN,
        spell=GERMAN,
        minutes=15,
    ),
    "ranges that name their clock": Layout(
        "MTU|Area|Actual Total Load (MW)|Day-ahead Total Load Forecast (MW)",
        lambda s: [[f"{s(s.start, '%H:%M (%Z)')} - {s(s.end, '%H:%M (%Z)')}", "BZN", s.mw, 9]],
        BERLIN,
        spell="%d/%m/%Y",
    ),
    "ranges without a date": Layout(
        "Date|Time|Load",
        lambda s: [[s.day, f"{s.start:%H:%M}-{s.ending:02}:00", s.mw]],
        BERLIN,
        {"timezone": BERLIN},
    ),
    "half hours on quarter rows, in French": Layout(
        "Périmètre|Nature|Date|Heures|Consommation|Prévision J-1|Fioul",
        lambda s: [
            [
                "France",
                "Définitif",
                s.day,
                f"{s.start:%H:%M}",
                "" if s.start.minute % 30 else s.mw,
                9,
                8,
            ]
        ],
        minutes=15,
        footer="Ces données sont fournies sans garantie.",
    ),
    "energy from and to, in German": Layout(
        "Datum von|Datum bis|Netzlast [MWh] Originalauflösungen|"
        "Netzlast inkl. Pumpspeicher [MWh] Originalauflösungen|Residuallast [MWh]",
        lambda s: [[s(s.start), s(s.end), f"{s.mw // 4},00", 9, 8]],
        BERLIN,
        {"timezone": BERLIN},
        GERMAN,
        15,
    ),
    "a date, a start and an end": Layout(
        "Datum|Anfang|Ende|Gesamt (Netzlast) [MWh] Berechnete Auflösungen|Pumpspeicher [MWh]",
        lambda s: [[s.day, f"{s.start:%H:%M}", f"{s.end:%H:%M}", s.mw, 8]],
        BERLIN,
        {"timezone": BERLIN},
        GERMAN,
    ),
    "local and UTC ends": Layout(
        "Balancing Authority|Data Date|Hour Number|Local Time at End of Hour|"
        "UTC Time at End of Hour|Demand Forecast (MW)|Demand (MW)|Demand (MW) (Adjusted)",
        lambda s: [
            [name, s.day, s.count, s(s.end), s(s.end.astimezone(UTC)), 9, f"{mw:,}", mw]
            for name, mw in {"AECI": s.mw, "TVA": 15_000}.items()
        ],
        CHICAGO,
        {"zone": "AECI", "decimal": "point"},
        US,
    ),
    "the repeated hour numbered 25": Layout(
        "OPR_DT|OPR_HR|MW",
        lambda s: [[s.day, s.mark("25") or s.ending, s.mw]],
        CHICAGO,
        {"timezone": CHICAGO},
    ),
    "a day that ends at 00:00 of its own date": Layout(
        "Date|Hour Ending|Load", lambda s: [[s.day, f"{s.end:%H:%M}", s.mw]]
    ),
    "a day that ends with hour 0": Layout(
        "Date|Hour|Load", lambda s: [[s.day, s.end.hour, s.mw]], options={"stamps": "end"}
    ),
    "settlement periods beside UTC": Layout(
        "publishTime|startTime|settlementDate|settlementPeriod|initialDemandOutturn",
        lambda s: [
            [s(s.end), s(s.utc, "%H:%MZ"), s.day, 2 * s.count - 1 + s.start.minute // 30, s.mw]
        ],
        LONDON,
        minutes=30,
    ),
    "hours that count on to 25": Layout(
        "Data Date|Hour Number|Demand (MW)",
        lambda s: [[s.day, s.count, s.mw]],
        CHICAGO,
        {"timezone": CHICAGO},
    ),
    "several quantities in one column": Layout(
        "period|respondent|type|value|value-units",
        lambda s: [
            [f"{s.utc:%Y-%m-%dT%H}", "TVA", kind, mw, "megawatthours"]
            for kind, mw in {"D": s.mw, "DF": 9, "TI": -8}.items()
        ],
        "UTC",
        {"zone": "D"},
    ),
    "parts of a date": Layout(
        "Year|Month|Day|Period|1|2|3",
        lambda s: [[s.start.year, s.start.month, s.start.day, s.ending, *parts(s).values()]],
        options={"demand_column": ["1", "2", "3"]},
    ),
    "hours and minutes": Layout(
        "Year|Month|Day|Hour|Minute|Load",
        lambda s: [[*s.start.timetuple()[:5], s.mw]],
        minutes=30,
    ),
    "numbered zones": Layout(
        "time|zone_id|value",
        lambda s: [[s(s.start), k, mw] for k, mw in enumerate(parts(s).values())],
        BERLIN,
        {"timezone": BERLIN, "duplicates": "sum"},
    ),
    "standard time in the title": Layout(
        "Time (EST)|Load",
        lambda s: [[s(s.start.astimezone(ZoneInfo(FIXED))), s.mw]],
        NEW_YORK,
        {"timezone": NEW_YORK},
    ),
    "local time called standard": Layout(
        "Time (EST)|Load", lambda s: [[s(s.start), s.mw]], NEW_YORK, {"timezone": NEW_YORK}
    ),
    "UTC in a caption": Layout(
        "All times are in UTC\ntime|load",
        lambda s: [[s(s.utc), s.mw]],
        BERLIN,
        {"timezone": BERLIN},
    ),
}


@pytest.fixture
def read(save):
    def read(*tables, **options):
        paths = [save(written(rows), f"demand{k}.csv") for k, rows in enumerate(tables)]
        return read_demand(paths, DemandOptions(**options))

    return read


@pytest.mark.parametrize("season", [0, 1], ids=["spring", "autumn"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name, season):
    layout = LAYOUTS[name]
    assert read(layout.cells(season), **layout.options or {}) == truth(layout.zone, season)


@pytest.mark.parametrize("name", LAYOUTS)
@settings(max_examples=2)
@given(
    season=st.integers(0, 1),
    encoding=st.sampled_from(["utf-16", "cp1252", "utf-8-sig"]),
    separator=st.sampled_from(";\t|"),
    spell=st.sampled_from(["%d-%b-%y", GERMAN, "%B %d, %Y", "%Y/%m/%d", "%Y%m%d"]),
)
def test_layouts_saved_another_way(save, name, season, encoding, separator, spell):
    layout = LAYOUTS[name]
    path = save(written(layout.cells(season, spell), separator).encode(encoding))
    options = DemandOptions(**layout.options or {}, encoding=encoding)
    assert read_demand([path], options) == truth(layout.zone, season)


@pytest.mark.parametrize("name", [name for name in LAYOUTS if LAYOUTS[name].options])
def test_without_its_options_a_layout_is_refused_or_right(read, name):
    layout = LAYOUTS[name]
    try:
        history = read(layout.cells(0))
    except InputError as error:
        assert any(f"--{option.replace('_', '-')}" in str(error) for option in layout.options)
    else:  # the title names a clock, and days follow that one
        assert list(layout.options) == ["timezone"]
        assert {len(hours) for hours in history.values()} == {24}


@pytest.mark.parametrize("season", [0, 1])
def test_rows_in_another_order(read, season):
    layout = LAYOUTS["hour ending, zones and their total in columns"]
    header, *rows = layout.cells(season)
    wanted = truth(CHICAGO, season)
    assert read([header, *rows[::-1]], timezone=CHICAGO) == wanted
    random.Random(0).shuffle(rows)
    assert read([header, *rows], timezone=CHICAGO) == wanted


def test_hours_that_ignore_summer_time_are_no_duplicates(read):
    rows = [["Date", "HE", "Load"], *([s.day, s.ending, s.mw] for s in slots(FIXED, 0))]
    with pytest.raises(InputError, match="is --timezone right"):
        read(rows, timezone=NEW_YORK, duplicates="first")


def test_one_row_a_day(read):
    wanted = truth(CHICAGO, 1)
    header = ["Date", *(f"HE{hour:02}" for hour in range(1, 26)), "Total"]
    rows = [[day, *[*hours, ""][:25], sum(hours)] for day, hours in wanted.items()]
    assert read([header, *rows], timezone=CHICAGO) == wanted


def test_an_empty_row_in_a_skipped_hour_is_no_gap(read):
    rows = [["time", "load"], ["2021-03-28 02:00", ""]]
    rows += [[s(s.start), s.mw] for s in slots(BERLIN, 0)]
    assert read(rows, timezone=BERLIN) == truth(BERLIN, 0)
    with pytest.raises(InputError, match=r"line 2, column 'load'.*--timezone"):
        read(rows)


def test_the_actual_load_ends_before_its_forecast(read):
    rows = [[s(s.start), 9, s.mw if s.start.day < 15 else ""] for s in slots(FIXED, 0)]
    assert read([["time", "Load Forecast", "Actual"], *rows[::-1]]) == truth(FIXED, 0, days=2)
    with pytest.raises(InputError, match=r"'Load Forecast', 'Temp'.*--demand-column$"):
        read([["time", "Load Forecast", "Temp"], *rows])


def by_zone(shares, title="area"):
    each = slots(FIXED, 0, days=2)
    rows = [[s(s.start), zone, s.mw * n // 10] for s in each for zone, n in shares.items()]
    return [["time", title, "mw"], *rows]


def test_zones_in_rows(read):
    rows = by_zone({"North": 5, "South": 3, "West": 2})  # North is as large as the rest
    wanted = truth(FIXED, 0, days=2)
    for options in ({}, {"duplicates": "mean"}, {"duplicates": "first"}):
        with pytest.raises(InputError, match=r"'area'.*--duplicates sum.*--zone") as error:
            read(rows, **options)
        assert "mean" not in str(error.value).partition(".csv")[2]
    assert read(rows, duplicates="sum") == read(rows, zone=["North", "South", "West"]) == wanted
    assert read(rows, zone="west")[min(wanted)][0] == 400
    with pytest.raises(InputError, match="no --zone 'East'; the column 'area' has 'North'"):
        read(rows, zone=["West", "East"])
    files = [[rows[0], *rows[k::3]] for k in (1, 2, 3)]
    assert read(*files, duplicates="sum") == wanted


def test_a_missing_zone_is_a_gap(read):
    rows = by_zone({"A": 6, "B": 4})
    del rows[10]
    with pytest.raises(InputError, match=r"no demand for 'B' from 2021-03-13 04:00"):
        read(rows, duplicates="sum")
    assert read(rows, duplicates="sum", gaps="skip").keys() == {date(2021, 3, 14)}


def test_a_zone_spelt_another_way(read):
    rows = by_zone({"North": 6, "South": 4})
    rows[1][1] = "NORTH "
    assert read(rows, duplicates="sum") == truth(FIXED, 0, days=2)
    rows[1][1] = "Nort"
    with pytest.raises(InputError, match="most times lack 'Nort'"):
        read(rows, duplicates="sum")


def test_nothing_is_counted_twice(read):
    wanted = truth(FIXED, 0, days=2)
    assert read(by_zone({"A": 6, "B": 4, "Total": 10}), duplicates="sum") == wanted
    with pytest.raises(InputError, match="--zone 'System'") as error:
        read(by_zone({"A": 6, "B": 3, "System": 10}))
    assert "--duplicates" not in str(error.value)
    with pytest.raises(InputError, match="If it is their total, give --zone 'DE'"):
        read(by_zone({"A": 6, "B": 4, "DE": 10}))
    with pytest.raises(InputError, match="--zone 'System'"):
        read(by_zone({"A": 6, "B": 3, "System": 10}), duplicates="sum")
    with pytest.raises(InputError, match="'series' gives each time several values"):
        read(by_zone({"Actual": 10, "Forecast": 9}, "series"), duplicates="sum")
    rows = by_zone({"A": 6, "B": 4})
    with pytest.raises(InputError, match="count this time twice"):
        read([*rows, rows[5]], duplicates="sum")
    with pytest.raises(InputError, match="given 2 times"):
        read(rows, rows, duplicates="sum")


def test_zones_without_names(read):
    rows = [[time, mw] for time, _, mw in by_zone({"A": 6, "B": 4})]
    with pytest.raises(InputError, match="--duplicates sum"):
        read(rows)
    assert read(rows, duplicates="sum") == truth(FIXED, 0, days=2)
    with pytest.raises(InputError, match="cannot be added up"):
        read(rows[:-1], duplicates="sum")


FAULTS = {
    "blank-skipped-hour": {"timezone": BERLIN},
    "five-minutes": {"stamps": "end"},
    "hour-ending-clock-change": {"timezone": CHICAGO},
    "rows-by-zone": {"duplicates": "sum"},
    "time-ranges": {"timezone": BERLIN},
    "utc-title": {"timezone": "America/Phoenix"},
}


def test_files_made_elsewhere(shared):
    day = [1000 + 10 * hour for hour in range(24)]
    paths = list((shared / "faults" / "demand").glob("*.csv"))
    assert FAULTS.keys() < {path.stem for path in paths}
    for path in paths:
        history = read_demand([path], DemandOptions(**FAULTS.get(path.stem, {})))
        assert len(history) >= 33, path
        assert all(hours in (day, day[:2] + day[3:]) for hours in history.values()), path
