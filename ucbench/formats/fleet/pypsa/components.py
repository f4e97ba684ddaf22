"""What PyPSA's tables share: attributes with defaults, and series that override them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ucbench.formats.fleet.plain import unit_name
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.titles import DESCRIPTIVE, read_title, unknown_columns
from ucbench.formats.table import InputTable, Row, key
from ucbench.formats.table.problems import read_each, refuse
from ucbench.formats.table.unit_names import UNIT_TITLES
from ucbench.formats.text import brief

_WITHOUT_EFFECT = (  # on one bus, at fixed capacities, in one investment period
    *("control", "q_set", "efficiency", "weight", "build_year", "lifetime", "capital_cost"),
    *("overnight_cost", "discount_rate", "fom_cost", "p_nom_min", "p_nom_max", "p_nom_set"),
    *("p_nom_opt", "capital_cost_piecewise_opt", "maintenance_duration", "maintenance_pu"),
    *("maintenance_events", "state_of_charge_initial_per_period", "spill_cost"),
    "cyclic_state_of_charge_per_period",
)
_NAME_TITLES = (*UNIT_TITLES, "storageunit")
_SHEET_NAME_LENGTH = 31
_INFINITE = {"inf": math.inf, "-inf": -math.inf}


@dataclass(frozen=True)
class Kind:
    """A kind of component.

    Attributes
    ----------
    table_name
        The name of its file or sheet in an export.
    defaults
        Every attribute that can have an effect.
    not_modelled
        The meaning of each attribute that must keep its default.
    series
        The attributes that a table beside it can make vary, as the names of such tables end.
    for_committables
        The attributes that apply only to a component that is committable.
    """

    table_name: str
    defaults: Mapping[str, Any]
    not_modelled: Mapping[str, str]
    series: tuple[str, ...]
    for_committables: tuple[str, ...] = ()


class Component(NamedTuple):
    """One row, with the default of each attribute that it leaves out."""

    name: str
    row: Row
    attributes: dict[str, Any]


def is_pypsa(header: list[str]) -> bool:
    """Whether a header gives ``p_nom``, and no limits of output in MW."""
    if "pnom" not in map(key, header):
        return False
    titles = (read_title(text) for text in header if key(text) != "pnom")
    return not any(title and title.fields[0] in ("p_min", "p_max") for title in titles)


def read_components(source: TableSource, kind: Kind, options: FleetOptions) -> list[Component]:
    """The active components in a table. All that cannot be modelled is refused at once."""
    table = source.table
    named = table.find(_NAME_TITLES) or 0
    columns, unknown = _columns(table, named, kind, options)
    problems = [*_series_beside(source, kind, options), *unknown_columns(unknown, kind.defaults)]
    if named in columns.values() or key(table.header[named]) not in ("", "unnamed0", *_NAME_TITLES):
        refuse([*problems, "the header lacks name"])
    mark = table.mark(columns.values(), options.decimal)
    given = read_each(table.rows, lambda row: _attributes(table, row, columns, mark, kind))
    if all(attributes["p_set"] == 0 for attributes in given):  # the default before PyPSA 1.0
        given = [attributes | {"p_set": None} for attributes in given]
    components = [
        Component(unit_name(table, row, named), row, attributes)
        for row, attributes in zip(table.rows, given, strict=True)
        if attributes["active"]
    ]
    refuse([*problems, *_not_modelled(components, kind)])
    return components


def share(per_unit: float, p_nom: float) -> float:
    """In MW, without the last bit's error that makes 0.07 of 100 exceed 7."""
    return float(f"{per_unit * p_nom:.15g}")


def _columns(
    table: InputTable, named: int, kind: Kind, options: FleetOptions
) -> tuple[dict[str, int], list[str]]:
    """The column of each attribute, and the titles that are unknown."""
    attributes = {key(attribute): attribute for attribute in kind.defaults}
    skipped = {*DESCRIPTIVE, *map(key, (*_WITHOUT_EFFECT, *options.ignored))}
    columns, unknown = {}, []
    for i, title in enumerate(table.header):
        if key(title) in skipped or (i == named and key(title) not in attributes):
            continue
        if key(title) in attributes:
            table.find([key(title)])  # refuses a second column of this title
            columns[attributes[key(title)]] = i
        else:
            unknown.append(title)
    return columns, unknown


def _series_beside(source: TableSource, kind: Kind, options: FleetOptions) -> Iterator[str]:
    """A series overrides its column, so that wind would otherwise be read as firm capacity."""
    for attribute in kind.series:
        full = f"{source.stem}-{attribute}"
        for name in dict.fromkeys((full, full[:_SHEET_NAME_LENGTH])):
            if source.has(name) and not options.ignores(name):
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
        if cell in ("", "nan") or (cell in _INFINITE and _INFINITE[cell] == default):
            continue
        if isinstance(default, bool):
            attributes[attribute] = table.flag(row, i)
        else:
            attributes[attribute] = table.number(row, i, mark)
    if not attributes.get("committable"):
        attributes |= {attribute: kind.defaults[attribute] for attribute in kind.for_committables}
    return attributes


def _not_modelled(components: list[Component], kind: Kind) -> Iterator[str]:
    for attribute, meaning in kind.not_modelled.items():
        if found := [x for x in components if x.attributes[attribute] != kind.defaults[attribute]]:
            name, row, attributes = found[0]
            more = f" (and for {len(found) - 1:,} more)" if found[1:] else ""
            yield (
                f"line {row.line}: {attribute} is {attributes[attribute]} for {brief(name)}{more}, "
                f"but {meaning} cannot be modelled. Remove such rows, or to do without this, give "
                f"--ignore-column {attribute}"
            )
