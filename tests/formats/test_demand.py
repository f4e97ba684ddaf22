from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.formats.reading import read_demand
from ucbench.errors import InputError
from ucbench.formats.demand import DemandOptions

START = datetime(2023, 1, 12)
DAYS = {date(2023, 1, 12 + d): [100.0 + 24 * d + h for h in range(24)] for d in range(2)}


def table(spell="%Y-%m-%d %H:%M", minutes=60, start=START, hours=48, header="time,demand"):
    """Demand is 100 in the first hour, and rises by 1 an hour."""
    write = spell if callable(spell) else lambda time: time.strftime(spell)
    lags = range(0, 60 * hours, minutes)
    rows = [f"{write(start + timedelta(minutes=lag))},{100 + lag // 60}\n" for lag in lags]
    return f"{header}\n" * bool(header) + "".join(rows)


@pytest.fixture
def read(save):
    def read(*texts, **options):
        paths = [save(text, f"demand{k}.csv") for k, text in enumerate(texts)]
        return read_demand(paths, DemandOptions(**options))

    return read


@pytest.mark.parametrize(
    "text",
    [
        table(),
        table(minutes=30),
        table(minutes=15),
        table(minutes=20),
        table(minutes=1),
        table("%Y%m%d%H"),
        table("%Y%m%dT%H%MZ"),
        table("%d/%m/%Y %H"),
        table("%m/%d/%Y %I %p EST"),
        table("%d/%m/%Y,%Hh%M", header="Date,Heure,Consommation"),
        table("%Y-%m-%dT%H:%M:%S.000Z"),
        table("%Y-%m-%d %H:%M:%S+05:30"),
        table("%d.%m.%Y %H:%M"),
        table("%m/%d/%Y %I:%M %p"),
        table("%d-%b-%y %H:%M"),
        table("%d. %B %Y %H.%M Uhr"),
        table("%Y/%m/%d_%H%M%S (UTC+1)"),
        table('"%A, %B %d, %Y %H:%M"'),
        table("%Y%m%d,%H:%M", header="Date,Time,Load"),
        table("%Y-%m-%d,%H", header="date,hour,MW"),
        table(header="Zeit,Last"),
        table(header=""),
        table(lambda t: f"{t.date()},{t:%H}-{(t.hour + 1) % 24:02}", header="Date,Hours,Load"),
        table(lambda t: f"{t.date()},{t.hour + 1:02}00", header="Date,Hour Ending,Load"),
        table(lambda t: f"{t:%d.%m.%Y %H:%M}-{t + timedelta(hours=1):%d.%m.%Y %H:%M}"),
        table(header="Zeit,Wert\n,-"),
        table(lambda t: (t - datetime(1899, 12, 30)) / timedelta(1) + 1 / 24, header="HE,Wert"),
        table(header="Demand, by hour\n\nTIMESTAMP,Demand (MW)"),
        table().replace(" 00:00", ""),
        table(lambda time: (time - datetime(1899, 12, 30)) / timedelta(1)),
        table(lambda time: int(time.replace(tzinfo=UTC).timestamp())),
        "time,demand\n" + "".join(reversed(table(header="").splitlines(True))),
        table(hours=53),
    ],
    ids=lambda text: text[:45],
)
def test_spellings(read, text):
    assert read(text) == DAYS


def test_an_hour_is_the_mean_of_its_rows(read):
    assert read(table(minutes=15).replace("00:15,100", "00:15,104"))[START.date()][0] == 101


def test_files_join_in_any_order_and_step(read):
    later = table(minutes=15, start=START + timedelta(2), hours=24)
    wanted = DAYS | {date(2023, 1, 14): DAYS[START.date()]}
    assert read(later, table()) == wanted
    assert read(table() + table(start=START + timedelta(2), hours=24)) == wanted


def test_day_and_month(read):
    text = table("%d/%m/%Y %H:%M", hours=24)
    with pytest.raises(InputError, match="2023-01-12 or 2023-12-01: give --date-order"):
        read(text)
    assert list(read(text, date_order="mdy")) == [date(2023, 12, 1)]


@pytest.mark.parametrize("hole", ["", "2023-01-13 05:00,\n", "2023-01-13 05:00,NaN\n"])
def test_gaps(read, hole):
    text = table().replace("2023-01-13 05:00,129\n", hole)
    with pytest.raises(InputError, match=r"line 31.*--gaps"):
        read(text)
    assert read(text, gaps="interpolate")[date(2023, 1, 13)][5] == pytest.approx(129)
    assert list(read(text, gaps="skip")) == [START.date()]


