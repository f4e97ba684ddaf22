"""Which columns, resources and flow rows the master holds in each iteration."""

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.solvers.coupling import Coupling
from ucbench.solvers.flows.rows import NO_ROWS, names_of
from ucbench.solvers.master.bundle import Bundle
from ucbench.solvers.master.columns import Columns
from ucbench.solvers.master.splicing import repacked, split
from ucbench.solvers.pricing.price import Response

_PATIENCE = 4  # iterations for which an unused piece is kept
_AGEING = 6  # a long solve keeps it for one iteration more in every so many
_ROW_PATIENCE = 3  # and a flow row without a price
_IN_USE = 0.01  # the least weight of a piece that counts as used
_WORTH_ADDING = 1e-5  # the share of the slack that all the columns left out may be worth together


class Upkeep:
    """Adds what pricing and screening find, and drops what has long been idle."""

    def __init__(self, splice: bool, tighten: bool) -> None:
        self._splice, self._tighten, self._round = splice, tighten, 0
        self._wanted = NO_ROWS

    def first_bundle(self, coupling: Coupling, priced: Response, known: Columns | None) -> Bundle:
        """The bundle of one column a unit, and of any that are `known`."""
        instance = coupling.instance
        columns, injection = Columns.of(instance, priced, self._round), priced.injection
        if known:
            columns, _ = Columns.merged([columns, known])
        self._injection_used = np.full(injection.shape, -np.inf)
        resources = coupling.system.resources
        stored = slice(resources.charge.start, None)  # their levels tie them, so they always vary
        self._injection_used[stored][resources.high[stored] > resources.low[stored]] = np.inf
        self._row_used = np.zeros(len(coupling))
        pieces = split(instance, columns, self._splice)
        return Bundle(coupling, columns, pieces, injection, self._injection_used > 0)

    def want(self, names: np.ndarray) -> None:
        """Have these flow rows in the next bundle."""
        self._wanted = np.concatenate([self._wanted, names])

    def broken(self, bundle: Bundle, weights: Floats) -> np.ndarray:
        """Rows that this mix breaks, and that the bundle lacks. The next one will have them."""
        if not bundle.coupling.system.n_lines:
            return NO_ROWS
        names = bundle.coupling.broken(*bundle.mix(weights), self._tighten)
        self.want(names)
        return names

    def next_bundle(
        self,
        bundle: Bundle,
        weights: Floats,
        priced: Response,
        best: Response,
        slack: float,
        fruitless: int,
    ) -> Bundle:
        """The bundle after one whose mix had these `weights`, with the news from `priced`.

        Nothing more is dropped while the last `fruitless` iterations have brought no better bound,
        so that the same columns cannot come and go for ever.
        """
        self._round += 1
        oldest = self._round - max(_PATIENCE, fruitless + 1, self._round // _AGEING)
        coupling = self._rows(bundle, weights, priced, best, fruitless)
        columns = self._columns(bundle, weights, priced, best, slack, oldest)
        injection = best.injection
        if injection.size:
            spread = np.abs(bundle.injections(weights) - injection) > 1e-3
            moved = injection != bundle.injection
            used = spread | moved | (priced.injection != injection)
            self._injection_used[used] = self._injection_used[used].clip(min=self._round)
        pieces = split(coupling.instance, columns, self._splice)
        return Bundle(coupling, columns, pieces, injection, self._injection_used > oldest)

    def _rows(
        self, bundle: Bundle, weights: Floats, priced: Response, best: Response, fruitless: int
    ) -> Coupling:
        old = bundle.coupling
        self.broken(bundle, weights)
        if not len(old.flows) and not len(self._wanted):
            return old
        for flows in (priced.prices.flows, best.prices.flows):
            self.want(names_of(flows))
        self._row_used[old.flow[np.isin(old.flows.names, self._wanted)]] = self._round
        oldest = self._round - max(_ROW_PATIENCE, fruitless + 1)
        coupling = old.extended(self._wanted, self._row_used[old.flow] > oldest)
        self._row_used = coupling.carried(self._row_used, old, self._round)
        self._wanted = self._wanted[:0]
        return coupling

    def _columns(
        self,
        bundle: Bundle,
        weights: Floats,
        priced: Response,
        best: Response,
        slack: float,
        oldest: int,
    ) -> Columns:
        bundle = bundle.widened(names_of(priced.prices.flows))  # offered prices may have new rows
        coupling, n_pieces = bundle.coupling, bundle.n_unit_pieces
        known = bundle.unit_values(priced.vector_in(coupling))
        enters = priced.reduced_cost < known - _WORTH_ADDING * slack / len(known)
        used = np.where(weights[:n_pieces] > _IN_USE, self._round, bundle.pieces.used)
        reduced, least = bundle.reduced(best.vector_in(coupling))
        keep = (used > oldest) | (reduced <= least[bundle.block])[:n_pieces]
        new = Columns.of(coupling.instance, priced, self._round)
        return repacked(
            bundle.columns, bundle.pieces._replace(used=used), keep, weights, new, enters
        )
