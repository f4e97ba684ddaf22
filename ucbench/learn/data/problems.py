"""Instances in a dataset's tables.

A row's own columns describe its instance, or the mean of its scenarios. Each entry of its
``scenarios`` has the same columns again.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ucbench.errors import InputError
from ucbench.learn.data.grids import ROW_SCHEMA, SURPLUS_SCHEMA, grid_from_rows, grid_rows
from ucbench.problem import Fleet, Instance, Store
from ucbench.problem.scenarios import UNCERTAIN_SERIES
from ucbench.problem.stores import SERIES as STORE_SERIES

_FLOATS = pa.list_(pa.float64())
_STORE = pa.struct(
    [
        ("name", pa.string()),
        ("bus", pa.string()),
        ("initial_level", pa.float64()),
        *((name, _FLOATS) for name in STORE_SERIES),
    ]
)
SERIES_SCHEMA = pa.schema([(name, _FLOATS) for name in UNCERTAIN_SERIES])
STORE_SCHEMA = pa.schema([("stores", pa.list_(_STORE))])
HOURS_SCHEMA = pa.schema([("period_hours", pa.float64())])
GROUPS = (ROW_SCHEMA, SURPLUS_SCHEMA, STORE_SCHEMA, HOURS_SCHEMA)
"""A dataset has all the columns of such a group, or none."""

Wirings = dict[str, dict[str, Any]]


def groups_for(instance: Instance) -> list[pa.Schema]:
    """The columns that `instance` needs, beyond its series."""
    grid = instance.grid
    spills = grid is not None and grid.flexible.spills.any()
    needed = (grid is not None, spills, len(instance.stores), instance.period_hours != 1)
    groups = [group for group, is_needed in zip(GROUPS, needed, strict=True) if is_needed]
    return [*groups, scenario_schema(groups)] if instance.n_scenarios > 1 else groups


def scenario_schema(groups: list[pa.Schema]) -> pa.Schema:
    """The column ``scenarios``, in a dataset that has these of `GROUPS`."""
    own = [("instance", pa.string()), ("weight", pa.float64())]
    fields = [field for group in (SERIES_SCHEMA, *groups) for field in group]
    return pa.schema([("scenarios", pa.list_(pa.struct([*own, *fields])))])


def problem_row(instance: Instance, wirings: Wirings) -> dict[str, Any]:
    """The cells of `instance`, with more than a dataset may need. Its wiring joins `wirings`."""
    row = {name: getattr(instance, name) for name in (*UNCERTAIN_SERIES, "period_hours")}
    row["stores"] = [
        {"name": store.name, "bus": store.bus, "initial_level": store.initial_level}
        | {name: getattr(store, name).astype(float) for name in STORE_SERIES}
        for store in instance.stores
    ]
    if instance.grid is not None:
        cells, wiring = grid_rows(instance.grid)
        wirings[wiring["grid"]] = wiring
        row |= cells
    if instance.n_scenarios > 1:
        row["scenarios"] = [
            {"instance": scenario.name, "weight": weight, **problem_row(scenario, wirings)}
            for scenario, weight in zip(instance.scenarios, instance.weights, strict=True)
        ]
    return row


def instance_from(row: Mapping[str, Any], fleet: Fleet, wirings: Callable[[], Wirings]) -> Instance:
    """The inverse of `problem_row`, for a row that also has the instance's name and rules."""
    if None in (*row.get("scenarios", ()), *(row.get("stores") or ())):
        raise InputError("one of its scenarios or stores is empty")
    if "scenarios" in row:
        rules = {name: row[name] for name in ("balance", "ramping")}
        scenarios = [instance_from(rules | each, fleet, wirings) for each in row["scenarios"]]
        weights = [each["weight"] for each in row["scenarios"]]
        joined = Instance.from_scenarios(scenarios, weights, name=row["instance"])
        for name in UNCERTAIN_SERIES:  # which no fingerprint covers
            stated, mean = np.array(row[name], float), getattr(joined, name)
            if stated.shape != mean.shape or not np.allclose(stated, mean, rtol=1e-9):
                raise InputError("its series are not the means of its scenarios")
        return joined
    grid = None
    if "grid" in row:
        if row["grid"] not in wirings():
            raise InputError("its grid is not in the dataset")
        grid = grid_from_rows(row, wirings()[row["grid"]])
    return Instance(
        fleet,
        name=row["instance"],
        grid=grid,
        stores=[Store(**store) for store in row.get("stores") or ()],
        period_hours=row.get("period_hours", 1.0),
        **{name: row[name] for name in (*UNCERTAIN_SERIES, "balance", "ramping")},
    )
