"""The rows that join the units. All that the solvers know of them, they ask here.

Each slot has a balance row, a reserve row, a row for each store's level, and the flow rows added so
far. Rows are numbered slot by slot, so whatever is local in time is local in the rows. Each reads
``low <= supply <= high``, and a flow row's supply is the opposite of its flow.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from ucbench.problem import FlowPrices, Instance, Prices
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.solvers.flows.rows import NO_ROWS, FlowRows, bus_factors, flow_prices, names_of
from ucbench.solvers.flows.screening import broken_rows, tightened_rows
from ucbench.solvers.system import system_of
from ucbench.solvers.validity import for_each_scenario, require_valid

BALANCE, RESERVE, FIRST_LEVEL = range(3)
"""Where rows stand within their slot. Flow rows follow the levels."""

_HIGHEST_PRICE = 1e11


@dataclass(frozen=True, eq=False)
class UnitPrices:
    """What each unit is paid. All are units by periods, read-only, and means over any scenarios.

    Attributes
    ----------
    energy
        Per MW of output. On a grid, it is the energy price less what the flow rows charge.
    reserve
        Per MW of reserve.
    running
        For being on. Only a grid's tightened rows pay or charge that.
    """

    energy: Floats
    reserve: Floats
    running: Floats


class Coupling:
    """An instance's joining rows, with some of its flow rows. It never changes.

    Attributes
    ----------
    system, flows
        The instance's view, and the flow rows.
    first
        Slot `t` has the rows ``first[t]:first[t + 1]``.
    first_flow
        Where the flow rows begin within a slot.
    balance, reserve, level, flow
        The numbers of the rows of each kind. `level` is stores by slots.
    low, high
        Each row's limits.
    """

    def __init__(self, instance: Instance, flows: FlowRows | None = None) -> None:
        self.instance, self.system = instance, (system := system_of(instance))
        self.flows = flows = FlowRows.named(instance) if flows is None else flows
        slots, resources = np.arange(system.n_slots + 1), system.resources
        self.first_flow = FIRST_LEVEL + resources.n_stores
        self.first: Ints = self.first_flow * slots + np.searchsorted(flows.slot, slots)
        self.balance, self.reserve = self.first[:-1] + BALANCE, self.first[:-1] + RESERVE
        self.level: Ints = self.first[:-1] + np.arange(FIRST_LEVEL, self.first_flow)[:, None]
        self.flow: Ints = np.arange(len(flows)) + self.first_flow * (flows.slot + 1)
        self.low = self.joined(system.least, system.reserve, -flows.limit, resources.linked)
        self.high = self.joined(system.most, np.inf, np.inf, resources.linked)

    @classmethod
    def of(cls, instance: Instance, prices: Prices) -> "Coupling":
        """The coupling with the rows of `prices`, which must prove a bound."""
        require_valid(instance, prices)
        if not len(prices.flows):
            return _without_flow_rows(instance)
        names = names_of(for_each_scenario(instance, prices).flows)
        return cls(instance, FlowRows.named(instance, names))

    def __len__(self) -> int:
        return int(self.first[-1])

    def joined(
        self,
        balance: Floats | float,
        reserve: Floats | float,
        flow: Floats | float,
        level: Floats | float = 0.0,
    ) -> Floats:
        """One value a row, from the values of each kind."""
        values = np.empty(len(self))
        values[self.balance], values[self.reserve] = balance, reserve
        values[self.flow], values[self.level] = flow, level
        return values

    @cached_property
    def weight(self) -> Floats:
        """The weight of each row's scenario."""
        return self.system.slot_weight.repeat(np.diff(self.first))

    # Prices

    def vector(self, prices: Prices) -> Floats:
        """One weighted price a row. The coupling must have every row that `prices` name."""
        prices, flow = for_each_scenario(self.instance, prices), np.zeros(len(self.flows))
        if len(prices.flows):
            rows = np.searchsorted(self.flows.names, names_of(prices.flows))
            np.add.at(flow, rows, prices.flows.price)
        vector = self.joined(prices.energy.ravel(), prices.reserve.ravel(), flow)
        return self.with_best_levels(vector * self.weight)

    def with_best_levels(self, vector: Floats) -> Floats:
        """`vector`, with the prices of levels that follow from its other prices."""
        if self.level.size:
            vector = vector.copy()
            vector[self.level] = 0.0
            vector[self.level] = self.system.resources.link_prices(self.injection_margins(vector))
        return vector

    def prices(self, vector: Floats) -> Prices:
        """The certificate of a `clipped` vector. It lists only the flow rows that have a price."""
        system, own, flows = self.system, vector / self.weight, None
        if len(self.flows):
            priced = np.flatnonzero(vector[self.flow])
            flows = flow_prices(self.flows.names[priced], own[self.flow[priced]])
        reserve = own[self.reserve].clip(max=self.instance.reserve_penalty)  # against rounding
        return Prices(system.unfolded(own[self.balance]), system.unfolded(reserve), flows)

    def mean_prices(self, vector: Floats) -> Prices:
        """The weighted mean of the scenarios' `prices`: one of each kind a period."""
        if (system := self.system).n_scenarios == 1:
            return self.prices(vector)
        priced = np.flatnonzero(vector[self.flow])
        names = self.flows.names[priced]
        names["scenario"] = 0
        names, row = np.unique(names, return_inverse=True)
        flows = flow_prices(names, np.bincount(row, vector[self.flow[priced]]).astype(float))
        reserve = system.total(vector[self.reserve]).clip(max=self.instance.reserve_penalty)
        return Prices(system.total(vector[self.balance]), reserve, flows)

    def active_rows(self, vector: Floats) -> FlowPrices:
        """All the flow rows, each with its price in `vector`, which may be zero."""
        return flow_prices(self.flows.names, (vector / self.weight)[self.flow])

    def clipped(self, vector: Floats) -> Floats:
        """`vector`, brought within the limits at which prices prove a bound."""
        highest = _HIGHEST_PRICE * self.weight
        vector = np.clip(vector, np.where(np.isinf(self.high), 0.0, -highest), highest)
        vector[self.reserve] = np.minimum(vector[self.reserve], self.system.reserve_penalty)
        if len(flows := self.flows):
            total = np.bincount(flows.group, vector[self.flow])[flows.group]
            over = total > flows.penalty
            vector[self.flow[over]] *= flows.penalty[over] / total[over]
        return vector

    def unit_prices(self, vector: Floats) -> UnitPrices:
        """What each unit is paid at these prices, in each slot."""
        system, flows = self.system, self.flows
        shape = system.n_units, system.n_slots
        energy, reserve, running = vector[self.balance], vector[self.reserve], np.zeros(())
        if not self.pays_all_alike:
            energy = energy - self._charges(vector, flows.units)
            reserve = reserve * system.holds_reserve[:, None]
            running, charged = np.zeros(shape), vector[self.flow] * flows.on_factor
            np.subtract.at(running, (flows.names["unit"], flows.slot), charged)
        return UnitPrices(*(np.broadcast_to(part, shape) for part in (energy, reserve, running)))

    def mean_unit_prices(self, vector: Floats) -> UnitPrices:
        """The same by periods, as users see it."""
        return UnitPrices(*map(self.system.total, vars(self.unit_prices(vector)).values()))

    @property
    def pays_all_alike(self) -> bool:
        """Whether one unit's prices stand for those of all."""
        return not len(self.flows) and bool(self.system.holds_reserve.all())

    def injection_margins(self, vector: Floats) -> Floats:
        """Resources by slots: what a MW of each costs, less what it earns."""
        resources = self.system.resources
        earned = vector[self.balance] - self._charges(vector, self.flows.flexible)
        margins = resources.price - earned
        if resources.n_stores:
            margins[resources.level] = 0.0
            margins -= (resources.links @ vector[self.level].ravel()).reshape(margins.shape)
        return margins

    def best_injection(self, vector: Floats) -> tuple[Floats, float]:
        """The resources' best answer to these prices, and its cost less its earnings."""
        margins, resources = self.injection_margins(vector), self.system.resources
        injection = np.where(margins < 0, resources.high, resources.low)
        return injection, float(np.vdot(margins, injection))

    def bill(self, vector: Floats) -> float:
        """What the rows' requirements are worth at these prices."""
        return float(vector @ np.where(vector < 0, self.high, self.low))

    def _charges(self, vector: Floats, factors: Floats) -> Floats | float:
        """What the flow rows charge a MW from each source, as sources by slots."""
        if not (n_rows := len(self.flows)):
            return 0.0
        by_slot = self.first - self.first_flow * np.arange(len(self.first))
        shape = self.system.n_slots, n_rows
        charges = sparse.csr_array((vector[self.flow], np.arange(n_rows), by_slot), shape)
        return (charges @ factors).T

    # Supply

    def supply(self, on: np.ndarray, power: Floats, reserve: Floats, injection: Floats) -> Floats:
        """What a dispatch adds to each row."""
        flow = -self.flows.excess(on, power, injection) - self.flows.limit
        resources, level = self.system.resources, np.zeros(self.level.shape)
        if resources.n_stores:
            level = (injection.ravel() @ resources.links).reshape(level.shape)
        balance = power.sum(axis=0) + resources.supply(injection)
        return self.joined(balance, reserve.sum(axis=0), flow, level)

    @cached_property
    def power_factors(self) -> Floats:
        """Units by flow rows: what a MW of output adds to each."""
        return np.ascontiguousarray(-self.flows.units.T)

    def unit_factors(self, unit: Ints, slot: Ints) -> sparse.csr_array:
        """What a MW of output of each of these units, in its slot, adds to each row."""
        return self._factors(self.flows.units, unit, slot, np.ones(len(slot)))

    def injection_factors(self, source: Ints, slot: Ints) -> sparse.csr_array:
        """What a MW of each of these resources, in its slot, adds to each row."""
        resources = self.system.resources
        factors = self._factors(self.flows.flexible, source, slot, resources.supplies[source])
        if not resources.n_stores:
            return factors
        links = resources.links[source * self.system.n_slots + slot]
        parts = links.data, self.level.ravel()[links.indices], links.indptr
        return factors + sparse.csr_array(parts, factors.shape)

    def _factors(
        self, of_flows: Floats, source: Ints, slot: Ints, of_balance: np.ndarray
    ) -> sparse.csr_array:
        """One row for each source, with an entry for every row of its slot."""
        width = np.diff(self.first)[slot]
        first = np.append(0, np.cumsum(width))
        owner = np.repeat(np.arange(len(slot)), width)
        place = np.arange(first[-1]) - first[owner]
        row = self.first[slot[owner]] + place
        factor = np.where(place == BALANCE, of_balance[owner], 0.0)
        flow = np.flatnonzero(place >= self.first_flow)
        flow_row = row[flow] - self.first_flow * (slot[owner[flow]] + 1)
        factor[flow] = -of_flows[flow_row, source[owner[flow]]]
        return sparse.csr_array((factor, row, first), (len(slot), len(self)))

    @cached_property
    def slacks(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """Surplus, shortfall and overflow: what a MW of each adds, its cost, and its most MW.

        With these, every row is an equation: ``supply + slacks == low``. The most is more than any
        dispatch needs.
        """
        system, fleet, flows = self.system, self.instance.fleet, self.flows
        stored = system.resources.high[system.resources.discharge].sum(axis=0)
        most = 1.01 * (fleet.capacity + stored) + 1.0
        room = self.joined(most, most, 2 * flows.swing) + np.maximum(-self.low, 0.0)
        surplus = np.where(np.isinf(self.high), room, self.high - self.low)
        loose = np.flatnonzero(surplus > 0)
        soft = (system.reserve > 0) & np.isfinite(system.reserve_penalty)
        short = self.reserve[soft]
        rows = np.concatenate([loose, short, self.flow])
        n_single = len(loose) + len(short)
        first = np.concatenate([np.arange(n_single), n_single + flows.group_first, [len(rows)]])
        factor = np.append(np.full(len(loose), -1.0), np.ones(len(rows) - len(loose)))
        overflow = np.maximum.reduceat(flows.swing, flows.group_first)
        cost = np.zeros(len(loose)), system.reserve_penalty[soft], flows.penalty[flows.group_first]
        return (
            sparse.csr_array((factor, rows, first), (len(first) - 1, len(self))),
            np.concatenate(cost),
            np.concatenate([surplus[loose], self.low[short], overflow]),
        )

    # More rows

    def broken(
        self, on: np.ndarray, power: Floats, injection: Floats, tighten: bool = False
    ) -> np.ndarray:
        """The names of some rows that a dispatch breaks, and that are not here yet.

        There are none only if this coupling already counts the dispatch's whole cost. To `tighten`
        is to look also for rows that only a mix of schedules can break.
        """
        if not self.system.n_lines:
            return NO_ROWS
        names = broken_rows(self.system, self.flows, on, power, injection)
        if tighten:
            more = tightened_rows(self.system, self.flows, on, power, injection)
            names = np.concatenate([names, more])
        return names

    def extended(self, names: np.ndarray, keep: Bools | None = None) -> "Coupling":
        """The coupling with the rows `names` too, and of its own flow rows only those to `keep`."""
        if not len(names) and (keep is None or keep.all()):
            return self
        keep = np.ones(len(self.flows), bool) if keep is None else keep.copy()
        held = self.flows.holds(names)
        keep[np.searchsorted(self.flows.names, names[held])] = True
        new = FlowRows.named(self.instance, names[~held])
        return Coupling(self.instance, self.flows.changed(keep, new))

    def carried(self, values: np.ndarray, source: "Coupling", fill: float) -> np.ndarray:
        """`values`, one for each row of `source`, for these rows. A new row gets `fill`."""
        if source is self:
            return values
        flow, old = np.full(len(self.flows), fill), source.flows.holds(self.flows.names)
        flow[old] = values[source.flow[np.searchsorted(source.flows.names, self.flows.names[old])]]
        balance, reserve = values[source.balance], values[source.reserve]
        return self.joined(balance, reserve, flow, values[source.level])


@lru_cache(maxsize=8)
def _without_flow_rows(instance: Instance) -> Coupling:
    return Coupling(instance)


def unit_prices(instance: Instance, prices: Prices) -> UnitPrices:
    """What each unit is paid at `prices`. On a grid, that depends on its bus.

    Parameters
    ----------
    instance, prices
        The problem, and prices that prove a bound on it.
    """
    coupling = Coupling.of(instance, prices)
    return coupling.mean_unit_prices(coupling.vector(prices))


def bus_prices(instance: Instance, prices: Prices) -> Floats:
    """The price of a MW at each bus, as buses by periods. Without a grid there is one bus.

    With scenarios, it is their weighted mean.

    Parameters
    ----------
    instance, prices
        The problem, and prices that prove a bound on it. A tightened row counts as a plain one.
    """
    require_valid(instance, prices)
    if prices.n_scenarios > 1:
        coupling = Coupling.of(instance, prices)
        prices = coupling.mean_prices(coupling.vector(prices))
    grid, flows = system_of(instance).wiring, prices.flows
    paid = np.tile(prices.energy[:, None], grid.n_buses)
    np.subtract.at(paid, flows.period, flows.price[:, None] * bus_factors(grid, names_of(flows)))
    return paid.T
