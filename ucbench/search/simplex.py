"""A dual simplex method for each period's small LP, which changes thousands of times a second.

An LP is ``min sum(f[j](x[j]))`` subject to ``factors @ x == need``. Each `f` is convex and
piecewise linear on a finite range, so any prices prove a bound, and every pivot raises that bound.
A change can therefore be refused long before its cost is known.
"""

from typing import NamedTuple

import numpy as np

from ucbench.search.kernels import Array, record
from ucbench.solvers.jit import borrowing_kernel

# A column lies between `low` and `high`, and earns `price` a MW. It has filled the pieces that cost
# less than that, and so stands at the lower `edge` of the next. Only a basic one goes on into that.
# `reach` and `start` are the caller's, and are saved with the rest.
COLUMN = record("price low high reach start", "edge n_pieces")
# `rest` is the need less all columns at their edges. The `basic` columns add ``inverse @ rest``.
ROW = record("rest", "basic")

_SMALLEST_PIVOT, _FEASIBLE = 1e-7, 1e-5
_MOST_PIVOTS = 1000


class Tableaus(NamedTuple):
    """Each period's LP and basis. All but the scratch rows of `work` have periods as a first axis.

    `factors` is rows by columns, of which a period uses only its first `n_rows`. A column's pieces
    lie between its `edges`, and cost their `slopes` a MW.
    """

    factors: Array
    edges: Array
    slopes: Array
    n_rows: Array
    columns: Array
    rows: Array
    inverse: Array
    work: Array

    def copy(self) -> "Tableaus":
        """The same LPs, with bases of their own."""
        return self._replace(
            columns=self.columns.copy(), rows=self.rows.copy(), inverse=self.inverse.copy()
        )

    def solution(self) -> Array:
        """Periods by columns."""
        columns, periods = self.columns, np.arange(len(self.rows))[:, None]
        x = np.take_along_axis(self.edges, columns["edge"][..., None], axis=2)[..., 0]
        x = x.clip(columns["low"], columns["high"])
        x[periods, self.rows["basic"]] += np.einsum("tri,ti->tr", self.inverse, self.rows["rest"])
        return x


@borrowing_kernel
def copy_basis(source: Tableaus, target: Tableaus, t: int) -> None:
    """Copy all of period `t` that changes."""
    for j in range(source.columns.shape[1]):
        target.columns[t, j] = source.columns[t, j]
    for r in range(source.n_rows[t]):
        target.rows[t, r] = source.rows[t, r]
        for i in range(source.n_rows[t]):
            target.inverse[t, r, i] = source.inverse[t, r, i]


@borrowing_kernel
def at_edge(lp: Tableaus, t: int, j: int, edge: int) -> float:
    """Where an edge of column `j` lies, within the column's range."""
    column = lp.columns[t, j]
    return min(max(lp.edges[t, j, edge], column.low), column.high)


@borrowing_kernel
def priced_edge(lp: Tableaus, t: int, j: int) -> int:
    """The edge at which column `j` belongs. Pivots pass over a column that has no range."""
    column, edge = lp.columns[t, j], 0
    for r in range(lp.n_rows[t]):
        if lp.rows[t, r].basic == j:
            return column.edge
    while edge < column.n_pieces and lp.slopes[t, j, edge] < column.price:
        edge += 1
    return edge


@borrowing_kernel
def supply(lp: Tableaus, t: int, j: int, amount: float) -> None:
    """Count that column `j` has moved by this `amount`."""
    for i in range(lp.n_rows[t] if amount else 0):
        lp.rows[t, i].rest -= lp.factors[t, i, j] * amount


@borrowing_kernel
def _move(lp: Tableaus, t: int, j: int, edge: int) -> None:
    supply(lp, t, j, at_edge(lp, t, j, edge) - at_edge(lp, t, j, lp.columns[t, j].edge))
    lp.columns[t, j].edge = edge


@borrowing_kernel
def _width(lp: Tableaus, t: int, j: int, piece: int) -> float:
    return at_edge(lp, t, j, piece + 1) - at_edge(lp, t, j, piece)


