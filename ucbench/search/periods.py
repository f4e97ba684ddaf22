"""Annealing that dispatches each period by an LP of its own. See docs/architecture.md.

The estimate proposes switches generously, and the LPs judge them. Each LP has a column for every
unit, for the resources that may be used, and for each row's slack. Only ramps are left out, beyond
those of starts and stops.
"""

import numpy as np

from ucbench.problem import Instance
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.search import kernels, simplex
from ucbench.search.kernels import Array, State
from ucbench.search.simplex import COLUMN, ROW, Tableaus
from ucbench.solvers.coupling import BALANCE, FIRST_LEVEL, RESERVE
from ucbench.solvers.flows.rows import FlowRows, plain_names
from ucbench.solvers.flows.screening import broken_rows
from ucbench.solvers.jit import borrowing_kernel
from ucbench.solvers.system import system_of

_FAR = 1e7  # MW, the range of a slack
_SAME_COST = 1e-4


class PeriodDispatch:
    """The LPs of a grid with a known future and no stores, solved for the commitment of a `state`.

    Parameters
    ----------
    names
        The flow rows. Tightened ones stand for their plain rows.
    used
        Which resources have a column. The others stay at their lowest.
    """

    def __init__(self, instance: Instance, state: State, names: np.ndarray, used: Bools) -> None:
        self._instance, self._state, self._used = instance, state, np.flatnonzero(used)
        self._touched = np.zeros(instance.n_periods, bool)
        self._load(plain_names(names))

    def sweep(self, seed: Array, core: Ints, shapes: Ints, *settings: float) -> None:
        """Try switches, with the `settings` of `_sweep`, and keep the state in step."""
        _sweep(self._state, self._lp, self._saved, self._touched, seed, core, shapes, *settings)

    def solution(self) -> tuple[Floats, Floats]:
        """The output and the resources' injections, by periods."""
        x, n_units = self._lp.solution().T, self._instance.n_units
        injection = system_of(self._instance).resources.low.copy()
        injection[self._used] = x[n_units : n_units + len(self._used)]
        return x[:n_units], injection

    def add_broken_rows(self) -> bool:
        """Add some flow rows that the solution breaks, and say whether there were any."""
        system, known = system_of(self._instance), self._flows
        if not system.n_lines:
            return False
        if len(names := broken_rows(system, known, self._state.on, *self.solution())):
            self._load(np.concatenate([known.names, names]))
        return bool(len(names))

    def _load(self, names: np.ndarray) -> None:
        self._flows = FlowRows.named(self._instance, names)
        self._lp = _tableaus(self._instance, self._flows, self._used)
        self._saved = self._lp.copy()
        _solve_all(self._state, self._lp, self._saved, self._touched)


def _tableaus(instance: Instance, flows: FlowRows, used: Ints) -> Tableaus:
    """The LPs with every unit off and every slack basic, at prices of zero."""
    system, fleet, (n_units, n) = system_of(instance), instance.fleet, instance.shape
    resources, first = system.resources, np.searchsorted(flows.slot, np.arange(n + 1))
    n_rows = FIRST_LEVEL + np.diff(first)
    m, n_pieces = n_rows.max(), fleet.marginal_cost.shape[1]
    units, flexible = slice(n_units), slice(n_units, n_units + len(used))
    slacks, shape = slice(flexible.stop, None), (n, flexible.stop + m)
    flow = flows.slot, FIRST_LEVEL + np.arange(len(flows)) - first[flows.slot]

    # Output meets demand, leaves the reserve free below the units' reach, and keeps the limits.
    factors, rows = np.zeros((n, m, shape[1])), np.zeros((n, m), ROW)
    factors[:, BALANCE, : flexible.stop], factors[:, RESERVE, units] = 1.0, system.holds_reserve
    factors[(*flow, units)], factors[(*flow, flexible)] = flows.units, flows.flexible[:, used]
    factors[:, :, slacks], rows["basic"] = -np.eye(m), flexible.stop + np.arange(m)
    need, low = rows["rest"], resources.low
    need[:, BALANCE], need[:, RESERVE] = system.least - low.sum(axis=0), -system.reserve
    need[flow] = flows.limit - flows.weighed(flows.flexible, low)
    need += np.einsum("tij,jt->ti", factors[:, :, flexible], low[used])

    columns, slopes = np.zeros(shape, COLUMN), np.zeros((*shape, max(n_pieces, 3)))
    edges = np.zeros((*shape, slopes.shape[2] + 1))
    columns["n_pieces"] = np.repeat([n_pieces, 1, 3], [n_units, len(used), m])
    edges[:, units, : n_pieces + 1] = fleet.curve_output
    slopes[:, units, :n_pieces] = fleet.marginal_cost
    columns["low"][:, flexible] = edges[:, flexible, 0] = low[used].T
    columns["high"][:, flexible] = edges[:, flexible, 1] = resources.high[used].T
    slopes[:, flexible, 0] = resources.price[used].T
    columns["edge"][:, flexible] = resources.price[used].T < 0
    # A slack's middle piece is free and has no width. It is basic at first, so no price is needed.
    columns["low"][:, slacks], columns["high"][:, slacks] = -_FAR, _FAR
    edges[:, slacks, :4], columns["edge"][:, slacks] = (-_FAR, 0.0, 0.0, _FAR), 1
    below, above, dear = slopes[:, slacks, 0], slopes[:, slacks, 2], system.shed_penalty
    below[:, BALANCE], above[:, BALANCE], above[flow] = -dear, dear, flows.penalty
    above[:, RESERVE] = np.where(np.isinf(system.reserve_penalty), dear, system.reserve_penalty)

    taken = np.where(resources.price < 0, resources.high, low)[used]
    need -= np.einsum("tij,jt->ti", factors[:, :, flexible], taken)
    inverse = np.tile(-np.eye(m), (n, 1, 1))
    return Tableaus(factors, edges, slopes, n_rows, columns, rows, inverse, np.zeros((3, shape[1])))


