"""One number for a run, and one for a heuristic's runs. Lower is better."""

from collections.abc import Sequence

import numpy as np

from ucbench.episode.protocol import Protocol
from ucbench.results.records import FAULTS, Run
from ucbench.results.tracks import track_of

GAP_SHIFT = 1e-5  # reference bounds are about this exact, so a smaller gap should count for little
NO_SCHEDULE, FAULT = 1.0, 3.0  # penalties
WORST = 2 + FAULT
"""The score of a heuristic that cannot be run: a gap of 1, 1 for failing, and a fault each time."""


def penalty(run: Run) -> float:
    """0 unless the run failed. An instance that has no schedule is not the heuristic's failure."""
    if run.status in FAULTS:
        return FAULT
    return NO_SCHEDULE if run.cost is None and run.status != "infeasible_instance" else 0.0


def run_value(run: Run, protocol: Protocol) -> float:
    """The run's gap over time on the bound track, and its time to a proof on the other."""
    return track_of(protocol).score(run, protocol)


def total_value(runs: Sequence[Run], protocol: Protocol) -> float:
    """Of runs on the bound track. It is at most 1 if none failed, and above 1 if any did."""
    gap = _geometric_mean([run_value(run, protocol) for run in runs])
    penalties = [penalty(run) for run in runs]
    return gap + (1 + float(np.mean(penalties)) if any(penalties) else 0.0)


def _geometric_mean(gaps: Sequence[float], weights: Sequence[float] | None = None) -> float:
    logs = np.log1p(np.array(gaps) / GAP_SHIFT)
    return min(float(GAP_SHIFT * np.expm1(np.average(logs, weights=weights))), max(gaps))
