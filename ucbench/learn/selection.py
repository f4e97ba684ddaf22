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
Dated = tuple[Instance, datetime.date | None]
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
    solved = [(rows.instance(label), label) for label in labels]
    own = [x for x in rows if x.split in REFERENCE_SPLITS] if rows.suite is None else []
    scored = [(rows.instance(x), x.start_day) for x in own]
    named = {f"{x.split}/{x.index}": (instance, x.start_day) for instance, x in solved}
    _require_unscored(rows.about.suite, named, rows.suite, scored)
    return solved


def unlabelled(suite: Suite, split: str, count: int) -> list[Instance]:
    """The first `count` instances of a split, if it has so many. `learnable`'s checks apply."""
    named = {
        f"{split}/{index}": (suite.instance(split, index), suite.origin(split, index).start_day)
        for index in range(min(count, suite.size(split)))
    }
    _require_unscored(suite.name, named, suite, [])
    return [instance for instance, _ in named.values()]


def _require_unscored(
    name: str, rows: Mapping[str, Dated], suite: Suite | None, scored: Sequence[Dated]
) -> None:
    """A dataset that is opened without its `suite` knows the `scored` instances from its rows."""
    shapes = [_shape(instance) for instance, _ in scored]
    days = {day for instance, start in scored for day in _days(start, _hours(instance))}
    if suite is not None:
        is_hidden = isinstance(suite, OperationSuite) and in_worker()
        for place in _scored_places(suite):
            shapes += [] if is_hidden else [_shape(suite.instance(*place))]
            days |= _days(
                suite.origin(*place).start_day, suite.n_periods * suite.period_minutes / 60
            )

    def has_their_demand(instance: Instance) -> bool:
        shape = _shape(instance)
        alike = [x for x in shapes if len(x) == len(shape)]
        return bool(alike) and np.abs(np.array(alike) - shape).max(axis=1).min() <= _SAME_SHAPE

    leaks = [
        row
        for row, (instance, start) in rows.items()
        if is_shipped_reference(instance)
        or has_their_demand(instance)
        or days & _days(start, _hours(instance))
    ]
    if leaks:
        raise InputError(
            f"{len(leaks)} of the {len(rows)} rows of {name}, such as {leaks[0]}, "
            "have the fingerprint, the demand or a day of a test or shift instance, so a model "
            "must not learn from them. Make the suite again, with other days in each split"
        )


def _scored_places(suite: Suite) -> Iterator[tuple[str, int]]:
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
