"""One iteration's master problem in terms of whole columns, as heuristics see it."""

from functools import cached_property

import numpy as np

from ucbench.problem.arrays import Floats
from ucbench.solvers.master.bundle import Bundle
from ucbench.solvers.master.columns import Columns
from ucbench.solvers.master.pool import Pool
from ucbench.solvers.master.proximal import Trial
from ucbench.solvers.master.solutions import Master, Proximal
from ucbench.solvers.master.splicing import split
from ucbench.solvers.master.unsplicing import column_weights, joined, piece_weights
from ucbench.solvers.master.vertex import Vertex, solve_vertex

_NEGLIGIBLE = 1e-3  # the least weight of a commitment in the regularised master's mix


class PoolView:
    """The pool and the regularised master's solution, each built when it is first read.

    Where columns are `spliced`, the pool also gets the joined columns that the mix of `trial`
    needs, and that of `final` if column generation has ended on it.
    """

    def __init__(self, bundle: Bundle, spliced: bool, trial: Trial, final: Vertex | None) -> None:
        self._bundle, self._spliced, self._trial, self._final = bundle, spliced, trial, final

    @cached_property
    def _whole(self) -> tuple[Columns, list[Floats]]:
        """The pool's columns, and their weights in each mix."""
        bundle = self._bundle
        if not self._spliced:
            return bundle.columns, [column_weights(bundle, self._trial.weights)]
        parts = [joined(bundle, self._trial.weights, _NEGLIGIBLE)]
        if self._final:
            parts.append(joined(bundle, self._final.weights, 1e-9))
        columns, places = Columns.merged([*(part for part, _ in parts), bundle.columns])
        n_columns = len(columns.cells)
        return columns, [
            np.bincount(place, weights, n_columns).astype(float)
            for place, (_, weights) in zip(places, parts, strict=False)
        ]

    @cached_property
    def pool(self) -> Pool:
        """The columns."""
        return Pool._of(self._bundle.coupling.instance, self._whole[0])

    @cached_property
    def proximal(self) -> Proximal:
        """The regularised master's solution."""
        bundle, trial = self._bundle, self._trial
        prices, weights = bundle.coupling.prices(trial.prices), self._whole[1][0]
        injection = bundle.coupling.system.shown(bundle.injections(trial.weights))
        return Proximal(prices, trial.value, weights, injection)

    def master(self, vertex: Vertex) -> Master:
        """The master that `vertex` stands for. Of spliced columns, it must be the final one."""
        if self._spliced:
            return _master(self._bundle, vertex, self._whole[1][1])
        return _master(self._bundle, vertex, column_weights(self._bundle, vertex.weights))

    def master_of_pool(self, penalty: float) -> Master:
        """The cheapest mix of the pool's columns, each taken whole."""
        columns, (weights, *_) = self._whole
        spliced = self._bundle
        bundle = spliced.over(columns, split(spliced.coupling.instance, columns, splice=False))
        guess = piece_weights(bundle, weights)
        guess[bundle.n_unit_pieces :] = self._trial.weights[spliced.n_unit_pieces :]
        vertex = solve_vertex(bundle, guess, penalty)
        return _master(bundle, vertex, column_weights(bundle, vertex.weights))


def _master(bundle: Bundle, vertex: Vertex, weights: Floats) -> Master:
    coupling, mix = bundle.coupling, bundle.mix(vertex.weights)
    return Master(
        np.round(mix.on, 9) + 0.0,  # without negative zeros
        mix.power,
        weights,
        coupling.prices(coupling.clipped(vertex.prices)),
        vertex.value,
        vertex.feasible,
        coupling.system.shown(mix.injection),
    )
