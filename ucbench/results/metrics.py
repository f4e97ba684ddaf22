"""The figures that sum up many runs."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ucbench.episode.protocol import Protocol
from ucbench.problem.arrays import Floats
from ucbench.results.records import Run, label
from ucbench.results.traces import calibrated, capped_gap

SHIFT = 1.0  # seconds, of the shifted geometric mean
COUNTING = "A run counts as the limit if unsolved, and as a gap of 100% without a schedule."
"""The rule of every figure that a person reads."""

_RESAMPLES = 2000


def shifted_geometric_mean(seconds: Any, axis: int | None = None) -> Any:
    """A mean that neither very short nor very long runs dominate.

    >>> float(shifted_geometric_mean([1.0, 7.0]).round(9))
    3.0
    """
    return np.exp(np.log(np.asarray(seconds) + SHIFT).mean(axis=axis)) - SHIFT


def bootstrap_interval(
    values: Floats, instances: Sequence[str], statistic: Callable[..., Any] = np.mean
) -> list[float] | None:
    """A 95% percentile interval from resampling instances, each with all its repeats.

    `statistic` is the mean, or the shifted geometric mean. None for a single instance.
    """
    names, group = np.unique(instances, return_inverse=True)
    if len(names) < 2:
        return None
    each = np.array([statistic(values[group == k]) for k in range(len(names))])
    draws = np.random.RandomState(0).randint(len(each), size=(_RESAMPLES, len(each)))
    return np.percentile(statistic(each[draws], axis=1), [2.5, 97.5]).tolist()


def penalised_times(runs: Sequence[Run], tolerance: float, time_limit: float) -> Floats:
    """Each run's time to the tolerance, with the limit for a run that never got there."""
    times = (run.time_to_tolerance.get(label(tolerance)) for run in runs)
    return np.array([time_limit if seconds is None else seconds for seconds in times])


def checkpoint_gaps(runs: Sequence[Run], checkpoint: float) -> Floats:
    """Each run's gap to the reference bound at the checkpoint."""
    return np.array([capped_gap(x.cost_at.get(label(checkpoint)), x.lower_bound) for x in runs])


def final_gaps(runs: Sequence[Run]) -> Floats:
    """Each run's gap at its end."""
    return np.array([capped_gap(run.cost, run.lower_bound) for run in runs])


def clock(runs: Iterable[Run]) -> str:
    """The name of the clock on which these runs' figures are shown."""
    calibrations = {bool(run.calibration_seconds) for run in runs if run.seconds}
    if len(calibrations) > 1:
        return "calibrated seconds (raw where a run has no calibration)"
    return "raw seconds" if calibrations == {False} else "calibrated seconds"


def on_the_clock(summary: dict[str, Any]) -> dict[str, Any]:
    """The part of a summary that is shown and ranked: the calibrated one, if there is one."""
    return summary.get("calibrated", summary)


def summarise(runs: Sequence[Run], protocol: Protocol) -> dict[str, Any]:
    """The figures of one track's runs, as docs/results.md describes them."""
    summary = _figures(runs, protocol)
    if any(run.calibration_seconds for run in runs):
        summary["calibrated"] = _figures([calibrated(x, protocol) for x in runs], protocol)
    return summary


def _figures(runs: Sequence[Run], protocol: Protocol) -> dict[str, Any]:
    gaps = [run.gap for run in runs if run.gap is not None]
    summary: dict[str, Any] = {
        "runs": len(runs),
        "statuses": dict(Counter(run.status for run in runs)),
        "certified": all(run.certified for run in runs),
        "mean_gap": _mean(gaps),
        "counted_gap": _mean(final_gaps(runs)),
    }
    if protocol.track == "tolerance":
        rows = {label(x): _tolerance_row(runs, x, protocol.time_limit) for x in protocol.tolerances}
        return summary | {"tolerances": rows}
    limit = protocol.time_limit  # the integral of a run without a reference, as without a schedule
    integrals = np.array([limit if x.primal_integral is None else x.primal_integral for x in runs])
    return summary | {
        "checkpoints": {label(t): _checkpoint_row(runs, t) for t in protocol.checkpoints},
        "primal_integral": float(integrals.mean()),
        "primal_integral_interval": bootstrap_interval(integrals, [x.instance for x in runs]),
    }


def _tolerance_row(runs: Sequence[Run], tolerance: float, time_limit: float) -> dict[str, Any]:
    times, names = penalised_times(runs, tolerance, time_limit), [run.instance for run in runs]
    needed = [run.iterations_to_tolerance.get(label(tolerance)) for run in runs]
    return {
        "solved": sum(run.time_to_tolerance.get(label(tolerance)) is not None for run in runs),
        "mean_seconds": float(times.mean()),
        "shifted_geometric_mean": float(shifted_geometric_mean(times)),
        "interval": bootstrap_interval(times, names, shifted_geometric_mean),
        "mean_iterations": _mean(
            [run.iterations if n is None else n for run, n in zip(runs, needed, strict=True)]
        ),
    }


def _checkpoint_row(runs: Sequence[Run], checkpoint: float) -> dict[str, Any]:
    found = [run for run in runs if run.cost_at.get(label(checkpoint)) is not None]
    gaps, counted = checkpoint_gaps(found, checkpoint), checkpoint_gaps(runs, checkpoint)
    return {
        "found": len(found),
        "mean_gap": _mean(gaps),
        "interval": bootstrap_interval(gaps, [run.instance for run in found]),
        "counted_gap": _mean(counted),
        "counted_interval": bootstrap_interval(counted, [run.instance for run in runs]),
    }


def _mean(values: Any) -> float | None:
    return float(np.mean(values)) if len(values) else None
