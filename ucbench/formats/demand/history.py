"""Cutting a series of demand into whole days of means, one a period."""

import datetime
import logging
import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from ucbench.errors import InputError
from ucbench.formats.demand.clocks import DAY, HOUR, Moment
from ucbench.formats.demand.options import DemandOptions
from ucbench.formats.demand.readings import Reading, read_readings, source_names
from ucbench.formats.demand.series import Series, join
from ucbench.formats.text import brief

History = dict[datetime.date, list[float]]
"""Each whole day's demand in MW, by period. It has 24 hours, or 23 or 25 where clocks change."""

_LONGEST_FILL = 3 * HOUR


class _Slot(NamedTuple):
    start: Moment
    mw: float
    row: Reading


class Day(NamedTuple):
    """A whole day: the instant at which it starts, and its MW by period."""

    date: datetime.date
    start: int
    mw: list[float]


def read_days(
    sources: Sequence[Any], options: DemandOptions, per_hour: int
) -> dict[datetime.date, Day]:
    """The whole days in some tables of demand, or of the quantity that `options` names.

    Parameters
    ----------
    sources
        The paths of delimited text files or Excel workbooks, or pandas tables or series, in any
        order.
    options
        What settles the doubts that the files leave.
    per_hour
        The number of periods in an hour.
    """
    if not sources:
        raise InputError("a demand history needs at least one file")
    readings = read_readings(sources, options)
    series, step = join(readings, options, per_hour)
    slots = [
        _Slot(Moment(instant, row.start.offset), row.mw, row)
        for instant, row in sorted(series.items())
        if row.mw is not None
    ]
    runs = _runs(slots, step, series, options) if slots else ()
    history = {day.date: day for run in runs for day in _whole_days(run, step, per_hour)}
    if not history:
        names = ", ".join(source_names(sources, options.subject))
        raise InputError(f"{names}: there is no whole day of {options.subject}")
    if coarse := next((row for row in readings if row.length * per_hour > HOUR), None):
        logging.getLogger("ucbench").warning(
            "%s: a row covers %g minutes, so its value holds for more than one period.",
            *(coarse, coarse.length / 60),
        )
    zero = next((slot.row for slot in slots if slot.mw == 0), None)
    if zero and options.quantity.startswith("demand"):
        logging.getLogger("ucbench").warning(
            "%s: demand is 0. If that stands for a missing value, empty the cell.", zero
        )
    return history


def _runs(
    slots: list[_Slot], step: int, series: Series, options: DemandOptions
) -> Iterator[list[_Slot]]:
    """Stretches without a gap."""
    run = slots[:1]
    for before, after in pairwise(slots):
        span = after.start.instant - before.start.instant
        if span != step and options.gaps is None:
            gap = Moment(before.start.instant + step, before.start.offset)
            raise _gap_error(gap, after, series.get(gap.instant), options)
        if options.gaps == "interpolate" and span <= step + _LONGEST_FILL:
            for lag in range(step, span, step):
                start = Moment(before.start.instant + lag, before.start.offset)
                mw = before.mw + (after.mw - before.mw) * lag / span
                run.append(_Slot(start, mw, before.row))
        elif span != step:
            yield run
            run = []
        run.append(after)
    yield run


def _gap_error(
    gap: Moment, after: _Slot, empty: Reading | None, options: DemandOptions
) -> InputError:
    place = f"{empty or after.row}"
    if empty is not None and empty.length:
        place += f", column {brief(empty.origin.demand_title)}"
    whose = f" for {brief(empty.zone)}" if empty is not None and empty.zone else ""
    forward = after.start.instant - gap.instant == HOUR and not options.timezone
    return InputError(
        f"{place}: there is no {options.subject}{whose} from {gap} until {after.start}. "
        + ("If clocks went forward, give --timezone; else give" if forward else "Give")
        + " --gaps skip or --gaps interpolate"
    )


def _whole_days(run: list[_Slot], step: int, per_hour: int) -> Iterator[Day]:
    n = HOUR // step
    for _, group in groupby(run, lambda slot: slot.start.wall // DAY):
        day = list(group)
        starts = day[0] is not run[0] or day[0].start.wall % DAY == 0
        ends = day[-1] is not run[-1] or day[-1].start.wall % DAY == DAY - step
        if not (starts and ends):
            continue
        date = day[0].start.local.date()
        if len(day) not in (23 * n, 24 * n, 25 * n):
            raise InputError(
                f"{day[0].row}: {date} lasts {len(day) / n:g} hours, so its times do not follow "
                "one clock: give --timezone"
            )
        size = n // per_hour
        periods = (day[k : k + size] for k in range(0, len(day), size))
        means = [math.fsum(slot.mw for slot in period) / size for period in periods]
        yield Day(date, day[0].start.instant, means)
