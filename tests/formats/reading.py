"""One table at a time, read as `create_suite` reads it."""

from ucbench.formats.demand import DemandOptions
from ucbench.formats.demand.history import read_days
from ucbench.formats.fleet import FleetOptions, read_plant
from ucbench.formats.unmodelled import Ignored


def read_fleet(path, ignore_columns=(), sheet=None, **doubts):
    options = FleetOptions(ignored=Ignored(ignore_columns), fleet_sheet=sheet, **doubts)
    return read_plant(path, (), options).fleet


def read_demand(sources, options=None, per_hour=1):
    days = read_days(sources, options or DemandOptions(), per_hour)
    return {date: day.mw for date, day in days.items()}
