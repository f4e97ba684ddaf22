"""Tables with several rows for each time: one for each zone, or for each kind of value."""

import logging
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import replace

from ucbench.errors import InputError
from ucbench.formats.demand import titles
from ucbench.formats.demand.columns import TimeColumns, sample
from ucbench.formats.demand.options import DemandOptions, each
from ucbench.formats.demand.titles import says
from ucbench.formats.table import InputTable, key
from ucbench.formats.table.cells import listed
from ucbench.formats.table.numbers import is_number
from ucbench.formats.text import brief

_SEPARATES = 1.4  # a label multiplies the number of distinct rows by at least this
_OTHER_KINDS = f"{titles.FORECAST}|{titles.ACTUAL}|generation|price|prelim|final|revised"


def label_columns(table: InputTable, times: TimeColumns) -> list[int]:
    """The columns that could name a row's zone or kind, as opposed to holding its value."""
    rows = sample(table)
    free = [i for i in range(len(table.header)) if i not in times.every]
    numeric = [i for i in free if any(is_number(row.cells[i]) for row in rows)]
    text = [i for i in free if i not in numeric and any(key(row.cells[i]) for row in rows)]
    text = [i for i in text if not _is_value(table.header[i])]
    rows_a_time = len(table.rows) / _distinct(table, times.used)
    if rows_a_time < _SEPARATES or len(numeric) < 2:
        return text
    codes = [i for i in numeric if not _is_value(table.header[i])]
    return text + [i for i in codes if _distinct(table, [i]) <= 2 * rows_a_time]


def select(
    table: InputTable, labels: list[int], wanted: Sequence[str]
) -> tuple[InputTable, set[str]]:
    """The rows that ``--zone`` asks for, and those of its values that the table has."""
    held = {i: {_loose(row.cells[i]) for row in table.rows} for i in labels}
    found = {name for name in wanted if any(_loose(name) in values for values in held.values())}
    rows, left = table.rows if found else [], set(map(_loose, found))
    zoned = False
    while left:
        column = max(labels, key=lambda i: (len(left & held[i]), len(held[i])))
        if not _is_kind(table, column):
            if zoned:
                raise InputError(f"--zone {listed(wanted)} are not all in one column")
            zoned = True
        rows = [row for row in rows if _loose(row.cells[column]) in left]
        left -= held[column]
    return replace(table, rows=rows), found


def zone_columns(
    table: InputTable, times: TimeColumns, labels: list[int], options: DemandOptions
) -> list[int]:
    """The fewest of `labels` that tell apart the rows of one time, or else the zone's column."""
    header = table.header
    ranked = sorted(labels, key=lambda i: _rank(table, i))
    chosen: list[int] = []
    distinct = _distinct(table, times.used)
    while ranked and distinct * _SEPARATES <= len(table.rows):
        counts = {i: _distinct(table, [*times.used, *chosen, i]) for i in ranked}
        best = max(ranked, key=counts.__getitem__)
        if counts[best] < distinct * _SEPARATES:
            break
        chosen.append(best)
        distinct = counts[best]

    wanted = set(map(_loose, each(options.zone)))
    for column in [i for i in chosen if _is_kind(table, i)]:
        kinds = _values(table, column)
        if set(map(_loose, kinds)) <= wanted:
            continue
        problem = f"the column {brief(header[column])} gives each time several values"
        may_be_parts = _may_be_parts(table, column, labels)
        if may_be_parts and options.duplicates == "sum":
            logging.getLogger("ucbench").warning(
                "The rows of each %s (%s) are added up, as parts of the demand.",
                *(brief(header[column]), listed(kinds)),
            )
            continue
        if options.duplicates in (None, "sum"):
            advice = "give --zone with the one that is the demand"
            if may_be_parts:
                advice = (
                    "if they are parts of the demand, give --duplicates sum; only if one alone is "
                    "the whole demand, name it with --zone"
                )
            raise InputError(f"{problem} ({listed(kinds)}): {advice}")
        chosen.remove(column)
    zones = [i for i in ranked if _is_zone(header[i]) and not _is_kind(table, i)]
    return chosen or sorted(zones, key=lambda i: -_distinct(table, [i]))[:1]


def zone_names(table: InputTable, columns: list[int]) -> list[str]:
    """Each row's zone, as it is first spelt."""
    spelt: dict[str, str] = {}
    names = (" ".join(row.cells[i].strip() for i in columns) for row in table.rows)
    return [spelt.setdefault(_loose(name), name) for name in names]


def names_zones(wanted: Collection[str], zones: Collection[str]) -> bool:
    """Whether ``--zone`` was given for each of `zones`."""
    return set(map(_loose, zones)) <= set(map(_loose, wanted))


def describe(table: InputTable, labels: list[int]) -> str:
    """What ``--zone`` could choose in a table, for a message."""
    zones = [i for i in labels if _is_zone(table.header[i])] or labels
    column = max(zones, key=lambda i: _distinct(table, [i]))
    return f"the column {brief(table.header[column])} has {listed(_values(table, column))}"


def _rank(table: InputTable, column: int) -> tuple[bool, bool, bool]:
    """Names come before codes, then columns titled like zones, then those that name a total."""
    values = _values(table, column)
    totalled = any(says(value, titles.TOTAL) for value in values)
    return is_number(values[0]), not _is_zone(table.header[column]), not totalled


def _is_zone(title: str) -> bool:
    return says(title, titles.ZONE) and not says(title, r"\b(time|\w*day|month)\b|timezone")


def _is_value(title: str) -> bool:
    valued = says(title, f"{titles.DEMAND}|{titles.ACTUAL}|^values?$") or titles.unit(title)
    return bool(valued) and not says(title, f"{titles.ZONE}|{titles.KIND}")


def _is_kind(table: InputTable, column: int) -> bool:
    """Whether a column tells forecasts, revisions or other quantities apart, not zones."""
    values = _values(table, column)
    return says(table.header[column], f"{titles.KIND}|{titles.FORECAST}|{titles.ISSUED}") or any(
        says(value, _OTHER_KINDS) for value in values if len(value) > len("dam")
    )


def _may_be_parts(table: InputTable, column: int, labels: list[int]) -> bool:
    """Whether a column's kinds could be parts of a demand, and not forecasts or other quantities.

    Its values may be codes, so those of the columns that spell them out count too.
    """
    if says(table.header[column], f"{titles.EDITION}|{titles.ISSUED}"):
        return False
    count = _distinct(table, [column])
    alike = (i for i in labels if _distinct(table, [i]) == count == _distinct(table, [column, i]))
    other = f"{_OTHER_KINDS}|{titles.NOT_DEMAND}"
    return not any(says(value, other) for i in alike for value in _values(table, i))


def _values(table: InputTable, column: int) -> list[str]:
    return list(dict.fromkeys(row.cells[column].strip() for row in table.rows))


def _distinct(table: InputTable, columns: list[int]) -> int:
    return len({tuple([row.cells[i] for i in columns]) for row in table.rows})


def _loose(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()
