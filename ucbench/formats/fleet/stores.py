"""A table with one row a store, whose columns are named as the fields of `Store` are."""

import math
import re
from fractions import Fraction

from ucbench.formats.fleet.periods import store_for_periods
from ucbench.formats.fleet.plain import LEVELS, RATES, Layout, PlainTable
from ucbench.formats.fleet.sources import FleetOptions, TableSource
from ucbench.formats.fleet.titles import Title, squeezed
from ucbench.formats.table import Row, key
from ucbench.formats.table.problems import read_each
from ucbench.formats.text import naming
from ucbench.problem import Store

STORE_NAMES = ("store", "storename", "unit")

_MEASURES = {  # each field, with the pattern of the one measure that its title may end in
    "name": "",
    **dict.fromkeys(LEVELS, "mwh"),
    **dict.fromkeys(RATES, "(rate)?(mw)?"),
    **dict.fromkeys(("charge_efficiency", "discharge_efficiency", "simultaneous"), ""),
    **dict.fromkeys(("charge_cost", "discharge_cost"), "(dollar|usd|eur|gbp)?permwh"),
    "loss": "perh(our)?",
}
_TITLES = {field: re.compile(f"{key(field)}({measure})?") for field, measure in _MEASURES.items()}


def _read_title(title: str) -> Title | None:
    text = squeezed(title).replace("maximum", "max").replace("minimum", "min")
    for field, pattern in _TITLES.items():
        if pattern.fullmatch("name" if text in STORE_NAMES else text):
            return Title((field,), Fraction(1), None, measured=text.endswith(("mw", "mwh")))
    return None


STORES = Layout(
    noun="store",
    read_title=_read_title,
    fields=_MEASURES,
    required=("name", "max_level", "max_charge", "max_discharge"),
    capacity="max_level",
    sheet_option="--stores-sheet",
    pypsa_name="storage_units",
)


def plain_stores(source: TableSource, options: FleetOptions) -> list[Store]:
    """The stores in a table, whose losses are for an hour and whose costs are for a MWh."""
    plain = PlainTable(source.table, STORES, options)

    def store(row: Row) -> Store:
        name, _, given = plain.read(row)
        hourly = Store(name, **{field: x for field, x in given.items() if x != math.inf})
        with naming(f"line {row.line}"):
            return store_for_periods(hourly, options.per_hour, options.n_periods)

    return read_each(source.table.rows, store)
