"""A heuristic's settings in words, so that two versions of one heuristic can be told apart."""

import json
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from ucbench.display.table import one_line
from ucbench.results.result import HeuristicRecord

_VALUE_WIDTH, _HASH_WIDTH = 60, 8


def without_folders(value: Any) -> Any:
    """A full path says nothing to a reader, except the name of its user."""
    if isinstance(value, list):
        return [without_folders(x) for x in value]
    if isinstance(value, dict):
        return {key: without_folders(x) for key, x in value.items()}
    if isinstance(value, str):
        for path in (PurePosixPath(value), PureWindowsPath(value)):
            if path.is_absolute():
                return path.name
    return value


def options(params: Mapping[str, Any]) -> list[str]:
    """
    >>> options({"width": 2, "model": "/home/me/net"})
    ['width=2', 'model="net"']
    """
    return [f"{key}={json.dumps(without_folders(x))}" for key, x in params.items()]


def naming_sides(names: Sequence[str], heuristics: Sequence[HeuristicRecord]) -> str:
    """Who A and B are. If neither their names nor their options differ, their hashes are shown."""
    sides = []
    for name, each in zip(names, heuristics, strict=True):
        settings = ", ".join(one_line(x, _VALUE_WIDTH) for x in options(each.params))
        if settings or any(x.params for x in heuristics):
            name += f" with {settings or 'its default settings'}"
        sides.append(name)
    if sides[0] == sides[1]:
        if heuristics[0].sha256 == heuristics[1].sha256:
            return f"A and B are both {sides[0]}, from the same files."
        sides = [f"{sides[0]} (hash {x.sha256[:_HASH_WIDTH]})" for x in heuristics]
    return f"A is {sides[0]}, and B is {sides[1]}."