@borrowing_kernel
def _follow(
    state: State, lp: Tableaus, saved: Tableaus, touched: Array, switch: kernels.Switch, keep: bool
) -> float:
    """How a `switch` that the state has made changes the LPs' bounds, at their present prices.

    To `keep` it is to give the LPs the new ranges. A period is saved when it is first `touched`.
    """
    g, a, b = switch
    unit, change = state.units[g], 0.0
    reserve_slack = lp.columns.shape[1] - lp.rows.shape[1] + RESERVE
    for t in range(max(a - unit.lead, 0), min(b + max(unit.lag, unit.memory), len(touched))):
        cell, column, on = state.cells[g, t], lp.columns[t, g], state.on[g, t]
        reach = cell.reach * unit.holds_reserve
        running = kernels.running_cost(state.lines, g, cell.power) - cell.price * cell.power
        # The curve's cost at zero is spared while the unit is off, so it counts with the start's.
        start = on * (cell.cost + cell.bonus - running + kernels.running_cost(state.lines, g, 0.0))
        same = column.low == cell.low and column.high == cell.high and column.reach == reach
        if same and abs(column.start - start) < _SAME_COST:
            continue
        edge, old = simplex.priced_edge(lp, t, g), simplex.at_edge(lp, t, g, column.edge)
        new = min(max(lp.edges[t, g, edge], cell.low), cell.high)
        change += start - column.start - column.price * (new - old)
        change += kernels.running_cost(state.lines, g, new)
        change -= kernels.running_cost(state.lines, g, old)
        change -= lp.columns[t, reserve_slack].price * (reach - column.reach)
        if keep:
            if not touched[t]:
                simplex.copy_basis(lp, saved, t)
            simplex.supply(lp, t, g, new - old)
            lp.rows[t, RESERVE].rest += reach - column.reach
            column.low, column.high, column.edge = cell.low, cell.high, edge
            column.reach, column.start, touched[t] = reach, start, True
    return change


@borrowing_kernel
def _solve_all(state: State, lp: Tableaus, saved: Tableaus, touched: Array) -> None:
    for g in range(len(state.units)):
        _follow(state, lp, saved, touched, (g, 0, len(touched)), True)
    for t in range(len(touched)):
        simplex.solve(lp, t, np.inf)
        touched[t] = False


@borrowing_kernel
def _sweep(
    state: State,
    lp: Tableaus,
    saved: Tableaus,
    touched: Array,
    seed: Array,
    core: Array,
    shapes: Array,
    n_tries: int,
    n_partners: int,
    temperature: float,
    cutoff: float,
    generosity: float,
    firmness: float,
) -> None:
    """As `kernels.sweep`, but the LPs have the last word.

    The estimate lets a switch through at a temperature that is higher by its `generosity`. The LPs'
    cost counts with a share of `firmness`, and the cost at the master's prices with the rest.
    """
    for k in range(n_tries):
        allowed = kernels.allowance(seed, temperature)
        bar = allowed + kernels.allowance(seed, generosity)
        alone = bar if k % 2 else -np.inf  # the estimate cannot tell which switches need a partner
        one, other, own = kernels.propose(state, seed, core, shapes, n_partners, alone, bar, cutoff)
        if one[0] == kernels.NO_UNIT:
            continue
        allowed, change = (allowed - (1 - firmness) * own) / firmness, -np.inf
        for keep in (False, True):  # the present prices refuse many, before anything is saved
            if change < allowed:
                change = 0.0
                for switch in (one, other):
                    if switch[0] != kernels.NO_UNIT:
                        change += _follow(state, lp, saved, touched, switch, keep)
        for t in range(len(touched)):
            if touched[t] and change < allowed:
                change += simplex.solve(lp, t, allowed - change)
        for t in range(len(touched)):
            if touched[t] and change >= allowed:
                simplex.copy_basis(saved, lp, t)
            touched[t] = False
        for g, a, b in (other, one):
            if g != kernels.NO_UNIT and change >= allowed:
                kernels.switch(state, g, a, b, True)
