"""Instances in a dataset's tables.

A row's own columns describe its instance, or the mean of its scenarios. Each entry of its
``scenarios`` has the same columns again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa

from ucbench.errors import InputError
from ucbench.learn.data.grids import ROW_SCHEMA, SURPLUS_SCHEMA, grid_from_rows, grid_rows
from ucbench.learn.data.weeks import RATE_SCHEMA, WEEK_SCHEMA, Histories, week_cells, week_from
from ucbench.problem import Fleet, Instance, Operation, Store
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
WEEK_GROUPS = (WEEK_SCHEMA, pa.unify_schemas([STORE_SCHEMA, RATE_SCHEMA]), HOURS_SCHEMA)
"""Those of a dataset of operations."""

Wirings = dict[str, dict[str, Any]]


@dataclass
class Shared:
    """What rows refer to by key: fleets, the wirings of grids, and the histories of operations."""

    fleets: dict[str, Fleet] = field(default_factory=dict)
    wirings: Wirings = field(default_factory=dict)
    histories: Histories = field(default_factory=dict)


def groups_for(instance: Instance) -> list[pa.Schema]:
    """The columns that `instance` needs, beyond its series."""
    grid, common = instance.grid, (len(instance.stores), instance.period_hours != 1)
    if isinstance(instance, Operation):
        return list(compress(WEEK_GROUPS, (True, *common)))
    spills = grid is not None and grid.flexible.spills.any()
    groups = list(compress(GROUPS, (grid is not None, spills, *common)))
    return [*groups, scenario_schema(groups)] if instance.n_scenarios > 1 else groups


def scenario_schema(groups: list[pa.Schema]) -> pa.Schema:
    """The column ``scenarios``, in a dataset that has these of `GROUPS`."""
    own = [("instance", pa.string()), ("weight", pa.float64())]
    fields = [column for group in (SERIES_SCHEMA, *groups) for column in group]
    return pa.schema([("scenarios", pa.list_(pa.struct([*own, *fields])))])


def problem_row(instance: Instance, shared: Shared) -> dict[str, Any]:
    """The cells of `instance`, with more than a dataset may need. What they name joins `shared`."""
    shared.fleets[key := instance.fleet.fingerprint] = instance.fleet
    row = {name: getattr(instance, name) for name in (*UNCERTAIN_SERIES, "period_hours")}
    row |= {"fleet": key, "balance": instance.balance, "ramping": instance.ramping}
    row["stores"] = [
        {"name": store.name, "bus": store.bus, "initial_level": store.initial_level}
        | {name: getattr(store, name).astype(float) for name in STORE_SERIES}
        for store in instance.stores
    ]
    if isinstance(instance, Operation):
        row |= week_cells(instance, shared.histories)
    elif instance.grid is not None:
        cells, wiring = grid_rows(instance.grid)
        shared.wirings[wiring["grid"]] = wiring
        row |= cells
    if instance.n_scenarios > 1:
        row["scenarios"] = [
            {"instance": scenario.name, "weight": weight, **problem_row(scenario, shared)}
            for scenario, weight in zip(instance.scenarios, instance.weights, strict=True)
        ]
    return row


def instance_from(row: Mapping[str, Any], shared: Shared) -> Instance:
    """The inverse of `problem_row`, for a row that also has the instance's name."""
    if row["fleet"] not in shared.fleets:
        raise InputError("its fleet is not in the dataset")
    if None in (*row.get("scenarios", ()), *(row.get("stores") or ())):
        raise InputError("one of its scenarios or stores is empty")
    if "scenarios" in row:
        rules = {name: row[name] for name in ("fleet", "balance", "ramping")}
        scenarios = [instance_from(rules | each, shared) for each in row["scenarios"]]
        weights = [each["weight"] for each in row["scenarios"]]
        joined = Instance.from_scenarios(scenarios, weights, name=row["instance"])
        for name in UNCERTAIN_SERIES:  # which no fingerprint covers
            stated, mean = np.array(row[name], float), getattr(joined, name)
            if stated.shape != mean.shape or not np.allclose(stated, mean, rtol=1e-9):
                raise InputError("its series are not the means of its scenarios")
        return joined
    common: dict[str, Any] = {name: row[name] for name in (*UNCERTAIN_SERIES, "ramping")} | {
        "fleet": shared.fleets[row["fleet"]],
        "name": row["instance"],
        "stores": [Store(**store) for store in row.get("stores") or ()],
        "period_hours": row.get("period_hours", 1.0),
    }
    if "history" in row:
        return week_from(row, shared.histories, **common)
    grid = None
    if "grid" in row:
        if row["grid"] not in shared.wirings:
            raise InputError("its grid is not in the dataset")
        grid = grid_from_rows(row, shared.wirings[row["grid"]])
    return Instance(grid=grid, balance=row["balance"], **common)
