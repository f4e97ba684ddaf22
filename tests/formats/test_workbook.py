import re
import zipfile
from datetime import date, datetime, time, timedelta

import pytest

from tests.formats.reading import read_demand, read_fleet
from ucbench.errors import InputError
from ucbench.formats.demand import DemandOptions
from ucbench.formats.table import workbook

DAY = date(2023, 1, 2)
MIDNIGHT = datetime(2023, 1, 2)
HOURS = [100.125 + hour for hour in range(24)]
UNITS = [["Unit", "Pmin MW", "Pmax MW", "Marginal cost", "Ramp up"], [7, 10, 80.125, 30, 20]]


def demand(times, header=("Time", "Load")):
    return [header, *([*times(hour), mw] for hour, mw in enumerate(HOURS))]


PLAIN = demand(lambda hour: [MIDNIGHT + timedelta(hours=hour)])


@pytest.mark.parametrize(
    "rows",
    [
        PLAIN,
        [["Our load"], [], *([None, *row] for row in PLAIN), [None, "Total", "=SUM(C4:C27)"]],
        demand(lambda hour: [MIDNIGHT + timedelta(hours=hour, milliseconds=-3)]),
        demand(lambda hour: [DAY, time(hour)], ("Date", "Time", "Load")),
        demand(lambda hour: [DAY, hour + 1], ("Date", "Hr_End", "Load")),
        demand(lambda hour: [DAY, timedelta(hours=hour + 1)], ("Date", "Hour Ending", "Load")),
        demand(lambda hour: [f"2023-01-02 {hour}:00"]),
    ],
    ids=["plain", "captions", "drift", "times", "numbers", "durations", "text"],
)
def test_demand(save_workbook, rows):
    path = save_workbook({"Notes": [["Made up"]], "Load": rows})
    assert read_demand([path]) == {DAY: HOURS}


def test_one_workbook_holds_both_tables(save_workbook):
    path = save_workbook({"Units": UNITS, "Load": PLAIN})
    for decimal in (None, "point", "comma"):  # a stored number has no mark to doubt
        assert read_demand([path], DemandOptions(decimal=decimal)) == {DAY: HOURS}
        fleet = read_fleet(path, decimal=decimal)
        assert (fleet.names, fleet.capacity) == (("7",), 80.125)


def test_a_choice_of_sheet(save_workbook):
    later = demand(lambda hour: [MIDNIGHT + timedelta(1, hours=hour)])
    path = save_workbook({"Mon": PLAIN, "Tue": later, "Old": UNITS[:1], "New": UNITS})
    with pytest.raises(InputError, match=r"'Mon', 'Tue' .*--demand-sheet"):
        read_demand([path])
    assert list(read_demand([path], DemandOptions(demand_sheet="mon"))) == [DAY]
    assert len(read_demand([path], DemandOptions(demand_sheet=["Mon", "Tue"]))) == 2
    with pytest.raises(InputError, match=r"'Old', 'New' .*--fleet-sheet"):
        read_fleet(path)
    with pytest.raises(InputError, match="'Next' is not among the sheets"):
        read_fleet(path, sheet="Next")
    assert len(read_fleet(path, sheet="New")) == 1


def test_formulas(save_workbook, tmp_path):
    path = save_workbook({"Units": [UNITS[0], [*UNITS[1][:4], "=2*B2"]]})
    with pytest.raises(InputError, match=r"sheet 'Units'.*line 2, column 'Ramp up'.*formula"):
        read_fleet(path)
    calculated = tmp_path / "calculated.xlsx"
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(calculated, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>20</v>", old.read(name)))
    assert read_fleet(calculated).ramp_up.tolist() == [20]


def test_bad_workbooks(save_workbook, save, monkeypatch):
    path = save_workbook({"Units": UNITS})
    with pytest.raises(InputError, match=r"cut\.xlsx: is a damaged workbook"):
        read_fleet(save(path.read_bytes()[:-30], "cut.xlsx"))
    with pytest.raises(InputError, match="none of the sheets 'Units'"):
        read_demand([path])
    monkeypatch.setattr(workbook, "MAX_TABLE_CELLS", 9)
    with pytest.raises(InputError, match="limit of 9 cells"):
        read_fleet(path)
