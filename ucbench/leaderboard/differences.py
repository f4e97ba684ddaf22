"""Paired differences between two heuristics, with intervals."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from ucbench.display.table import share
from ucbench.leaderboard.contender import Contender
from ucbench.problem.arrays import Floats
from ucbench.results.metrics import SHIFT, checkpoint_gaps, final_gaps, penalised_times

HEADER = ("figure", "A", "B", "A - B", "95% interval", "won-lost", "better")
_SAME_GAP = 5e-6  # reference bounds are converged to about this
_SAME_TIME = 1e-3  # on the scale of log(seconds + 1)


@dataclass(frozen=True)
class Difference:
    """One figure of two heuristics. Lower is better.

    Attributes
    ----------
    figure, unit
        What is compared, and whether it is in ``"seconds"`` or a ``"gap"``.
    a, b, difference
        The shifted geometric means of seconds, or the mean gaps; and ``a - b``.
    interval
        The paired 95% Student interval of `difference`. None for a single instance.
    wins, losses
        The instances on which A is better, and worse.
    better
        None where the two cannot be told apart.
    """

    figure: str
    unit: Literal["seconds", "gap"]
    a: float
    b: float
    difference: float
    interval: tuple[float, float] | None
    wins: int
    losses: int
    better: Literal["a", "b"] | None


def difference_row(x: Difference) -> list[str]:
    """The texts under `HEADER`."""
    form = ".2f" if x.unit == "seconds" else ".3%"
    interval = "-" if x.interval is None else " to ".join(f"{end:+z{form}}" for end in x.interval)
    figures = [f"{x.a:{form}}", f"{x.b:{form}}", f"{x.difference:+z{form}}", interval]
    return [x.figure, *figures, f"{x.wins}-{x.losses}", (x.better or "-").upper()]


def differences(a: Contender, b: Contender) -> list[Difference]:
    """Each figure, in the ranking's order. The two must have the same protocol and instances."""
    protocol, limit = a.protocol, a.protocol.time_limit
    rows = []
    for tolerance in reversed(protocol.tolerances):
        logs = (
            _by_instance(x, np.log(penalised_times(x.calibrated, tolerance, limit) + SHIFT))
            for x in (a, b)
        )
        rows.append(_of_times(f"time to {share(tolerance)}", limit, *logs))
    for seconds in reversed(protocol.checkpoints):
        gaps = (_by_instance(x, checkpoint_gaps(x.calibrated, seconds)) for x in (a, b))
        rows.append(_of_gaps(f"gap at {seconds:g} s", *gaps))
    # Only after a tie, since a run that is solved stops, whatever its gap.
    if protocol.track == "tolerance" and not rows[0].wins + rows[0].losses:
        finals = (_by_instance(x, final_gaps(x.calibrated)) for x in (a, b))
        rows.append(_of_gaps("final gap", *finals))
    return rows


def decisive(rows: list[Difference]) -> Difference:
    """The first figure, in the ranking's order, in which the two differ at all."""
    return next((x for x in rows if x.wins + x.losses), rows[0])


def _by_instance(each: Contender, values: Floats) -> Floats:
    """The mean over each instance's repeats, in the order of the fingerprints."""
    _, group = np.unique([run.fingerprint for run in each.runs], return_inverse=True)
    return np.bincount(group, values) / np.bincount(group)


def _of_gaps(figure: str, a: Floats, b: Floats) -> Difference:
    ends = _interval(a - b)
    return _difference(figure, "gap", a.mean(), b.mean(), np.clip(ends, -1, 1), a - b, _SAME_GAP)


def _of_times(figure: str, limit: float, a: Floats, b: Floats) -> Difference:
    """`a` and `b` are logarithms. The interval is found there, and stated in seconds."""
    middle = np.exp((a.mean() + b.mean()) / 2)
    ends = np.clip(2 * middle * np.sinh(_interval(a - b) / 2), -limit, limit)
    means = np.exp([a.mean(), b.mean()]) - SHIFT
    return _difference(figure, "seconds", means[0], means[1], ends, a - b, _SAME_TIME)


def _interval(paired: Floats) -> Floats:
    """Empty for a single value. A bootstrap would be too narrow for as few as ten."""
    if (n := len(paired)) < 2:
        return np.empty(0)
    half = stdtrit(n - 1, 0.975) * paired.std(ddof=1) / np.sqrt(n)
    return paired.mean() + np.array([-half, half])


def _difference(
    figure: str,
    unit: Literal["seconds", "gap"],
    a: float,
    b: float,
    ends: Floats,
    paired: Floats,
    same: float,
) -> Difference:
    better: Literal["a", "b"] | None = None
    if len(ends) and abs(paired.mean()) > same:
        better = "a" if ends[1] < 0 else "b" if ends[0] > 0 else None
    interval = (float(ends[0]), float(ends[1])) if len(ends) else None
    wins, losses = int((paired < -same).sum()), int((paired > same).sum())
    return Difference(
        figure, unit, float(a), float(b), float(a - b), interval, wins, losses, better
    )
