"""The rows that a model may learn from. Every way to train gets them here."""

import datetime
import logging
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ucbench.errors import InputError
from ucbench.formats.labels import REFERENCE_SPLITS, Label
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.sources import how_to_generate
from ucbench.problem import Instance
from ucbench.problem.arrays import Floats
from ucbench.results.reference import is_shipped_reference
from ucbench.suites import Suite

Solved = list[tuple[Instance, Label]]
_SAME_SHAPE = 1e-4  # of the peak: more than rounding, and far less than the noise of training rows
_DAY = 24  # hours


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
    shapes, days = [], set()
    for evaluated, start_day in _evaluated(rows):
        shapes.append(_shape(evaluated))
        days |= _days(start_day, evaluated)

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
        or days & _days(label.start_day, instance)
    ]
    if leaks:
        raise InputError(
            f"{len(leaks)} of the {len(solved)} rows of {rows.about.suite}, such as {leaks[0]}, "
            "have the fingerprint, the demand or a day of a test or shift instance, so a model "
            "must not learn from them. Make the suite again, with other days in each split"
        )
    return solved


def _evaluated(rows: Rows) -> Iterator[tuple[Instance, datetime.date | None]]:
    """The instances on which heuristics are scored, as far as they are known, and their days."""
    for split in REFERENCE_SPLITS:
        if (suite := rows.suite) is None:
            yield from ((rows.instance(x), x.start_day) for x in rows.splits.get(split, []))
        elif split in suite.splits:
            for index in range(suite.size(split)):
                yield suite.instance(split, index), suite.origin(split, index).start_day


def _shape(instance: Instance) -> Floats:
    return instance.demand / (np.abs(instance.demand).max() or 1.0)


def _days(start: datetime.date | None, instance: Instance) -> set[int]:
    """Those that `instance` touches, as ordinals."""
    if start is None:
        return set()
    n_days = math.ceil(round(instance.n_periods * instance.period_hours / _DAY, 9))
    return set(range(start.toordinal(), start.toordinal() + n_days))
