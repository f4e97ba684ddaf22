"""The part of the annealer's state that every estimate shares: the units' rules and costs."""

import numpy as np

from ucbench.problem import FREE, Instance
from ucbench.problem.arrays import Commitment, Floats
from ucbench.search import kernels
from ucbench.search.cuts import MOST_CUTS
from ucbench.search.dispatching import has_merit_order, is_plain
from ucbench.search.kernels import BAND, CELL, PERIOD, RUNG, STORE, UNIT, Array, State
from ucbench.solvers.envelope import Envelope, envelope
from ucbench.solvers.rules import startup_table, unit_rules
from ucbench.solvers.system import system_of


def blank_state(instance: Instance, full: Envelope, on: Commitment, longest: int) -> State:
    """A state at `on`, with no prices and no cost of rebalancing. `full` has the most cells on."""
    fleet, (n_units, n) = instance.fleet, instance.shape
    intercepts = fleet.curve_cost[:, :-1] - fleet.marginal_cost * fleet.curve_output[:, :-1]
    starts = startup_table(instance).copy()  # to Numba, a read-only array is another type
    cells = np.zeros(instance.shape, CELL)
    cells["floor"], cells["ceiling"] = full.low, full.high
    units = _unit_records(instance, full, starts, longest)
    units["has_locks"] = (instance.fixed != FREE).any(axis=1)
    n_cuts = 0 if is_plain(instance) else MOST_CUTS
    return State(
        units=units,
        lines=np.stack([intercepts, fleet.marginal_cost], axis=2),
        starts=starts,
        locked=np.ascontiguousarray((instance.fixed != FREE) | (full.commitment == 0)),
        on=on,
        cells=cells,
        periods=np.zeros(n, PERIOD),
        congestion=kernels.Congestion(np.zeros((n_units, n, 0)), np.zeros((n, 0))),
        cuts=kernels.Cuts(
            factor=np.zeros((n_units, n, n_cuts)),
            violation=np.zeros((1 if instance.stores else n, n_cuts)),
            relief=np.zeros(n_cuts),
        ),
        ladder=kernels.Ladder(
            offers=np.zeros((n_units, n, 0)),
            rungs=np.zeros((n, 0), RUNG),
            tables=np.zeros((n, 0, 0)),
            stores=np.zeros(0, STORE),
            bands=np.zeros(0, BAND),
            levels=np.zeros((0, 0)),
        ),
        extras=() if has_merit_order(instance) else (True,),
    )


def compile_kernels(instance: Instance) -> None:
    """Call each kernel once. This needs no prices, so it need not wait for the solvers' kernels."""
    full, seed = envelope(instance, np.ones(instance.shape)), np.zeros(1, np.uint64)
    state = blank_state(instance, full, full.commitment.copy(), instance.n_periods)
    kernels.score_all(state)
    kernels.fill_switch_costs(state, seed, 0, 0, np.zeros(instance.shape))
    kernels.sweep(
        state, seed, np.zeros((1, 1), np.int64), np.zeros((2, 1), np.int64), 0, 0, 0.0, 0.0
    )


def _unit_records(instance: Instance, full: Envelope, starts: Floats, longest: int) -> Array:
    """Each unit's rules, and how far the effects of a switch go."""
    rules, n = unit_rules(instance), instance.n_periods
    units = np.zeros(instance.n_units, UNIT)
    for name in set(UNIT.names or ()) & set(rules.dtype.names or ()):
        units[name] = rules[name]
    units["initial_output"] = np.where(
        np.isnan(rules["initial_output"]), rules["p_max"], rules["initial_output"]
    )
    units["holds_reserve"] = system_of(instance).holds_reserve
    idle = envelope(instance, np.zeros(instance.shape))
    units["first_free"] = (full.commitment == idle.commitment).cumprod(axis=1).sum(axis=1)
    # A unit that cannot stop may yet be off from the outset, which no minimum time expresses.
    units["first_free"][rules["initially_on"] & (rules["last_output"] < rules["p_min"])] = n

    def periods_to_full_output(limit: str, ramp: str) -> Floats:
        steps = np.ceil((rules["p_max"] - rules[limit]) / np.maximum(rules[ramp], 1e-9))
        return np.clip(steps, 1, n)

    units["lead"] = periods_to_full_output("last_output", "ramp_down")
    units["lag"] = periods_to_full_output("first_output", "ramp_up")
    units["lag"] += rules["reach_ramp"] < rules["p_max"]  # reach follows the previous output
    varies = np.ptp(starts[:, :, 1], axis=1) > 0
    units["memory"] = np.where(varies, np.minimum(starts[:, :, 0].max(axis=1), n) + 1, 0)
    units["longest"] = longest
    farthest = longest + units["min_up"] + units["min_down"] + units["first_free"] + 1
    units["sight"] = np.maximum.reduce([farthest, units["lag"], units["memory"]])
    return units
