"""Placing the times that rows show on a clock, which may skip or repeat an hour."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ucbench.errors import InputError
from ucbench.formats.demand.clocks import (
    DAY,
    HOUR,
    Clock,
    Moment,
    moments_showing,
    names_at,
    on_clock,
)
from ucbench.formats.demand.columns import NO_TIME_OF_DAY, TimeColumns
from ucbench.formats.table import InputTable
from ucbench.formats.table.dates import Stamp
from ucbench.formats.table.problems import PANDAS
from ucbench.formats.text import brief

_SORTED = 0.8  # the share of steps that go one way in a file that counts as sorted


class Interval(NamedTuple):
    """A row's start, and its length in seconds."""

    start: Moment
    length: int


@dataclass(frozen=True)
class TimedRows:
    """A table, and for each of its rows the zone, whether it has a value, and the time it shows."""

    table: InputTable
    columns: TimeColumns
    zones: Sequence[str]
    valued: Sequence[bool]
    stamps: Sequence[Stamp]
    walls: Sequence[int]

    def error(self, k: int, problem: str) -> InputError:
        return InputError(f"line {self.table.rows[k].line}: {problem}")


def usual_step(walls: Iterable[int]) -> int:
    """The commonest number of seconds between one time and the next."""
    steps = Counter(b - a for a, b in pairwise(sorted(set(walls))))
    if not steps:
        raise InputError("there is no whole day of demand")
    step = steps.most_common(1)[0][0]
    if step % DAY == 0:
        raise InputError(NO_TIME_OF_DAY)
    if HOUR % step:
        raise InputError(
            f"its rows are {step / 60:g} minutes apart, which does not divide an hour. {PANDAS}"
        )
    return step


def days_wrap(rows: TimedRows, walls: Sequence[int], step: int) -> bool:
    """Whether each 00:00 stands next to the last time of its own date, and so means 24:00."""
    by_zone = defaultdict(list)
    for zone, wall in zip(rows.zones, walls, strict=True):
        by_zone[zone].append(wall)
    beside_last = [
        wall + DAY - step in series[max(k - 1, 0) : k + 2]
        for series in by_zone.values()
        for k, wall in enumerate(series)
        if wall % DAY == 0
    ]
    return bool(beside_last) and all(beside_last)


def require_starts(rows: TimedRows, step: int, wrapped: bool) -> None:
    """A time marks a start, unless there is a sign that it marks an end."""
    title = rows.table.header[rows.columns.main]
    if any(stamp.seconds == DAY for stamp in rows.stamps):
        sign = "has the time 24:00"
    elif wrapped or (min(rows.walls) % DAY, max(rows.walls) % DAY) == (step, 0):
        sign = "has days that end at midnight"
    elif title == "SETTLEMENTDATE":
        sign = "is titled as in AEMO's files"
    else:
        return
    raise InputError(
        f"the column {brief(title)} {sign}, so each time may mark the end of its interval: "
        "give --stamps end or --stamps start"
    )


def place(
    rows: TimedRows, which: Iterable[int], walls: Sequence[int], clock: Clock, back: int
) -> dict[int, Moment]:
    """The start of each row in `which`, which is `back` seconds before the time that it shows.

    Where a clock changes, an end may be told by the clock of its start or by the new one, and a
    time may be shown twice. Each row takes the earliest start that its zone has not yet used.
    """
    starts, used = {}, set()
    with_offset = rows.stamps[0].offset is not None
    for k in _in_order(rows, list(which), walls):
        stamp, wall = rows.stamps[k], walls[k]
        if clock is None and (stamp.offset is not None) != with_offset:
            raise rows.error(k, "only some times have an offset: give --timezone")
        if stamp.offset is not None:
            lead = stamp.offset
            if clock is not None and stamp.zone is not None:  # CST is used in China too
                lead = names_at(wall - back, clock).get(stamp.zone, lead)
            starts[k] = Moment(wall - back - lead, lead)
            continue
        possible = moments_showing(wall - back, clock)
        skipped = not possible
        if back and rows.valued[k]:
            ends = moments_showing(wall, clock)
            possible += [on_clock(Moment(end.instant - back, end.offset), clock) for end in ends]
        free = [start for start in possible if (rows.zones[k], start) not in used]
        if free or not skipped:
            starts[k] = min(free) if free else possible[-1]
            used.add((rows.zones[k], starts[k]))
        elif rows.valued[k]:
            raise rows.error(
                k,
                f"clocks in {clock} skip {Moment(wall - back, 0)}; is --timezone right? "
                "Times that ignore summer time need none",
            )
    return starts


def _in_order(rows: TimedRows, which: list[int], walls: Sequence[int]) -> list[int]:
    """Earliest first: by the direction of a sorted file, or else by the marks on repeated times."""
    steps = [walls[b] - walls[a] for a, b in pairwise(which) if walls[a] != walls[b]]
    forward = sum(step > 0 for step in steps)
    if forward >= _SORTED * len(steps):
        return which
    if forward <= (1 - _SORTED) * len(steps):
        return which[::-1]
    return sorted(which, key=lambda k: (walls[k], rows.stamps[k].repeated))