def test_long_gaps_are_not_interpolated(read):
    rows = table().splitlines(True)
    assert read("".join(rows[:30] + rows[33:]), gaps="interpolate").keys() == DAYS.keys()
    assert list(read("".join(rows[:30] + rows[34:]), gaps="interpolate")) == [START.date()]


@pytest.mark.parametrize(("keep", "value"), [("first", 105), ("last", 205), ("mean", 155)])
def test_duplicates(read, keep, value):
    text = table() + "2023-01-12 05:00,205\n"
    with pytest.raises(InputError, match=r"line 50: .*line 7.*--duplicates"):
        read(text)
    assert read(text, duplicates=keep)[START.date()][5] == value


@pytest.mark.parametrize(("day", "hours"), [(date(2023, 3, 26), 23), (date(2023, 10, 29), 25)])
def test_clock_changes(read, day, hours):
    berlin = ZoneInfo("Europe/Berlin")
    start = datetime(day.year, day.month, day.day, tzinfo=berlin).astimezone(UTC)
    wanted = {day: [100.0 + h for h in range(hours)]}
    aware = table(lambda time: time.astimezone(berlin).isoformat(), 30, start, hours)
    naive = aware.replace("+01:00", "").replace("+02:00", "")
    with pytest.raises(InputError, match="--timezone"):
        read(naive)
    assert read(aware) == read(naive, timezone="Europe/Berlin") == wanted
    assert read(table("%Y-%m-%d %H:%MZ", 30, start, hours), timezone="Europe/Berlin") == wanted

    rows = "".join(f"{day},{k + 1},{100 + k // 2},7\n" for k in range(2 * hours))
    assert read("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD\n" + rows) == wanted


def test_times_that_mark_the_end(read):
    text = table(start=START + timedelta(hours=1))
    with pytest.raises(InputError, match="--stamps"):
        read(text)
    assert read(text, stamps="end") == DAYS
    assert read(text.replace("13 00:00", "12 24:00"), stamps="end") == DAYS


@pytest.mark.parametrize(
    ("header", "mw"),
    [
        ("time,Demand (MWh)", 200),
        ("time,Demand (MWh/h)", 100),
        ("time,load_gw", 100_000),
        ("time,LoadkW", 0.1),
        ("time,Load\n,kW", 0.1),
        ("All values in kWh\ntime,Load", 0.2),
    ],
)
def test_measures(read, header, mw):
    text = table(minutes=30, header=header)
    assert read(text)[START.date()][0] == pytest.approx(mw)
    assert read(text, demand_unit="MW") == DAYS


def test_several_columns(read):
    text = table("%Y-%m-%d %H:%M,7", header="time,north,south")
    with pytest.raises(InputError, match=r"'north', 'south'.*--demand-column"):
        read(text)
    assert read(text, demand_column="South") == DAYS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(minutes=25), "25 minutes apart"),
        (table().replace("12 05:00", "12 05:07"), "line 7: .* off the 60-minute grid"),
        (table().replace(",105", ",-105"), "line 7, column 'demand'"),
        (table().replace("01-12 05", "02-30 05"), "line 7: '2023-02-30' is not a date"),
        (table().replace("12 05:00", "12 05:00 XYZ"), "line 7, .* like 2019-01-31 13:30"),
        (table(hours=20), "no whole day"),
        ("SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n12-JAN-2023,49,5\n", "1 to 48"),
    ],
    ids=range(7),
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=rf"demand0\.csv: .*{message}"):
        read(text)


def test_neso_spellings(shared):
    other = shared / "other-spellings"
    clean = read_demand([shared / "data" / "neso" / "demanddata_2019.csv"])
    assert [len(hours) for hours in clean.values() if len(hours) != 24] == [23, 25]
    assert read_demand([other / "demanddata_2019_dd-Mon-yy_lf.csv"]) == clean
    old = read_demand([other / "demanddata_2019_old-edition.csv"])
    assert old.keys() == clean.keys() and old != clean
    for year in (2023, 2025):
        assert min(read_demand([other / f"demanddata_{year}.csv"])) == date(year, 1, 1)
