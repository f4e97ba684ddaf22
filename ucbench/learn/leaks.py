"""Noticing evaluated instances among the rows that a model learns from."""

import datetime
import logging
import math
from collections.abc import Sequence

import numpy as np

from ucbench.formats.labels import REFERENCE_SPLITS, Label
from ucbench.problem import Instance
from ucbench.problem.arrays import Floats
from ucbench.results.reference import is_shipped_reference
from ucbench.suites import Suite

_SAME_SHAPE = 1e-4  # of the peak: more than rounding, and far less than the noise of training rows
_DAY = 24  # hours


def warn_of_leaks(suite: Suite, solved: Sequence[tuple[Instance, Label]]) -> None:
    """Warn if a row is of a ``test`` or ``shift`` instance, whichever split it says it is of.

    It is, if it has the fingerprint of one in any named suite; or if it has the demand of one in
    `suite`, up to a factor; or if it shares a day with one, since noise hides the demand.
    """
    splits = [x for x in REFERENCE_SPLITS if x in suite.splits]
    places = [(split, k) for split in splits for k in range(suite.size(split))]
    shapes, days = [], set()
    for place in places:
        evaluated = suite.instance(*place)
        shapes.append(_shape(evaluated))
        days |= _days(suite.origin(*place).start_day, evaluated)

    def has_their_demand(instance: Instance) -> bool:
        shape = _shape(instance)
        alike = [x for x in shapes if len(x) == len(shape)]
        return bool(alike) and np.abs(np.array(alike) - shape).max(axis=1).min() <= _SAME_SHAPE

    leaks = [
        f"{label.split}/{label.index}"
        for instance, label in solved
        if is_shipped_reference(instance)
        or has_their_demand(instance)
        or days & _days(label.start_day, instance)
    ]
    if leaks:
        logging.getLogger("ucbench").warning(
            "%d of the %d rows of %s, such as %s, have the fingerprint, the demand or a day of a "
            "test or shift instance: scores on those splits will flatter this model",
            len(leaks),
            len(solved),
            suite.name,
            leaks[0],
        )


def _shape(instance: Instance) -> Floats:
    return instance.demand / (np.abs(instance.demand).max() or 1.0)


def _days(start: datetime.date | None, instance: Instance) -> set[int]:
    """Those that `instance` touches, as ordinals."""
    if start is None:
        return set()
    n_days = math.ceil(round(instance.n_periods * instance.period_hours / _DAY, 9))
    return set(range(start.toordinal(), start.toordinal() + n_days))
