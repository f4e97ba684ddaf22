"""The series of an operation: demand, renewables and their forecasts, on the days that all have."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

from ucbench.errors import InputError
from ucbench.formats.demand.history import Day, History, read_days
from ucbench.formats.demand.options import DemandOptions, option_of
from ucbench.formats.table.frames import is_pandas


class Given(NamedTuple):
    """Where a series is. With no `sources`, it is in the tables of demand."""

    sources: Sequence[Any]
    column: str | Sequence[str] | None


def read_weather(
    demand: Sequence[Any], others: Mapping[str, Given], options: DemandOptions, per_hour: int
) -> dict[str, History]:
    """Each series by its name, starting with ``"demand"``.

    Parameters
    ----------
    demand, options, per_hour
        As for `read_days`. The options apply to all series, but the unit and the sheet of the
        demand apply only to its own tables.
    others
        The other series, by their names.
    """
    series = {"demand": read_days(demand, options, per_hour)}
    for name, (sources, column) in others.items():
        own = replace(options, quantity=name, demand_column=column)
        if not _identities(sources) <= _identities(demand):
            own = replace(own, demand_unit=None, demand_sheet=None)
        series[name] = read_days(sources or demand, own, per_hour)
    dates = sorted(set.intersection(*map(set, series.values())))
    if not dates:
        spans = (f"{option_of(name)} {min(days)} to {max(days)}" for name, days in series.items())
        raise InputError(f"the series share no whole day: {', '.join(spans)}")
    shared = {name: [days[date] for date in dates] for name, days in series.items()}
    for first, second in combinations(shared, 2):
        _compare(first, second, list(zip(shared[first], shared[second], strict=True)))
    return {name: {day.date: day.mw for day in days} for name, days in shared.items()}


def _identities(sources: Sequence[Any]) -> set[object]:
    return {id(source) if is_pandas(source) else str(source) for source in sources}


def _compare(first: str, second: str, days: list[tuple[Day, Day]]) -> None:
    """Refuse two series whose days are not the same hours, or that were read from one column."""
    both = f"{option_of(first)} and {option_of(second)}"
    for a, b in days:
        if (a.start, len(a.mw)) != (b.start, len(b.mw)):
            raise InputError(f"{both} follow different clocks on {a.date}: give --timezone")
    if any(a.mw != b.mw for a, b in days) or not any(any(a.mw) for a, _ in days):
        return
    if second == f"{first}_forecast":
        logging.getLogger("ucbench").warning("%s are the same, so that forecast is perfect.", both)
    else:
        raise InputError(f"{both} are the same series: give {option_of(second)}-column")