@borrowing_kernel
def _leaving(lp: Tableaus, t: int) -> tuple[int, float]:
    """The row whose basic column is farthest outside its piece, by steepest edge, and how far."""
    worst, excess, score = -1, 0.0, 0.0
    for r in range(lp.n_rows[t]):
        filled = norm = 0.0
        for i in range(lp.n_rows[t]):
            filled += lp.inverse[t, r, i] * lp.rows[t, i].rest
            norm += lp.inverse[t, r, i] ** 2
        j = lp.rows[t, r].basic
        outside = filled - min(max(filled, 0.0), _width(lp, t, j, lp.columns[t, j].edge))
        if abs(outside) > _FEASIBLE and outside**2 > score * norm:
            worst, excess, score = r, outside, outside**2 / norm
    return worst, excess


@borrowing_kernel
def _step_to_next_piece(lp: Tableaus, t: int, j: int, rate: float) -> float:
    """How far prices may go before that of column `j`, moving at this `rate`, meets a slope."""
    column = lp.columns[t, j]
    piece = column.edge - (rate < 0)
    if abs(rate) < _SMALLEST_PIVOT or column.high <= column.low or not 0 <= piece < column.n_pieces:
        return np.inf
    return max((lp.slopes[t, j, piece] - column.price) / rate, 0.0)


@borrowing_kernel
def _exchange(lp: Tableaus, t: int, r: int, j: int) -> None:
    """Make column `j` the basic one of row `r`."""
    inverse, m, pivot = lp.inverse, lp.n_rows[t], 0.0
    for i in range(m):
        pivot += inverse[t, r, i] * lp.factors[t, i, j]
    for i in range(m):
        inverse[t, r, i] /= pivot
        lp.work[1, i] = lp.factors[t, i, j]
    for k in range(m):
        share = 0.0
        for i in range(m if k != r else 0):
            share += inverse[t, k, i] * lp.work[1, i]
        for i in range(m if share else 0):
            inverse[t, k, i] -= share * inverse[t, r, i]
    lp.rows[t, r].basic = j


@borrowing_kernel
def solve(lp: Tableaus, t: int, enough: float) -> float:
    """Pivot until period `t` is solved, and return by how much its bound has risen.

    Once that is `enough`, or infinite because pivots cycle, it stops and leaves the basis unfit.
    """
    rates, steps, movers, rise = lp.work[0], lp.work[1], lp.work[2], 0.0
    for _ in range(_MOST_PIVOTS):
        r, excess = _leaving(lp, t)
        if r < 0:
            return rise
        j, count = lp.rows[t, r].basic, 0
        if excess > 0:
            _move(lp, t, j, lp.columns[t, j].edge + 1)
        # Prices move so that of all basic columns only this one's changes, towards where it points.
        for j in range(len(rates)):
            rates[j] = 0.0
        for i in range(lp.n_rows[t]):
            weight = lp.inverse[t, r, i] * np.sign(excess)
            for j in range(len(rates) if weight else 0):
                rates[j] += weight * lp.factors[t, i, j]
        for j in range(len(rates)):
            steps[count], movers[count] = _step_to_next_piece(lp, t, j, rates[j]), j
            count += steps[count] < np.inf
        # The bound rises with the excess as its slope. Each piece that the prices pass is filled or
        # emptied, which takes up some of the excess. The piece that takes the last becomes basic.
        slope, step = abs(excess), 0.0
        while slope > 0:
            nearest, least = 0, np.inf
            for k in range(count):
                if steps[k] < least:
                    nearest, least = k, steps[k]
            rise, step = rise + slope * (least - step), least
            if rise >= enough:
                return rise
            j = int(movers[nearest])
            rate = rates[j]
            piece = lp.columns[t, j].edge - (rate < 0)
            slope -= abs(rate) * _width(lp, t, j, piece)
            _move(lp, t, j, piece + 1 if rate > 0 and slope > 0 else piece)
            steps[nearest] = _step_to_next_piece(lp, t, j, rate)
        for k in range(len(rates)):
            lp.columns[t, k].price += step * rates[k]
        _exchange(lp, t, r, j)
    return np.inf
