"""Checking rows again from their certificates."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from threadpoolctl import threadpool_limits

from ucbench.episode.proposals import evident_violations
from ucbench.episode.protocol import relative_gap
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.answers import require_open
from ucbench.formats.labels import Label
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.store import WrongInstance
from ucbench.problem import Instance
from ucbench.results.certificates import bound_faults, cost_faults, proven_cost
from ucbench.suites import Suite

_AGREEMENT = 1e-7  # relative, between a stored schedule's cost and the row's


@dataclass
class CheckedRows:
    """What `verify_dataset` found.

    Attributes
    ----------
    rows, worst_gap
        For each split, the rows that were checked and the widest gap among them.
    faults
        What is wrong with each bad row, under a key such as ``train/7``.
    """

    rows: dict[str, int] = field(default_factory=dict)
    worst_gap: dict[str, float] = field(default_factory=dict)
    faults: dict[str, list[str]] = field(default_factory=dict)

    @property
    def valid(self) -> bool:
        """Whether every row that was checked holds."""
        return not self.faults


def verify_dataset(
    suite: PathLike | Suite,
    source: PathLike | None = None,
    *,
    split: str | None = None,
    first: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> CheckedRows:
    """Check each row's instance, dispatch its commitment, and evaluate the bound at its prices.

    The cost must agree to 1e-7, and the bound to 1e-9. Where a row stores outputs, as those of a
    downloaded dataset of operations do, they must be feasible and have that cost too.

    Parameters
    ----------
    suite, source
        As for `load_dataset`.
    split, first
        Check only this split, and only so many rows of each.
    progress
        Called with the rows done, and their total.
    """
    if first is not None and first < 1:
        raise InputError(f"--first must be at least 1, not {first}")
    require_open(split)
    rows, found = open_rows(suite, source), CheckedRows()
    if split is not None and split not in rows.splits:
        raise InputError(f"the dataset has no split {split!r}: it has {', '.join(rows.splits)}")
    chosen = [
        x for name, part in rows.splits.items() if split in (None, name) for x in part[:first]
    ]
    with threadpool_limits(1):
        for done, label in enumerate(chosen, 1):
            try:
                instance = rows.instance(label)
                faults = faults_of(instance, label) or _schedule_faults(rows, instance, label)
            except WrongInstance as error:
                faults = [str(error)]
            if faults:
                found.faults[f"{label.split}/{label.index}"] = faults
            gap = relative_gap(label.cost, label.lower_bound)
            found.rows[label.split] = found.rows.get(label.split, 0) + 1
            found.worst_gap[label.split] = max(found.worst_gap.get(label.split, 0.0), gap)
            if progress:
                progress(done, len(chosen))
    return found


def faults_of(instance: Instance, label: Label, dispatch: bool = True) -> list[str]:
    """What is wrong with a row. Without `dispatch`, its cost is taken on trust."""
    if dispatch:
        faults = cost_faults(instance, label.commitment, label.cost)
    else:
        violations = evident_violations(instance, label.commitment)
        faults = [f"the commitment is infeasible: {x}" for x in violations[:1]]
    return faults + bound_faults(instance, label.prices, label.lower_bound)


def _schedule_faults(rows: Rows, instance: Instance, label: Label) -> list[str]:
    try:
        schedule = rows.stored_schedule(label)
        cost = proven_cost(instance, schedule) if schedule else label.cost
    except InputError as error:
        return [str(error)]
    if math.isclose(cost, label.cost, rel_tol=_AGREEMENT):
        return []
    return [f"the outputs cost {cost:,.12g}, not {label.cost:,.12g}"]
