"""How fast the machine is, by the time of a short fixed job."""

import random
import statistics
import time
from collections import deque
from functools import cache

NOMINAL_SECONDS = 0.003
"""The job's time on the machine whose seconds are the calibrated ones. It must not change."""

_READING = 0.02  # seconds
_REMEMBERED = 10  # readings
_SIZE = 10_000
_SCANS = 8
_ABSENT = 2.0


@cache
def _numbers() -> list[float]:
    generator = random.Random(0)
    return [generator.random() for _ in range(_SIZE)]


def time_fixed_job() -> float:
    """The seconds that sorting and scanning a list takes now, as the mean of a few repeats.

    On a shared processor the sort slows less than the solvers do, and the scans slow more. It
    counts this thread's processor time, so waiting for a core or for another thread adds nothing.
    """
    numbers, repeats = _numbers(), 0
    sorted(numbers)  # which brings them into the processor's cache
    began = time.thread_time()
    while (spent := time.thread_time() - began) < _READING:
        sorted(numbers)
        for _ in range(_SCANS):
            numbers.count(_ABSENT)
        repeats += 1
    return spent / repeats


class Speedometer:
    """Pools the readings of one evaluation.

    A shared machine's speed can double from one second to the next, so one reading says little of
    the run that follows, and adds more noise to a long run than it removes. The benchmark ``copy``
    compares the methods.
    """

    def __init__(self) -> None:
        self.readings: deque[float] = deque(maxlen=_REMEMBERED)

    def read(self) -> float:
        """Take a reading, and return the calibration of the next run: the mean of the latest."""
        self.readings.append(time_fixed_job())
        return round(statistics.fmean(self.readings.copy()), 7)
