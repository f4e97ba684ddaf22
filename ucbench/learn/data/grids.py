"""Grids in a dataset's tables: each row has its own series, and a wiring is stored once."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ucbench.errors import InputError
from ucbench.problem import Grid, Injection, Line
from ucbench.problem.grid import grid_arrays

_NAMES, _FLOATS = pa.list_(pa.string()), pa.list_(pa.float64())
_LIMITS = ("normal_limit", "emergency_limit", "overflow_penalty")
_RANGES = ("low", "high", "price")
_SETTINGS = ("reserve_penalty", "isf_cutoff", "lodf_cutoff")

ROW_SCHEMA = pa.schema(
    [
        ("grid", pa.string()),
        ("bus_load", pa.list_(_FLOATS)),
        *((f"injection_{name}", pa.list_(_FLOATS)) for name in _RANGES),
        ("shed_penalty", _FLOATS),
    ]
)
SURPLUS_SCHEMA = pa.schema([("surplus_penalty", _FLOATS)])
WIRING_SCHEMA = pa.schema(
    [
        ("grid", pa.string()),
        *((name, _NAMES) for name in ("buses", "unit_bus", "lines", "source", "target")),
        ("susceptance", _FLOATS),
        *((name, pa.list_(_FLOATS)) for name in _LIMITS),
        *((name, _NAMES) for name in ("outages", "injections", "injection_bus")),
        ("holds_reserve", pa.list_(pa.bool_())),
        *((name, pa.float64()) for name in _SETTINGS),
    ]
)


def grid_rows(grid: Grid) -> tuple[dict[str, Any], dict[str, Any]]:
    """The cells of an instance's row, and a row of `WIRING_SCHEMA`, whose hash is their key."""
    parts = grid_arrays(grid)
    wiring = {
        "buses": parts["buses"],
        "lines": parts["line_names"],
        "injections": parts["injection_names"],
        "outages": [grid.line_names[line] for line in grid.outages],
    }
    for name in ("unit_bus", "source", "target", "injection_bus"):
        wiring[name] = [grid.buses[bus] for bus in parts[name]]
    for name in ("susceptance", "holds_reserve", *_LIMITS, *_SETTINGS):
        wiring[name] = np.asarray(parts[name]).tolist()
    key = {"grid": hashlib.sha256(json.dumps(wiring).encode()).hexdigest()[:16]}
    row: dict[str, Any] = {f"injection_{name}": list(parts[name]) for name in _RANGES}
    row |= {"bus_load": list(grid.load), "shed_penalty": grid.shed_penalty}
    row["surplus_penalty"] = grid.surplus_penalty
    return key | row, key | wiring


def grid_from_rows(row: Mapping[str, Any], wiring: Mapping[str, Any]) -> Grid:
    """The inverse of `grid_rows`."""
    lines = (wiring[name] for name in ("lines", "source", "target", "susceptance", *_LIMITS))
    ranges = (row[f"injection_{name}"] for name in _RANGES)
    try:
        return Grid(
            load=dict(zip(wiring["buses"], row["bus_load"], strict=True)),
            lines=[_line(*parts) for parts in zip(*lines, strict=True)],
            injections=[
                Injection(name, bus, **dict(zip(_RANGES, series, strict=True)))
                for name, bus, *series in zip(
                    wiring["injections"], wiring["injection_bus"], *ranges, strict=True
                )
            ],
            shed_penalty=row["shed_penalty"],
            surplus_penalty=row.get("surplus_penalty", np.inf),
            **{name: wiring[name] for name in ("unit_bus", "outages", "holds_reserve", *_SETTINGS)},
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"its grid is damaged: {error}") from None


def _line(name: str, source: str, target: str, susceptance: float, *series: list[float]) -> Line:
    """A series of one value stands for all periods."""
    limits: dict[str, Any] = {
        field: values[0] if len(values) == 1 else values
        for field, values in zip(_LIMITS, series, strict=True)
    }
    return Line(name, source, target, susceptance=susceptance, **limits)
