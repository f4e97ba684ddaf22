"""A metric of many runs: its mean over the instances, and the one kind of interval."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.results.records import Run

SHIFT = 1.0  # seconds, of the shifted geometric mean
TIMING_ERROR = 0.2
"""The share by which calibrated times of the same work may differ between two evaluations.

The machine's drift is common to all runs of an evaluation, so no interval over them shows it.
"""
INTERVALS = (
    "Every interval is Student's 95% interval over the instances, after any repeats have been "
    "averaged. Differences are paired by instance, and their intervals are not widened for there "
    "being several. A side is better if the interval excludes zero, or if it wins on six or more "
    f"instances and loses on none. Times within {TIMING_ERROR:.0%} of each other are not told "
    "apart."
)


@dataclass(frozen=True)
class Unit:
    """How the values of a metric are averaged, told apart and printed.

    Attributes
    ----------
    name, form
        Its name in JSON, and the format of a value.
    resolution
        Values that are nearer than this, as they are averaged, are the same.
    least
        A smaller value is noise, so ratios and logarithmic axes take it as this.
    error
        The share of a value that is not measured reliably, however many instances there are.
    geometric
        Whether values are averaged as ``log(value + SHIFT)``.
    """

    name: str
    form: str
    resolution: float = 1e-9
    least: float = 1e-9
    error: float = 0.0
    geometric: bool = False

    def scaled(self, values: Any) -> Any:
        """`values` as they are averaged."""
        return np.log(values + SHIFT) if self.geometric else values

    def unscaled(self, values: Any) -> Any:
        """The inverse of `scaled`."""
        return np.exp(values) - SHIFT if self.geometric else values


SECONDS = Unit("seconds", ".2f", resolution=1e-3, least=0.01, error=TIMING_ERROR, geometric=True)
GAP = Unit("gap", ".3%", resolution=5e-6, least=1e-5)  # reference bounds are about so exact


@dataclass(frozen=True, eq=False)
class Sample:
    """A value and a weight for each instance."""

    values: Floats
    weights: Floats

    def __sub__(self, other: Self) -> Self:
        """The paired differences. Both must be of the same instances, in the same order."""
        return replace(self, values=self.values - other.values)

    @property
    def mean(self) -> float:
        """With weights it is a ratio of two totals."""
        return float(np.average(self.values, weights=self.weights))

    @property
    def interval(self) -> Floats | None:
        """The 95% Student interval of the mean, or None for a single instance.

        A ratio of totals is linearised. A bootstrap would be too narrow for as few as ten.
        """
        from scipy.special import stdtrit

        if (n := len(self.values)) < 2:
            return None
        residuals = (self.values - self.mean) * self.weights / self.weights.mean()
        half = stdtrit(n - 1, 0.975) * residuals.std(ddof=1) / math.sqrt(n)
        return self.mean + np.array([-half, half])


@dataclass(frozen=True)
class Metric:
    """A number for each run, of which less is better.

    Attributes
    ----------
    name, title
        What it is called in a sentence, and at the head of a board's column.
    value
        A run's value, with any penalty for a run that has none of its own.
    reached
        Whether a run has a value of its own.
    weight
        A run's weight in the mean, which may depend on its instance alone.
    most
        No value is larger, so intervals end there.
    after_tie
        Whether it says anything only of two heuristics that tie in the first metric.
    """

    name: str
    title: str
    unit: Unit
    value: Callable[[Any], float]
    reached: Callable[[Any], bool] = lambda run: True
    weight: Callable[[Any], float] = lambda run: 1.0
    most: float = math.inf
    after_tie: bool = False

    def sample(self, runs: Sequence[Run]) -> Sample:
        """The mean of each instance's repeats, in the order of the fingerprints."""
        _, group = np.unique([run.fingerprint for run in runs], return_inverse=True)
        values = self.unit.scaled(np.array([self.value(run) for run in runs], float))
        weights, repeats = [self.weight(run) for run in runs], np.bincount(group)
        return Sample(np.bincount(group, values) / repeats, np.bincount(group, weights) / repeats)

    def mean(self, runs: Sequence[Run]) -> float:
        """The figure that tables show."""
        return float(self.unit.unscaled(self.sample(runs).mean))

    def interval(self, runs: Sequence[Run]) -> list[float] | None:
        """The 95% interval of `mean`, or None for a single instance."""
        ends = self.sample(runs).interval
        return None if ends is None else self.unit.unscaled(ends).clip(0, self.most).tolist()

    def by_instance(self, runs: Sequence[Run]) -> dict[str, float]:
        """The mean of each fingerprint's repeats. Infinite if none has a value of its own."""
        keys = sorted({run.fingerprint for run in runs})
        reached = {run.fingerprint for run in runs if self.reached(run)}
        means = self.unit.unscaled(self.sample(runs).values).tolist()
        return {key: x if key in reached else math.inf for key, x in zip(keys, means, strict=True)}

    def count(self, runs: Sequence[Run]) -> int:
        """How many of the runs have a value of their own."""
        return sum(map(self.reached, runs))


def interval_text(ends: Sequence[float] | None, form: str) -> str:
    """
    >>> interval_text([1, 2.5], ".1f"), interval_text(None, ".1f")
    ('1.0 to 2.5', '-')
    """
    return "-" if ends is None else f"{ends[0]:{form}} to {ends[1]:{form}}"


def listed(items: Iterable[str]) -> str:
    """
    >>> listed("abca"), listed("a")
    ('a, b and c', 'a')
    """
    *most, last = dict.fromkeys(items)
    return f"{', '.join(most)} and {last}" if most else last


def clock(runs: Iterable[Run]) -> str:
    """The name of the clock on which these runs' figures are shown."""
    calibrations = {bool(run.calibration_seconds) for run in runs if run.seconds}
    if len(calibrations) > 1:
        return "calibrated seconds (raw where a run has no calibration)"
    return "raw seconds" if calibrations == {False} else "calibrated seconds"
