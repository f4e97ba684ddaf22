"""One measured figure, and the timing that the measurements share."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import psutil

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Figure:
    """`met` is None where there is no target."""

    what: str
    measured: str
    result: str
    target: str = ""
    met: bool | None = None


def timed(work: Callable[[], _Result], repeats: int = 1) -> tuple[float, _Result]:
    """The least wall-clock time of `repeats` calls, and the last one's result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def peak_memory(work: Callable[[], _Result], here: bool = True) -> tuple[int, _Result]:
    """The most bytes of this process and its workers, at ten samples a second, and the result.

    If none of the work is done `here`, this process is left out: it may hold earlier data.
    """
    peak, own = 0, [psutil.Process()] * here
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(work)
        while wait([job], 0.1).not_done:
            total = 0
            for process in [*own, *psutil.Process().children(recursive=True)]:
                with suppress(psutil.Error):
                    total += process.memory_info().rss
            peak = max(peak, total)
    return peak, job.result()


def duration(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.1 else f"{seconds:.3g} s"


def speed_up(what: str, ours: float, theirs: float, target: float | None = None) -> Figure:
    ratio = theirs / ours
    measured = f"{duration(ours)} against {duration(theirs)}"
    result = f"{ratio:,.0f} times faster" if ratio >= 20 else f"{ratio:.1f} times faster"
    if target is None:
        return Figure(what, measured, result)
    return Figure(what, measured, result, f"{target:,} times", ratio >= target)


def require_close(ours: float, theirs: float, tolerance: float, what: str) -> None:
    """A faster answer counts only if it is the same answer."""
    if not abs(ours - theirs) <= tolerance * abs(theirs):
        raise RuntimeError(f"{what} differ: {ours} and {theirs}")
