"""What PyPSA's tables share: attributes with defaults, and series that override them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ucbench.formats.fleet.plain import (
    Component,
    is_blank,
    is_skipped,
    number_or_infinity,
    unit_name,
)
from ucbench.formats.fleet.pypsa.network import INVESTMENT_PERIODS, investment_periods
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.titles import read_title, unknown_columns
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.cells import listed
from ucbench.formats.table.problems import read_each, refuse
from ucbench.formats.table.unit_names import UNIT_TITLES
from ucbench.formats.text import brief
from ucbench.formats.unmodelled import NOTHING, Ignored

_WITHOUT_EFFECT = (  # on one bus, at fixed capacities
    *("control", "q_set", "efficiency", "weight", "capital_cost"),
    *("overnight_cost", "discount_rate", "fom_cost", "p_nom_min", "p_nom_max", "p_nom_set"),
    *("p_nom_opt", "capital_cost_piecewise_opt", "maintenance_duration", "maintenance_pu"),
    *("maintenance_events", "state_of_charge_initial_per_period", "spill_cost"),
)
_OF_INVESTMENT_PERIODS = ("build_year", "lifetime", "cyclic_state_of_charge_per_period")
_OWN_TITLES = {"pminpu", "pmaxpu", "committable"}  # which no other table of units has
_NAME_TITLES = (*UNIT_TITLES, "storageunit")
_SHEET_NAME_LENGTH = 31


@dataclass(frozen=True)
class Kind:
    """A kind of component.

    Attributes
    ----------
    defaults
        Every attribute that can have an effect.
    not_modelled
        The meaning of each attribute that must keep its default.
    series
        The attributes that a table beside it can make vary, as the names of such tables end.
    for_committables
        The attributes that apply only to a component that is committable.
    """

    defaults: Mapping[str, Any]
    not_modelled: Mapping[str, str]
    series: tuple[str, ...]
    for_committables: tuple[str, ...] = ()


def is_pypsa(header: list[str], ignored: Ignored = NOTHING) -> bool:
    """Whether a header has ``p_nom``, and another title of PyPSA's or no limits in MW."""
    header = [text for text in header if text not in ignored]
    if "pnom" not in map(key, header):
        return False
    if not _OWN_TITLES.isdisjoint(map(key, header)):
        return True
    titles = (read_title(text) for text in header if key(text) != "pnom")
    return not any(title and title.fields[0] in ("p_min", "p_max") for title in titles)


def read_components(
    source: TableSource, kind: Kind, options: FleetOptions, problems: Iterable[str] = ()
) -> list[Component]:
    """The active components in a table, with the default of each attribute that they leave out.

    What cannot be modelled is refused, together with `problems`.
    """
    table = source.table
    named = table.find(_NAME_TITLES) or 0
    years = investment_periods(source, options)
    columns, unknown = _columns(table, named, kind, options, bool(years))
    problems = [*problems, *_series_beside(source, kind, options)]
    problems += unknown_columns(unknown, kind.defaults)
    if named in columns.values() or key(table.header[named]) not in ("", "unnamed0", *_NAME_TITLES):
        refuse([*problems, "the header lacks name"])
    mark = table.mark(columns.values(), options.decimal)
    given = read_each(table.rows, lambda row: _attributes(table, row, columns, mark, kind))
    if all(attributes["p_set"] == 0 for attributes in given):  # the default before PyPSA 1.0
        given = [attributes | {"p_set": None} for attributes in given]
    components = [
        Component(unit_name(table, row, named), row, attributes)
        for row, attributes in zip(table.rows, given, strict=True)
        if attributes["active"] and (not years or any(_stands(attributes, x) for x in years))
    ]
    if passing := [x.name for x in components if not all(_stands(x.values, y) for y in years)]:
        problems.append(
            f"build_year and lifetime put {listed(passing)} in only some of the investment "
            "periods, but a suite has one fleet. Export one period, or to take all rows, give "
            f"--ignore-column {INVESTMENT_PERIODS}"
        )
    refuse([*problems, *_not_modelled(components, kind)])
    return components


def share(per_unit: float, p_nom: float) -> float:
    """In MW, without the last bit's error that makes 0.07 of 100 exceed 7."""
    return float(f"{per_unit * p_nom:.15g}") if per_unit else 0.0  # also of an infinite p_nom


def _stands(attributes: dict[str, Any], year: float) -> bool:
    """Whether a component is built by the investment period `year`, and is not yet retired."""
    return bool(0 <= year - attributes["build_year"] < attributes["lifetime"])


def _columns(
    table: InputTable, named: int, kind: Kind, options: FleetOptions, has_years: bool
) -> tuple[dict[str, int], list[str]]:
    """The column of each attribute, and the titles that are unknown."""
    attributes = {key(attribute): attribute for attribute in kind.defaults}
    idle = set(map(key, _WITHOUT_EFFECT + (() if has_years else _OF_INVESTMENT_PERIODS)))
    columns, unknown = {}, []
    for i, title in enumerate(table.header):
        if is_skipped(title, options) or key(title) in idle:
            continue
        if key(title) in attributes:
            table.find([key(title)])  # refuses a second column of this title
            columns[attributes[key(title)]] = i
        elif i != named and not is_blank(table, i):
            unknown.append(title)
    return columns, unknown


def _series_beside(source: TableSource, kind: Kind, options: FleetOptions) -> Iterator[str]:
    """A series overrides its column, so that wind would otherwise be read as firm capacity."""
    for attribute in kind.series:
        full = f"{source.stem}-{attribute}"
        for name in dict.fromkeys((full, full[:_SHEET_NAME_LENGTH])):
            if source.has(name) and name not in options.ignored:
                yield (
                    f"{brief(name)}, beside it, makes {attribute.removesuffix('-pw')} vary, which "
                    "cannot be modelled. To use the constant values instead, give "
                    f"--ignore-column {brief(name)}"
                )


def _attributes(
    table: InputTable, row: Row, columns: dict[str, int], mark: str, kind: Kind
) -> dict[str, Any]:
    attributes = dict(kind.defaults)
    for attribute, i in columns.items():
        cell, default = row.cells[i].strip().casefold(), kind.defaults[attribute]
        if cell in ("", "nan"):
            continue
        if isinstance(default, bool):
            attributes[attribute] = table.flag(row, i)
        elif attribute == "p_nom" or default in (math.inf, -math.inf):
            attributes[attribute] = number_or_infinity(table, row, i, mark)
        else:
            attributes[attribute] = table.number(row, i, mark)
    if not attributes.get("committable"):
        attributes |= {attribute: kind.defaults[attribute] for attribute in kind.for_committables}
    return attributes


def _not_modelled(components: list[Component], kind: Kind) -> Iterator[str]:
    for attribute, meaning in kind.not_modelled.items():
        if found := [x for x in components if x.values[attribute] != kind.defaults[attribute]]:
            name, row, attributes = found[0]
            more = f" (and for {len(found) - 1:,} more)" if found[1:] else ""
            yield (
                f"line {row.line}: {attribute} is {attributes[attribute]} for {brief(name)}{more}, "
                f"but {meaning} cannot be modelled. Remove such rows, or to do without this, give "
                f"--ignore-column {attribute}"
            )
