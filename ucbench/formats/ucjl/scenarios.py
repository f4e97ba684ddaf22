"""A folder with one case a scenario, which together are one instance."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ucbench.errors import InputError
from ucbench.formats.jsonfile import read_json
from ucbench.formats.text import brief, naming
from ucbench.formats.ucjl.case import Case, is_ucjl
from ucbench.formats.ucjl.entry import Notes
from ucbench.formats.ucjl.solution import is_solution
from ucbench.formats.unmodelled import Ignored
from ucbench.problem import Instance
from ucbench.problem.limits import MAX_SCENARIOS
from ucbench.problem.scenarios import check_scenario_count

_ENDING = re.compile(r"\.json(\.gz)?$", re.IGNORECASE)


def read_scenarios(folder: Path, name: str, ignored: Ignored) -> Instance:
    """The instance whose scenarios are the folder's cases. Each is named by its file's path."""
    with naming(folder):
        files = _files(folder)
    notes = Notes(ignored)
    scenarios, weights = _read(files, notes, curtailed=())
    curtailed = [_curtailed(scenario) for scenario in scenarios]
    if len(set(curtailed)) > 1:  # all scenarios must have the same injections
        scenarios, weights = _read(files, notes, frozenset().union(*curtailed))
    with naming(folder):
        instance = Instance.from_scenarios(scenarios, weights, name=name)
    notes.warn(name)
    return instance


def _read(
    files: list[Path], notes: Notes, curtailed: Collection[str]
) -> tuple[list[Instance], list[float]]:
    scenarios, weights = [], []
    first: dict[str, Any] = {}
    for path in files:
        document = read_json(path)
        if _is_answer(document):
            notes.add("an answer is no scenario, and is passed over", path.name)
            continue
        with naming(path):
            if not is_ucjl(document):
                raise InputError("is not a UnitCommitment.jl case, as each scenario must be")
            first = first or document
            case = Case(_in_order_of(first, document), notes)
            weights.append(case.weight())
            scenarios.append(case.instance(str(path.absolute()), curtailed))
        with naming(path.parent):
            check_scenario_count(scenarios[0], len(files))  # which the first file tells
    return scenarios, weights


def _curtailed(scenario: Instance) -> frozenset[str]:
    """The buses whose negative load may be curtailed."""
    assert scenario.grid is not None
    names = set(scenario.grid.flexible.names)
    return frozenset(bus for bus in scenario.grid.buses if f"curtail:{bus}" in names)


def _files(folder: Path) -> list[Path]:
    """The JSON files, in the order that people count in: ``s2`` comes before ``s10``."""
    try:
        names = [path.name for path in folder.iterdir() if _ENDING.search(path.name)]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    names = [name for name in names if not name.startswith(".")]  # such as macOS's ._s1.json
    if not names:
        raise InputError(
            "is a folder without .json or .json.gz files. As an instance, a folder holds one "
            "UnitCommitment.jl file for each scenario"
        )
    if len(names) > MAX_SCENARIOS:
        raise InputError(f"has {len(names):,} files, past the limit of {MAX_SCENARIOS:,} scenarios")
    for name in sorted(set(names) & {f"{name}.gz" for name in names}):
        raise InputError(f"has {brief(name)} both packed and unpacked, so it would count twice")
    padded = {name: re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name) for name in names}
    return [folder / name for name in sorted(names, key=lambda name: (padded[name], name))]


def _is_answer(document: dict[str, Any]) -> bool:
    """Whether a file is one that solving the folder may have left in it."""
    return is_solution(document) or str(document.get("format")).startswith("ucbench-")


def _in_order_of(first: dict[str, Any], document: dict[str, Any]) -> dict[str, Any]:
    """`document` with each section in the order of `first`, since JSON's keys have no order."""
    ordered = dict(document)
    for key, section in document.items():
        model = first.get(key)
        if isinstance(section, dict) and isinstance(model, dict):
            ordered[key] = {name: section[name] for name in model if name in section} | section
    return ordered
