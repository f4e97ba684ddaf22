"""Paired differences between two heuristics, with intervals."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from ucbench.leaderboard.contender import Contender
from ucbench.results.metrics import SHIFT, Metric, interval_text

HEADER = ("figure", "A", "B", "A - B", "95% interval", "won-lost", "better")
_SWEEP = 6
"""So many wins and no loss are chance 1 time in 32, though one rout may widen the interval."""


@dataclass(frozen=True)
class Difference:
    """One figure of two heuristics. Lower is better.

    Attributes
    ----------
    figure, unit
        What is compared, and its unit, such as ``"seconds"``, ``"gap"`` or ``"regret"``.
    a, b, difference
        The two figures, as a board shows them, and ``a - b``.
    interval
        The paired 95% Student interval of `difference`. None for a single instance. For times it is
        stated in seconds, around the geometric mean of the two sides.
    wins, losses
        The instances on which A is better, and worse.
    better
        The side that the interval favours, or that has six wins and no loss. None also if their
        times are within 20%, or if the loser did not have its whole limit or a whole core.
    form
        How its values are formatted.
    """

    figure: str
    unit: str
    a: float
    b: float
    difference: float
    interval: tuple[float, float] | None
    wins: int
    losses: int
    better: Literal["a", "b"] | None
    form: str = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return {key: value for key, value in asdict(self).items() if key != "form"}


def difference_row(x: Difference) -> list[str]:
    """The texts under `HEADER`."""
    signed = f"+z{x.form}"
    figures = [f"{x.a:{x.form}}", f"{x.b:{x.form}}", f"{x.difference:{signed}}"]
    verdict = [f"{x.wins}-{x.losses}", (x.better or "-").upper()]
    return [x.figure, *figures, interval_text(x.interval, signed), *verdict]


def differences(a: Contender, b: Contender) -> list[Difference]:
    """Each figure, in the ranking's order. The two must have the same protocol and instances."""
    first, *rest = a.track.metrics(a.protocol)
    rows = [_difference(first, a, b)]
    is_tie = not rows[0].wins + rows[0].losses
    return rows + [_difference(x, a, b) for x in rest if is_tie or not x.after_tie]


def decisive(rows: list[Difference]) -> Difference:
    """The first figure, in the ranking's order, in which the two differ at all."""
    return next((x for x in rows if x.wins + x.losses), rows[0])


def _difference(metric: Metric, a: Contender, b: Contender) -> Difference:
    unit, samples = metric.unit, (metric.sample(a.runs), metric.sample(b.runs))
    first, second = (float(unit.unscaled(x.mean)) for x in samples)
    paired = samples[0] - samples[1]
    wins, losses = (int((sign * paired.values > unit.resolution).sum()) for sign in (-1, 1))
    better: Literal["a", "b"] | None = None
    interval = None
    if (ends := paired.interval) is not None:
        is_sweep = max(wins, losses) >= _SWEEP and min(wins, losses) == 0
        is_significant = is_sweep or ends[0] > 0 or ends[1] < 0
        is_measurable = abs(first - second) >= unit.error * min(first, second)
        if is_significant and is_measurable and abs(paired.mean) > unit.resolution:
            if paired.mean < 0 and not b.handicap:
                better = "a"
            if paired.mean > 0 and not a.handicap:
                better = "b"
        if unit.geometric:  # a ratio is stated as a difference, around the two sides' middle
            ends = 2 * np.sqrt((first + SHIFT) * (second + SHIFT)) * np.sinh(ends / 2)
        low, high = ends.clip(-metric.most, metric.most).tolist()
        interval = low, high
    figures = first, second, first - second, interval
    return Difference(metric.name, unit.name, *figures, wins, losses, better, unit.form)
