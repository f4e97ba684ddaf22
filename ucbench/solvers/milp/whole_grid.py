"""A grid's rows all at once, for a file: another solver cannot ask for them as it goes.

Each flow is a variable, so that a limit after an outage has only three entries.
"""

import numpy as np
from scipy import sparse

from ucbench.errors import InputError
from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers.milp.joining import Joining
from ucbench.solvers.milp.linear import Cells, LinearModel
from ucbench.solvers.system import System

MAX_ENTRIES = 20_000_000
_ENTRIES_A_LIMIT = 6  # two flows and the overflow, in both directions


def add_all_lines(joining: Joining) -> dict[str, Cells]:
    """Add every flow row that can bind. Returns the new variables, which count from their least."""
    system, model = joining.coupling.system, LinearModel(joining.solver)
    resources, factors = system.resources, system.wiring.shift_factors
    units, sources = (_placed(bus, len(system.load)) for bus in (system.unit_bus, resources.bus))
    sources = sparse.csr_array(sources.multiply(resources.supplies))
    low = sources @ resources.low - system.load
    high = sources @ resources.high - system.load + (units @ system.instance.fleet.p_max)[:, None]
    middle, swing = factors @ (low + high) / 2, abs(factors) @ (high - low) / 2
    states, line, limit = _states_at_risk(system, np.abs(middle) + swing)
    used = np.zeros((system.n_lines, 1), bool)
    used[states.indices] = True
    shift = sparse.csr_array(factors.multiply(used))
    _require_small(system, shift.nnz + _ENTRIES_A_LIMIT * len(line))

    net = _ranging(model, "net", low, high)
    supply = joining.units.power.mixed(units) + joining.injection.mixed(sources)
    model.require(supply - net, system.load, system.load)
    flow = _ranging(model, "flow", used * (middle - swing), used * (middle + swing))
    model.require(net.mixed(shift) - flow, 0.0, 0.0)

    most = np.zeros(middle.shape)
    np.maximum.at(most, line, np.abs(states @ middle) + abs(states) @ swing - limit)
    overflow = model.variables("overflow", most > 0, most)
    carried, allowed = flow.mixed(states), overflow.mixed(_placed(line, system.n_lines).T)
    for direction in (1.0, -1.0):
        model.require(direction * carried - allowed, high=limit, where=np.isfinite(limit))
    model.load(system.overflow_penalty * overflow)
    return model.blocks


def _states_at_risk(system: System, peak: Floats) -> tuple[sparse.csr_array, Ints, Floats]:
    """The states in which a line could pass its limit, if no flow is larger than `peak`.

    Returns each one's flow in terms of the normal flows, its line, and its limit by slots.
    """
    grid = system.wiring
    factors, lines = grid.outage_factors.tocoo(), np.arange(grid.n_lines)
    others = len(grid.outages) - np.isin(lines, grid.outages)
    unmoved = np.bincount(factors.row, minlength=grid.n_lines) < others  # by some outage
    plain_limit = np.where(unmoved[:, None], system.emergency_limit, np.inf)
    plain_limit = np.minimum(plain_limit, system.normal_limit)
    plain = np.flatnonzero((peak > plain_limit).any(axis=1))
    margin = (system.emergency_limit - peak).min(axis=1)
    risky = np.abs(factors.data) * peak.max(axis=1)[factors.col] > margin[factors.row]
    line = np.append(plain, factors.row[risky])
    _require_small(system, _ENTRIES_A_LIMIT * len(line))
    state = np.arange(len(line))
    entries = np.append(state, state[len(plain) :]), np.append(line, factors.col[risky])
    values = np.append(np.ones(len(line)), factors.data[risky])
    limit = np.vstack([plain_limit[plain], system.emergency_limit[factors.row[risky]]])
    return sparse.csr_array((values, entries), (len(line), grid.n_lines)), line, limit


def _require_small(system: System, entries_a_slot: int) -> None:
    if (entries := entries_a_slot * system.n_slots) > MAX_ENTRIES:
        raise InputError(
            f"this grid's flow rows would have {entries:,} entries or more, and a file may have "
            f"{MAX_ENTRIES:,}: use ucbench.Milp, which adds only the rows that it needs"
        )


def _ranging(model: LinearModel, name: str, low: Floats, high: Floats) -> Cells:
    return model.variables(name, high > low, high - low) + low


def _placed(place: Ints, n_places: int) -> sparse.csr_array:
    """Places by things: 1 where the thing is."""
    things = np.arange(len(place))
    return sparse.csr_array((np.ones(len(place)), (place, things)), (n_places, len(place)))
