"""Rows joined with their instances: the columns that users see."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np
import pyarrow as pa

from ucbench.episode.protocol import relative_gap
from ucbench.formats.labels import EXTRAS as SHARD_EXTRAS
from ucbench.formats.labels import (
    FLOW_COLUMNS,
    FULL_COLUMNS,
    SCENARIO_COLUMNS,
    label_table,
    schema_for,
)
from ucbench.formats.labels import SCHEMA as SHARD_SCHEMA
from ucbench.learn.data.problems import SERIES_SCHEMA, Shared, groups_for, problem_row
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.weeks import OUTPUTS
from ucbench.problem import Fleet, Operation

_FLOATS = pa.list_(pa.float64())
_CELLS_A_BATCH = 4_000_000
_GRIDS_A_BATCH = 64  # or scenarios

STORED = [name for name in SHARD_SCHEMA.names if name != "commitment_bits"]
DATED_SCHEMA = pa.schema(
    [
        ("instance", pa.string()),
        *SERIES_SCHEMA,
        ("commitment", pa.list_(pa.list_(pa.int8()))),
        *(SHARD_SCHEMA.field(name) for name in STORED),
        *((name, pa.string()) for name in ("fleet", "balance", "ramping")),
    ]
)
"""The columns that every dataset had up to version 3."""
SCHEMA = DATED_SCHEMA.set(  # torch holds no dates
    DATED_SCHEMA.get_field_index("start_day"), pa.field("start_day", pa.string())
).append(pa.field("gap", pa.float64()))
UNIT_SCHEMA = pa.schema(
    [
        ("fleet", pa.string()),
        ("name", pa.string()),
        *((name, pa.float64()) for name in ("p_min", "p_max", "ramp_up", "ramp_down")),
        *((name, pa.float64()) for name in ("startup_limit", "shutdown_limit", "initial_output")),
        *((name, pa.list_(_FLOATS)) for name in ("cost_curve", "startup_costs")),
        *((name, pa.int64()) for name in ("min_up", "min_down", "initial_periods")),
        *((name, pa.bool_()) for name in ("initially_on", "must_run")),
    ]
)
FIXED_SCHEMA = pa.schema([("fixed", pa.list_(pa.bool_()))])
MASTER_COLUMNS = pa.schema(
    [("converged", pa.bool_()), ("fractional_levels", pa.list_(pa.list_(pa.uint8())))]
)
EXTRAS = (FLOW_COLUMNS, MASTER_COLUMNS, SCENARIO_COLUMNS, FULL_COLUMNS)
"""A dataset has all the columns of such a group, or none."""


def schema_of(rows: Rows) -> pa.Schema:
    """The columns of every split: `SCHEMA`, and the further groups that some row needs."""
    groups, stored = [SCHEMA], schema_for(list(rows)).names
    instance = rows.instance(next(iter(rows)))  # the instances of a suite are of one kind
    if "converged" in stored:
        groups.append(MASTER_COLUMNS)
    if instance.grid is not None and not isinstance(instance, Operation):
        groups.append(FLOW_COLUMNS)
    if "price_scenarios" in stored:
        groups.append(SCENARIO_COLUMNS)
    if "flow_full" in stored:
        groups.append(FULL_COLUMNS)
    return pa.unify_schemas([*groups, *groups_for(instance)])


def joined(rows: Rows, split: str, shared: Shared) -> Iterator[pa.Table]:
    """One split, in pieces of bounded size. What they refer to is added to `shared`."""
    labels, schema = rows.splits[split], schema_of(rows)
    everything = pa.unify_schemas([SHARD_SCHEMA, *SHARD_EXTRAS])
    step = max(_CELLS_A_BATCH // labels[0].commitment.size, 1)
    if {"grid", "scenarios"} & set(schema.names):
        step = min(step, max(_GRIDS_A_BATCH // labels[0].prices.n_scenarios, 1))
    for first in range(0, len(labels), step):
        batch = labels[first : first + step]
        instances, stored = [rows.instance(x) for x in batch], label_table(batch, everything)
        columns = {name: stored[name] for name in stored.column_names}
        problems = [problem_row(x, shared) for x in instances]
        columns |= {name: [row[name] for row in problems] for name in problems[0]}
        columns["instance"] = [f"{rows.about.suite}/{split}/{x.index}" for x in batch]
        columns["start_day"] = stored["start_day"].cast(pa.string())
        columns["gap"] = [relative_gap(x.cost, x.lower_bound) for x in batch]
        columns["commitment"] = _nested([x.commitment for x in batch], np.int8)
        columns["fractional_levels"] = _nested([x.fractional_levels for x in batch], np.uint8)
        if outputs := [name for name in OUTPUTS if name in schema.names]:
            schedules = list(map(rows.schedule, instances, batch))
            for name in outputs:
                columns[name] = _nested([getattr(x, name) for x in schedules], np.float64)
        yield pa.table(columns, schema=schema)


def unit_table(fleets: dict[str, Fleet]) -> pa.Table:
    units = [{"fleet": key, **asdict(unit)} for key, fleet in fleets.items() for unit in fleet]
    groups = [UNIT_SCHEMA] + [FIXED_SCHEMA] * any(unit["fixed"] for unit in units)
    return pa.Table.from_pylist(units, pa.unify_schemas(groups))


def _nested(tables: Sequence[np.ndarray | None], dtype: type) -> pa.Array:
    """Lists of lists, without a Python object for each cell."""
    filled = [np.empty((0, 0), dtype) if x is None else x for x in tables]
    n_units, n_periods = np.array([x.shape for x in filled]).T
    cells = np.concatenate([x.ravel() for x in filled])
    units = pa.ListArray.from_arrays(np.cumsum([0, *np.repeat(n_periods, n_units)]), cells)
    missing = pa.array([x is None for x in tables])
    return pa.ListArray.from_arrays(np.cumsum([0, *n_units]), units, mask=missing)
