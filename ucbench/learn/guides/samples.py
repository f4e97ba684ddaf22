"""The training and validation samples of a guide, from the rows of one or more suites."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypeVar

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.labels import Label
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.store import short_name
from ucbench.learn.guides import targets
from ucbench.learn.guides.targets import Samples
from ucbench.learn.outlook import outlook_samples
from ucbench.learn.selection import (
    Solved,
    learnable,
    require_solvable,
    train_and_validation,
    unlabelled,
)
from ucbench.problem import Instance, Operation
from ucbench.suites import Suite, load_suite
from ucbench.suites.operation import OperationSuite

Suites = PathLike | Suite | Sequence[PathLike | Suite]
_Row = TypeVar("_Row")
_MOST_WEEKS, _VALIDATION_WEEKS = 3000, 200  # from which an outlook learns by default


class GuideSamples:
    """Only ``train`` and ``validation`` rows are read, and converged ones if a split has any."""

    def __init__(
        self, suites: Suites, target: str, dataset: PathLike | None, rows: int | None
    ) -> None:
        if target not in targets.SIZES:
            raise InputError(f"a guide predicts one of {', '.join(targets.SIZES)}, not {target!r}")
        if rows is not None and rows < 1:
            raise InputError(f"--rows must be at least 1, not {rows}")
        several = suites if isinstance(suites, list | tuple) else [suites]
        loaded = [load_suite(x) for x in several]  # type: ignore[arg-type]
        if not loaded or (dataset is not None and len(loaded) > 1):
            raise InputError("give one suite with a dataset, or one or more with their own rows")
        for suite in loaded:
            _require_learnable(suite, target)
        self.target, self.suites = target, [short_name(x) for x in loaded]
        self.limits: dict[str, np.ndarray] = {}
        if target == "outlook":
            instances, held = _joined(_weeks(suite, dataset, rows) for suite in loaded)
            self.train, self.validation = _outlook_samples(instances), _outlook_samples(held)
            self.n_rows = len(instances), len(held)
        else:
            train, validation = _joined(_solved(suite, dataset, rows) for suite in loaded)
            self.limits = _limits(train) if target == "rows" else {}
            self.train, self.validation = self._samples(train), self._samples(validation)
            instances, self.n_rows = [x for x, _ in train], (len(train), len(validation))
        self.fleets = sorted({instance.fleet.origin.fingerprint for instance in instances})

    def _samples(self, solved: Solved) -> Samples:
        parts = []
        for instance, label in solved:
            if self.target == "prices":
                parts.append(targets.price_samples(instance, label))
            elif self.target == "cells":
                parts.append(targets.cell_samples(instance, label))
            elif self.target == "hedge":
                parts.append(targets.hedge_samples(instance, label))
            elif instance.grid and (key := targets.grid_key(instance.grid)) in self.limits:
                parts.append(targets.row_samples(instance, label, self.limits[key]))
        if not parts:
            raise InputError(f"no row of {', '.join(self.suites)} has a flow limit with a price")
        return _stacked(parts)


def _require_learnable(suite: Suite, target: str) -> None:
    if target != "outlook":
        require_solvable(suite)
    elif not isinstance(suite, OperationSuite):
        raise InputError(f"an outlook learns from operations, but {suite.name} has no forecasts")
    if "train" not in suite.splits:
        raise InputError(f"{suite.name} has no train split, so nothing to learn")


def _joined(parts: Iterable[tuple[list[_Row], list[_Row]]]) -> tuple[list[_Row], list[_Row]]:
    train, validation = zip(*parts, strict=True)
    return [*chain(*train)], [*chain(*validation)]


def _stacked(parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> Samples:
    return Samples(*(np.concatenate(x, dtype=np.float32) for x in zip(*parts, strict=True)))


def _solved(suite: Suite, dataset: PathLike | None, rows: int | None) -> tuple[Solved, Solved]:
    found, is_weekly = open_rows(suite, dataset), isinstance(suite, OperationSuite)
    usable = {split: x if is_weekly else _converged(x) for split, x in found.splits.items()}
    train, validation = train_and_validation(suite, usable)
    train = train[:rows]
    solved = learnable(found, train + validation)
    return solved[: len(train)], solved[len(train) :]


def _weeks(
    suite: Suite, dataset: PathLike | None, rows: int | None
) -> tuple[list[Instance], list[Instance]]:
    """An outlook reads no label, so it needs no dataset. Weather that recurs counts once."""
    if dataset is not None or "validation" not in suite.splits:
        train, validation = ([x for x, _ in part] for part in _solved(suite, dataset, rows))
    else:
        train = unlabelled(suite, "train", rows or _MOST_WEEKS)
        validation = unlabelled(suite, "validation", min(len(train), _VALIDATION_WEEKS))
    return _distinct(train), _distinct(validation)


def _distinct(weeks: list[Instance]) -> list[Instance]:
    first: dict[bytes, Instance] = {}
    for week in weeks:
        assert isinstance(week, Operation)
        first.setdefault(np.subtract(week.actual, week.forecast).tobytes(), week)
    return list(first.values())


def _outlook_samples(weeks: list[Instance]) -> Samples:
    return _stacked(outlook_samples(week) for week in weeks if isinstance(week, Operation))


def _converged(labels: list[Label]) -> list[Label]:
    """With scenarios, prices are good long before they are proven to have converged."""
    return [x for x in labels if x.converged or x.prices.n_scenarios > 1] or labels


def _limits(solved: Solved) -> dict[str, np.ndarray]:
    """The usual limits of each grid that has any."""
    by_grid = defaultdict(list)
    for instance, label in solved:
        if instance.grid:
            by_grid[targets.grid_key(instance.grid)].append(label)
    found = {key: targets.usual_limits(labels) for key, labels in by_grid.items()}
    return {key: limits for key, limits in found.items() if len(limits)}
