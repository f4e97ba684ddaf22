"""The training and validation samples of a guide, from the rows of one or more suites."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.labels import Label
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.store import short_name
from ucbench.learn.guides import targets
from ucbench.learn.guides.targets import Samples
from ucbench.learn.selection import Solved, learnable, train_and_validation
from ucbench.suites import Suite, load_suite

Suites = PathLike | Suite | Sequence[PathLike | Suite]


class GuideSamples:
    """Only ``train`` and ``validation`` rows are read, and converged ones if a split has any."""

    def __init__(
        self, suites: Suites, target: str, dataset: PathLike | None, rows: int | None
    ) -> None:
        if target not in targets.SIZES:
            raise InputError(f"a guide predicts prices, cells, rows or a hedge, not {target!r}")
        if rows is not None and rows < 1:
            raise InputError(f"--rows must be at least 1, not {rows}")
        several = suites if isinstance(suites, list | tuple) else [suites]
        loaded = [load_suite(x) for x in several]  # type: ignore[arg-type]
        if not loaded or (dataset is not None and len(loaded) > 1):
            raise InputError("give one suite with a dataset, or one or more with their own rows")
        parts = [_solved(suite, dataset, rows) for suite in loaded]
        train, validation = ([row for part in parts for row in part[k]] for k in (0, 1))
        self.target, self.suites = target, [short_name(x) for x in loaded]
        self.fleets = sorted({instance.fleet.origin.fingerprint for instance, _ in train})
        self.n_rows = len(train), len(validation)
        self.limits = _limits(train) if target == "rows" else {}
        self.train, self.validation = self._samples(train), self._samples(validation)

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
        return Samples(*(np.concatenate(x, dtype=np.float32) for x in zip(*parts, strict=True)))


def _solved(suite: Suite, dataset: PathLike | None, rows: int | None) -> tuple[Solved, Solved]:
    if "train" not in suite.splits:
        raise InputError(f"{suite.name} has no train split, so nothing to learn")
    found = open_rows(suite, dataset)
    converged = {split: _converged(labels) for split, labels in found.splits.items()}
    train, validation = train_and_validation(suite, converged)
    train = train[:rows]
    solved = learnable(found, train + validation)
    return solved[: len(train)], solved[len(train) :]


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
