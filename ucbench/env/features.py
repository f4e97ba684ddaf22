"""The observation of ``UnitCommitment-v0``: a run's state as `float32` arrays within -1 to 1.

G is the number of units and T of periods. A price or cost x is *squashed* to x / (|x| + typical).
The typical price is the median over units of the cost for a MWh of one start and a whole horizon at
full load.

demand, reserve (T)
    Shares of the fleet's capacity plus the peak of renewables.
renewables (2, T)
    Their least and most output, on the same scale.
units (G, 17)
    The `UNIT_FEATURES`. ``present`` is 0 for padding. ``p_max`` is a share of the fleet's largest,
    and the other MW are shares of the unit's own. Times are shares of T, and at most 1. Costs are
    for a MW of the unit's ``p_max``, and squashed. ``initial_output`` is -1 if none is given.
prices (2, T)
    The energy and reserve prices with the best bound, squashed.
priced, fractional, incumbent (G, T)
    The commitments of the latest iteration, which need not meet the demand, of the unregularised
    master, and of the cheapest schedule, or zeros.
gap (1)
    (cost - bound) / cost. It is at most 1, and 1 without a schedule.
progress (7)
    The `PROGRESS`: the share of ``max_steps`` used; the gap, and the master's gap to the bound, on
    the `log_scale`; three flags; and the last proposal's share of free cells.
outcome (6)
    Which of the `OUTCOMES` the step had. Given an incumbent, the solver looks only for cheaper
    schedules, so a fixing whose infeasibility is not evident is then ``not_better``.
"""

import math

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from ucbench.episode.episode import Episode
from ucbench.episode.protocol import relative_gap
from ucbench.problem import Instance
from ucbench.problem.arrays import Floats
from ucbench.solvers.start import typical_price

Array = NDArray[np.float32]
Arrays = dict[str, Array]

UNIT_FEATURES = (
    *("present", "p_min", "p_max", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit"),
    *("min_up", "min_down", "min_load_cost", "full_load_cost", "hot_start", "cold_start"),
    *("initially_on", "initial_periods", "initial_output", "must_run"),
)
PROGRESS = (
    *("steps", "log_gap", "log_master_gap", "has_incumbent", "master_feasible", "converged"),
    "last_free",
)
OUTCOMES = ("waited", "improved", "not_better", "infeasible", "repeat", "cut_short")
_LEAST_GAP = 1e-6


def observation_space(n_rows: int, n_periods: int) -> spaces.Dict:
    """The space for fleets of up to `n_rows` units."""

    def box(*shape: int, low: float = 0.0) -> spaces.Box:
        return spaces.Box(low, 1.0, shape, np.float32)

    return spaces.Dict(
        demand=box(n_periods),
        reserve=box(n_periods),
        renewables=box(2, n_periods),
        units=box(n_rows, len(UNIT_FEATURES), low=-1.0),
        prices=box(2, n_periods, low=-1.0),
        priced=box(n_rows, n_periods),
        fractional=box(n_rows, n_periods),
        incumbent=box(n_rows, n_periods),
        gap=box(1),
        progress=box(len(PROGRESS)),
        outcome=box(len(OUTCOMES)),
    )


def capped_gap(episode: Episode) -> float:
    """The gap to column generation's bound: at most 1, and 1 without a schedule."""
    return min(relative_gap(episode.upper_bound, episode.column_generation().lower_bound), 1.0)


class Encoder:
    """Makes one instance's observations. Rows past its last unit are zero."""

    def __init__(self, instance: Instance, n_rows: int) -> None:
        self._n_rows, self._price = n_rows, typical_price(instance)
        supply = (instance.fleet.capacity + instance.renewable_max.max()) or 1.0
        self._constant = {
            "demand": _shares(instance.demand / supply),
            "reserve": _shares(instance.reserve / supply),
            "renewables": _shares(
                np.stack([instance.renewable_min, instance.renewable_max]) / supply
            ),
            "units": self._padded(_unit_features(instance, self._price)),
        }

    def encode(self, episode: Episode, steps: float, outcome: str, last_free: float) -> Arrays:
        """New arrays, which depend on nothing that the clock decides."""
        solver = episode.column_generation()
        master, prices, incumbent = solver.master(), solver.best.priced.prices, episode.incumbent
        gap = capped_gap(episode)
        progress = {
            "steps": steps,
            "log_gap": log_scale(gap),
            "log_master_gap": log_scale(relative_gap(master.value, solver.lower_bound)),
            "has_incumbent": incumbent is not None,
            "master_feasible": master.feasible,
            "converged": solver.finished,
            "last_free": last_free,
        }
        on = incumbent.commitment if incumbent else np.zeros(episode.instance.shape)
        return {name: array.copy() for name, array in self._constant.items()} | {
            "prices": _squashed(np.stack([prices.energy, prices.reserve]), self._price),
            "priced": self._padded(solver.latest.commitment),
            "fractional": self._padded(master.commitment.clip(0, 1)),
            "incumbent": self._padded(on),
            "gap": _shares([gap]),
            "progress": _shares([progress[name] for name in PROGRESS]),
            "outcome": _shares([name == outcome for name in OUTCOMES]),
        }

    def _padded(self, rows: np.ndarray) -> Array:
        padded = np.zeros((self._n_rows, rows.shape[1]), np.float32)
        padded[: len(rows)] = rows
        return padded


def _unit_features(instance: Instance, price: float) -> Floats:
    fleet = instance.fleet
    size = np.where(fleet.p_max > 0, fleet.p_max, 1.0)
    columns: dict[str, ArrayLike] = {
        "present": np.ones(len(fleet)),
        "p_min": fleet.p_min / size,
        "p_max": fleet.p_max / (fleet.p_max.max() or 1.0),
        "min_load_cost": _squashed(fleet.curve_cost[:, 0] / size, price),
        "full_load_cost": _squashed(fleet.curve_cost[:, -1] / size, price),
        "hot_start": _squashed(fleet.startup_cost[:, 0] / size, price),
        "cold_start": _squashed(fleet.startup_cost[:, -1] / size, price),
        "initially_on": fleet.initially_on,
        "initial_output": np.nan_to_num(fleet.initial_output / size, nan=-1.0),
        "must_run": fleet.must_run,
    }
    for name in ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"):
        columns[name] = getattr(fleet, name) / size
    for name in ("min_up", "min_down", "initial_periods"):
        columns[name] = _shares(getattr(fleet, name) / instance.n_periods)
    return np.column_stack([columns[name] for name in UNIT_FEATURES])


def _shares(values: ArrayLike) -> Array:
    return np.asarray(values, np.float32).clip(0, 1)


def _squashed(values: Floats, typical: float) -> Array:
    """Into -1 to 1, with `typical` at a half. Unlike clipping, it keeps spikes apart."""
    return (values / (np.abs(values) + typical)).astype(np.float32)


def log_scale(gap: float) -> float:
    """1 at a gap of 100%, and a sixth less for each factor of ten.

    >>> round(log_scale(0.001), 9)
    0.5
    """
    return 1 - math.log(min(max(gap, _LEAST_GAP), 1.0)) / math.log(_LEAST_GAP)
