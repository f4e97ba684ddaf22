"""The rows that a model may learn from. Every way to train gets them here."""

import datetime
import logging
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.answers import in_worker
from ucbench.formats.labels import REFERENCE_SPLITS, Label
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.sources import how_to_generate
from ucbench.problem import Instance
from ucbench.problem.arrays import Floats
from ucbench.results.reference import is_shipped_reference
from ucbench.suites import Suite
from ucbench.suites.operation import OperationSuite

Solved = list[tuple[Instance, Label]]
_SAME_SHAPE = 1e-4  # of the peak: more than rounding, and far less than the noise of training rows
_DAY = 24  # hours


def require_solvable(suite: Suite) -> None:
    """Refuse a suite of operations to a model that serves a heuristic, and not a policy."""
    if isinstance(suite, OperationSuite):
        raise InputError(
            f"{suite.name} is operated hour by hour, but this model learns to solve instances: "
            "train a policy's guide with --model outlook"
        )


def train_and_validation(
    suite: Suite, splits: Mapping[str, list[Label]]
) -> tuple[list[Label], list[Label]]:
    """If there are no validation rows, the last tenth of the training rows is held out."""
    train, validation = splits.get("train", []), splits.get("validation", [])
    if len(train) < (1 if validation else 2):
        raise InputError(
            f"there are {len(train)} training rows of {suite.name}: make some with "
            f"{how_to_generate(suite, 'train')}"
        )
    if validation:
        return train, validation
    held = max(len(train) // 10, 1)
    logging.getLogger("ucbench").warning(
        "there are no validation rows, so the last %d training rows stand in", held
    )
    return train[:-held], train[-held:]


def learnable(rows: Rows, labels: Sequence[Label]) -> Solved:
    """The `labels` with their instances, unless one is of a ``test`` or ``shift`` instance.

    It is, whichever split it says it is of, if it has the fingerprint of one in any named suite;
    or if it has the demand of one in its own suite, up to a factor; or if it shares a day with
    one, since noise hides the demand.
    """
    shapes, days = [_shape(x) for x in _evaluated(rows)], _evaluated_days(rows)

    def has_their_demand(instance: Instance) -> bool:
        shape = _shape(instance)
        alike = [x for x in shapes if len(x) == len(shape)]
        return bool(alike) and np.abs(np.array(alike) - shape).max(axis=1).min() <= _SAME_SHAPE

    solved = [(rows.instance(label), label) for label in labels]
    leaks = [
        f"{label.split}/{label.index}"
        for instance, label in solved
        if is_shipped_reference(instance)
        or has_their_demand(instance)
        or days & _days(label.start_day, _hours(instance))
    ]
    if leaks:
        raise InputError(
            f"{len(leaks)} of the {len(solved)} rows of {rows.about.suite}, such as {leaks[0]}, "
            "have the fingerprint, the demand or a day of a test or shift instance, so a model "
            "must not learn from them. Make the suite again, with other days in each split"
        )
    return solved


def _evaluated(rows: Rows) -> list[Instance]:
    """The instances on which heuristics are scored, as far as this process may know them."""
    if (suite := rows.suite) is None:
        return [rows.instance(x) for x in rows if x.split in REFERENCE_SPLITS]
    if isinstance(suite, OperationSuite) and in_worker():
        return []
    return [suite.instance(*place) for place in _evaluated_places(suite)]


def _evaluated_days(rows: Rows) -> set[int]:
    if (suite := rows.suite) is None:
        labels = [x for x in rows if x.split in REFERENCE_SPLITS]
        spans = [(x.start_day, _hours(rows.instance(x))) for x in labels]
    else:
        hours = suite.n_periods * suite.period_minutes / 60
        spans = [(suite.origin(*place).start_day, hours) for place in _evaluated_places(suite)]
    return {day for span in spans for day in _days(*span)}


def _evaluated_places(suite: Suite) -> Iterator[tuple[str, int]]:
    for split in (x for x in REFERENCE_SPLITS if x in suite.splits):
        yield from ((split, index) for index in range(suite.size(split)))


def _hours(instance: Instance) -> float:
    return instance.n_periods * instance.period_hours


def _shape(instance: Instance) -> Floats:
    return instance.demand / (np.abs(instance.demand).max() or 1.0)


def _days(start: datetime.date | None, hours: float) -> set[int]:
    """Those that so many hours from `start` touch, as ordinals."""
    if start is None:
        return set()
    n_days = math.ceil(round(hours / _DAY, 9))
    return set(range(start.toordinal(), start.toordinal() + n_days))
