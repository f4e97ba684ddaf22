"""The training and validation samples of a guide, from the rows of one or more suites."""

import logging
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.labels import Label
from ucbench.learn.data.sources import how_to_generate, open_rows
from ucbench.learn.data.store import short_name
from ucbench.learn.guides import targets
from ucbench.learn.guides.targets import Samples
from ucbench.learn.leaks import warn_of_leaks
from ucbench.problem import Instance
from ucbench.suites import Suite, load_suite

Suites = PathLike | Suite | Sequence[PathLike | Suite]
Solved = list[tuple[Instance, Label]]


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
    train, validation = (_converged(found.splits.get(x, [])) for x in ("train", "validation"))
    if len(train) < (1 if validation else 2):
        raise InputError(
            f"there are {len(train)} training rows of {suite.name}: make some with "
            f"{how_to_generate(suite, 'train')}"
        )
    if not validation:
        held = max(len(train) // 10, 1)
        train, validation = train[:-held], train[-held:]
        logging.getLogger("ucbench").warning(
            "there are no validation rows, so the last %d training rows stand in", held
        )
    train = train[:rows]
    solved = [(found.instance(label), label) for label in train + validation]
    warn_of_leaks(suite, solved)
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
