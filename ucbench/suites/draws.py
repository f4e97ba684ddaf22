"""Random numbers that are the same, bit for bit, on every machine and NumPy version.

They come from PCG64's raw output, which NumPy keeps stable. All sums are of integers, and
floating point enters only through single operations, which IEEE 754 defines exactly.
"""

import math
from functools import cache

import numpy as np

from ucbench.problem.arrays import Floats, Ints

_LEVELS = 2**16


class Draws:
    """A seeded stream. Published instances depend on every detail of it."""

    def __init__(self, *seed: int) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(seed))

    def integers(self, low: int, high: int, n: int) -> Ints:
        """From `low` to `high`, both included."""
        return low + (self._bits.random_raw(n) % np.uint64(high - low + 1)).astype(np.int64)

    def uniform(self, low: float, high: float, n: int) -> Floats:
        return low + (high - low) * (self.integers(0, 2**53 - 1, n) / 2**53)

    def smooth(self, n: int, length: int) -> Floats:
        """Noise of variance 1 whose correlation at distance `d` is ``exp(-d² / (2 length²))``.

        White noise is convolved with a Gaussian kernel. Each white value is a sum of twelve
        uniform ones, so that the result is Gaussian but for its far tails.
        """
        kernel, scale = _kernel(length)
        uniform = self.integers(0, _LEVELS - 1, 12 * (n + len(kernel) - 1))
        white = uniform.reshape(-1, 12).sum(axis=1) - 6 * (_LEVELS - 1)
        return np.convolve(white, kernel, "valid") / scale


@cache
def _kernel(length: int) -> tuple[Ints, float]:
    """Whole weights, and the standard deviation of the sum that they give."""
    reach = range(-4 * length, 4 * length + 1)
    weights = [round(_LEVELS * math.exp(-((d / length) ** 2))) for d in reach]
    return np.array(weights, np.int64), _LEVELS * math.sqrt(sum(w * w for w in weights))


def with_noise(demand: Floats, seed: int, per_hour: int = 1) -> Floats:
    """`demand` times 1 + smooth noise (standard deviation 0.05, length 12 h), to 0.001 MW."""
    noise = Draws(1, seed).smooth(len(demand), 12 * per_hour)
    return np.round(demand * (1 + 0.05 * noise), 3)


def pick(n: int, seed: int) -> int:
    """One of 0 to ``n - 1``."""
    return int(Draws(0, seed).integers(0, n - 1, 1)[0])
