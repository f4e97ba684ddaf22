"""One file's demand, as a reading for each row."""

import datetime
import logging
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ucbench.errors import InputError
from ucbench.formats.demand import titles, zones
from ucbench.formats.demand.clocks import HOUR, Moment
from ucbench.formats.demand.columns import TimeColumns, find_demand_columns, find_time_columns
from ucbench.formats.demand.options import DemandOptions, each
from ucbench.formats.demand.shape import by_time, find_header, find_named_header, is_note
from ucbench.formats.demand.times import read_intervals
from ucbench.formats.table import InputTable, Row, key, parse_table
from ucbench.formats.table.cells import listed
from ucbench.formats.table.frames import frame_table, is_pandas
from ucbench.formats.table.problems import PANDAS
from ucbench.formats.table.workbook import Workbook, is_workbook
from ucbench.formats.text import brief, decode_text, naming, read_bytes
from ucbench.problem.limits import MAX_MAGNITUDE

MAX_ROWS = 1_000_000

_WANTED = "a time column and a demand column"
_ADVICE = f"If it has one, give its titles as --time-column and --demand-column. {PANDAS}"
_MISSING = ("", "na", "n/a", "#n/a", "n/e", "nd", "nan", "null", "none", "-", "--")
_MEGAWATTS = {"k": 1e-3, "M": 1.0, "G": 1e3}


class ReadingsOrigin(NamedTuple):
    """The file or sheet of some readings, and the titles of its demand and its zones."""

    source: str
    demand_title: str
    zone_titles: tuple[str, ...]


class Reading(NamedTuple):
    """A row: its interval, its MW or None for an empty cell, and its zone, which may be empty."""

    start: Moment
    length: int
    mw: float | None
    zone: str
    origin: ReadingsOrigin
    line: int

    def __str__(self) -> str:
        return f"{self.origin.source}, line {self.line}"


def source_names(sources: Sequence[Any], subject: str = "demand") -> list[str]:
    """What messages call each of some files and pandas objects."""
    names = []
    for k, source in enumerate(sources, 1):
        if is_pandas(source):
            names.append(f"the {subject}'s {type(source).__name__}" + f" {k}" * (len(sources) > 1))
        elif isinstance(source, str | os.PathLike):
            names.append(str(source))
        else:
            raise InputError(
                f"{subject} must be given as paths, or as pandas tables or series with their "
                f"times, not as {type(source).__name__}"
            )
    return names


def read_readings(sources: Sequence[Any], options: DemandOptions) -> list[Reading]:
    """The readings in some files or pandas objects, of the zones that `options` asks for."""
    readings: list[Reading] = []
    wanted = each(options.zone)
    unseen, first_source, on_offer = set(wanted), "", ""
    named = zip(sources, source_names(sources, options.subject), strict=True)
    for source, table in (found for pair in named for found in _tables(*pair, options)):
        with naming(source):
            table = by_time(table)
            if not table.rows:
                raise InputError("has a header, but no rows")
            times = find_time_columns(table, options)
            labels = zones.label_columns(table, times)
            chosen = each(options.demand_column)
            if wanted and not chosen and set(map(key, wanted)) <= set(map(key, table.header)):
                chosen, unseen = wanted, set()  # each zone has a column of its own
            elif wanted:
                if not labels:
                    raise InputError(f"--zone finds no zones among {listed(table.header)}")
                if not on_offer:
                    first_source, on_offer = source, zones.describe(table, labels)
                table, seen = zones.select(table, labels, wanted)
                unseen -= seen
            if table.rows:
                readings += _readings(source, table, times, labels, chosen, options)
    if unseen:
        raise InputError(f"{first_source}: there is no --zone {brief(min(unseen))}; {on_offer}")
    return readings


