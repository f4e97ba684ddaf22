"""Operations in a dataset's tables: a row has its week and schedule, and names its history."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ucbench.errors import InputError
from ucbench.problem import Operation
from ucbench.problem.arrays import Floats, digest, numbers
from ucbench.problem.operation import SERIES

_FLOATS = pa.list_(pa.float64())
_SERIES = (*SERIES[1:], "other_renewables", "shed_penalty", "surplus_penalty")  # beside the demand

WEEK_SCHEMA = pa.schema(
    [
        *((name, _FLOATS) for name in _SERIES),
        ("reserve_penalty", pa.float64()),
        ("history", pa.string()),
        ("power", pa.list_(_FLOATS)),
    ]
)
RATE_SCHEMA = pa.schema([(name, pa.list_(_FLOATS)) for name in ("charge", "discharge")])
HISTORY_SCHEMA = pa.schema([("history", pa.string()), *((name, _FLOATS) for name in SERIES)])
OUTPUTS = ("power", *RATE_SCHEMA.names)
"""The columns that hold the hindsight schedule, beside its commitment."""

Histories = dict[str, Floats]


def week_cells(week: Operation, histories: Histories) -> dict[str, Any]:
    """What `week` has beyond an instance's series and stores. Its history joins `histories`."""
    histories[key := digest([week.history])] = week.history
    return dict(zip(SERIES, (*week.actual, *week.forecast), strict=True)) | {
        "other_renewables": week.other_renewables,
        "shed_penalty": week.grid.shed_penalty,
        "surplus_penalty": week.grid.surplus_penalty,
        "reserve_penalty": week.reserve_penalty,
        "history": key,
    }


def week_from(row: Mapping[str, Any], histories: Histories, **common: Any) -> Operation:
    """The inverse of `week_cells`. `common` holds the arguments that every instance takes."""
    stated = np.array(common.pop("renewable_max"), float)
    own = {name: row[name] for name in (*_SERIES, "reserve_penalty")}
    week = Operation(**common, **own, history=histories.get(row["history"], ()))
    if not np.array_equal(stated, week.renewable_max):
        raise InputError("its renewable_max is not its wind and other renewables")
    return week


def history_table(histories: Histories) -> pa.Table:
    """A row for each past week."""
    rows = [
        {"history": key, **dict(zip(SERIES, week, strict=True))}
        for key, history in histories.items()
        for week in history
    ]
    return pa.Table.from_pylist(rows, HISTORY_SCHEMA)


def histories_from(rows: Iterable[Mapping[str, Any]]) -> Histories:
    """The inverse of `history_table`."""
    weeks: dict[str, list[Any]] = {}
    for row in rows:
        weeks.setdefault(row["history"], []).append([row[name] for name in SERIES])
    return {key: numbers(each, "a history") for key, each in weeks.items()}
