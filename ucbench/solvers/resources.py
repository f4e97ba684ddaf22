"""Whatever supplies or takes power and needs no commitment.

Every resource is a range with a price, in each slot. Renewables, shed load and surplus are no more
than that. A store is three ranges: its charge, which is negative, its discharge, and its level,
which supplies nothing. *Links* are the equations that tie those from one period to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.problem.grid_parts import Flexible
from ucbench.problem.stores import Stores
from ucbench.solvers import highs


@dataclass(frozen=True, eq=False)
class Resources:
    """The flexible injections, and then the stores' charge, discharge and level.

    Attributes
    ----------
    bus, sheds, supplies
        Each one's bus, whether it is load that is not served, and whether it is power at all.
    low, high, price
        Resources by slots. Prices carry their scenario's weight.
    flexible, charge, discharge, level
        Where each kind stands among the resources.
    links, linked
        The equations ``cells @ links == linked.ravel()``, where `cells` are the resources by slots,
        flattened. `linked` is stores by slots.
    """

    bus: Ints
    sheds: Bools
    supplies: Bools
    low: Floats
    high: Floats
    price: Floats
    flexible: slice
    charge: slice
    discharge: slice
    level: slice
    links: sparse.csr_array
    linked: Floats

    @classmethod
    def of(cls, flexibles: Sequence[Flexible], stores: Sequence[Stores], weight: Floats) -> Self:
        """From each scenario's injections and stores, and the `weight` of each slot."""
        n, k = len(flexibles[0]), len(stores[0])
        low, high, price = (by_slots(flexibles, name) for name in ("low", "high", "price"))
        zero = np.zeros((k, len(weight)))
        charge_cost, discharge_cost = (by_slots(stores, f"{x}charge_cost") for x in ("", "dis"))
        least = [low, -by_slots(stores, "max_charge"), zero, by_slots(stores, "min_level")]
        most = [high, zero, by_slots(stores, "max_discharge"), by_slots(stores, "max_level")]
        links, linked = _level_equations(stores, n)
        return cls(
            bus=np.append(flexibles[0].bus, np.tile(stores[0].bus, 3)),
            sheds=np.append(flexibles[0].sheds, np.zeros(3 * k, bool)),
            supplies=np.arange(n + 3 * k) < n + 2 * k,
            low=np.vstack(least),
            high=np.vstack(most),
            price=np.vstack([price, -charge_cost, discharge_cost, zero]) * weight,
            flexible=slice(0, n),
            charge=slice(n, n + k),
            discharge=slice(n + k, n + 2 * k),
            level=slice(n + 2 * k, n + 3 * k),
            links=links,
            linked=linked,
        )

    def __len__(self) -> int:
        return len(self.bus)

    @property
    def n_stores(self) -> int:
        """The number of stores, and so of links in a slot."""
        return len(self.linked)

    def supply(self, injection: Floats) -> Floats:
        """By slots: the power that the resources give together."""
        return injection[: self.level.start].sum(axis=0)

    def with_levels(self, injection: Floats) -> Floats:
        """`injection`, with the levels that follow from its charge and discharge."""
        injection = injection.copy()
        if self.n_stores:
            injection[self.level] = 0.0
            rest = self.linked.ravel() - injection.ravel() @ self.links
            levels = sparse.linalg.spsolve_triangular(self.links[-rest.size :].T.tocsr(), rest)
            injection[self.level] = levels.reshape(self.linked.shape)
        return injection

    def link_prices(self, margins: Floats) -> Floats:
        """Stores by slots: the links' prices at which ranges alone give the stores' best answer.

        `margins` are what a MW of each resource costs less what it earns, links aside. Any prices
        would prove a bound. These, the duals of the stores' LP, prove the highest.
        """
        solver, cost = self._stores_alone, margins[self.charge.start :].ravel()
        solver.changeColsCost(len(cost), np.arange(len(cost)), cost)
        highs.run(solver)
        return np.reshape(solver.getSolution().row_dual, self.linked.shape)

    @cached_property
    def _stores_alone(self) -> Any:
        own, linked = slice(self.charge.start, None), self.linked.ravel()
        bounds = self.low[own].ravel(), self.high[own].ravel()
        matrix = self.links[self.low[self.flexible].size :].T.tocsr()
        return highs.load(np.zeros(len(bounds[0])), bounds, matrix, (linked, linked))


def by_slots(scenarios: Sequence[Any], field: str) -> Floats:
    """Each scenario's array of that name, side by side."""
    parts = [getattr(each, field) for each in scenarios]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


def _level_equations(stores: Sequence[Stores], n_before: int) -> tuple[sparse.csr_array, Floats]:
    """A level is what is kept of the one before, less what the store injects, with its losses."""
    hours, n_periods = stores[0].period_hours, stores[0].loss.shape[1]
    kept = 1 - by_slots(stores, "loss")
    opening = np.zeros(kept.shape)
    opening[:, ::n_periods] = np.transpose([each.initial_level for each in stores])
    linked = kept * opening
    kept[:, ::n_periods] = 0.0  # a scenario does not go on from the one before it
    size, diagonal = kept.size, sparse.diags_array
    if not size:
        return sparse.csr_array((n_before * kept.shape[1], 0)), linked
    blocks = [
        sparse.csr_array((n_before * kept.shape[1], size)),
        diagonal(hours * by_slots(stores, "charge_efficiency").ravel()),
        diagonal(hours / by_slots(stores, "discharge_efficiency").ravel()),
        diagonal([np.ones(size), -kept.ravel()[1:]], offsets=[0, 1], shape=(size, size)),
    ]
    links = sparse.vstack(blocks, format="csr")
    links.eliminate_zeros()
    return links, linked