def _readings(
    source: str,
    table: InputTable,
    times: TimeColumns,
    labels: list[int],
    chosen: list[str],
    options: DemandOptions,
) -> Iterator[Reading]:
    named = zones.zone_columns(table, times, labels, options)
    names = zones.zone_names(table, named)
    demand = find_demand_columns(table, times, labels, chosen, options.quantity)
    valued = [not any(_is_missing(row, i) for i in demand) for row in table.rows]
    title = " + ".join(table.header[i] for i in demand)
    if not any(valued):
        raise InputError(f"the column {brief(title)} has no values")
    intervals = read_intervals(source, table, times, names, valued, options)
    origin = ReadingsOrigin(source, title, tuple(table.header[i] for i in named))
    mark = table.mark(demand, options.decimal)
    units = {i: options.demand_unit or _stated_unit(table, i) for i in demand}
    for row, interval, name, given in zip(table.rows, intervals, names, valued, strict=True):
        if interval is not None:
            mw = _megawatts(table, row, units, mark, interval.length) if given else None
            yield Reading(*interval, mw, name, origin, row.line)
    in_utc = titles.clock(table.header[times.main]) is datetime.UTC
    if in_utc and options.timezone is None and times.local is None:
        logging.getLogger("ucbench").warning(
            "%s: days start at midnight UTC. Give --timezone to start them at local midnight.",
            source,
        )


def _tables(given: Any, name: str, options: DemandOptions) -> Iterator[tuple[str, InputTable]]:
    if is_pandas(given):
        with naming(name):
            table = _from_pandas(given, options)
        yield name, table
        return
    named = [*each(options.time_column), *each(options.demand_column)]
    find = partial(find_named_header, named=named)
    data = read_bytes(given)
    if not is_workbook(data):
        text = decode_text(data, name, options.encoding)
        with naming(name):
            table = parse_table(text, find, _WANTED, MAX_ROWS, is_note, _ADVICE)
        yield name, table
        return
    with naming(name):
        book = Workbook(data, options.decimal)
        asked: Sequence[str | None] = each(options.demand_sheet) or [None]
        choosing = find_header if book.fitting(find_header) else find  # dates are the surer sign
        sheets = [book.choose(x, choosing, _WANTED, "--demand-sheet", _ADVICE) for x in asked]
    for sheet in dict.fromkeys(sheets):
        source = f"{name}, sheet {brief(sheet)}"
        with naming(source):
            table = book.table(sheet, find, _WANTED, MAX_ROWS, is_note, _ADVICE)
        yield source, table


def _from_pandas(given: Any, options: DemandOptions) -> InputTable:
    """A series is the demand whatever its name, which may however state a unit."""
    table = frame_table(given, "time", options.decimal, MAX_ROWS)
    if given.ndim > 1:
        return table
    if len(table.header) == 1:
        raise InputError("has no dates: give it a DatetimeIndex")
    if options.demand_column is not None:
        return table
    title = f"demand {titles.unit(table.header[-1]) or ''}".strip()
    return replace(table, header=[*table.header[:-1], title])


def _is_missing(row: Row, column: int) -> bool:
    return row.cells[column].strip().casefold() in _MISSING


def _stated_unit(table: InputTable, column: int) -> str:
    """The unit in a column's title, or else in a column of units or a caption, or else MW."""
    if unit := titles.unit(table.header[column]):
        return unit
    if titles.says(table.header[column], r"\b(w|wh|tw|twh|pu|p u|percent)\b"):
        raise InputError(
            f"the column {brief(table.header[column])} seems not to be in MW: "
            "give --demand-unit MW, and --scale or --peak to convert it"
        )
    texts = {
        row.cells[i]
        for i, title in enumerate(table.header)
        if titles.says(title, r"\b(units?|uom|einheit)\b")
        for row in table.rows
    }
    stating = re.compile(r"(?:\bin |\bunits?\W+|[(\[])([kmg]wh?(?:/h)?)\b", re.IGNORECASE)
    texts.update(found[1] for caption in table.captions if (found := stating.search(caption)))
    units = sorted({unit for text in texts if (unit := titles.unit(text))})
    if len(units) > 1:
        raise InputError(f"states both {units[0]} and {units[1]}: give every row in one unit")
    return units[0] if units else "MW"


def _megawatts(table: InputTable, row: Row, units: dict[int, str], mark: str, length: int) -> float:
    """The sum of a row's demand columns. An energy is that of the row's `length` seconds."""
    parts = []
    for column, unit in units.items():
        factor = _MEGAWATTS[unit[0]] * (HOUR / length if unit.endswith("h") else 1)
        parts.append(factor * table.number(row, column, mark))
        if not 0 <= parts[-1] <= MAX_MAGNITUDE:
            raise table.error(row, column, f"0 to {MAX_MAGNITUDE:g} MW")
    return math.fsum(parts)
