"""From weights on pieces back to weights on whole columns."""

import numpy as np

from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers.jit import kernel
from ucbench.solvers.master.bundle import Bundle
from ucbench.solvers.master.columns import Cells, Columns
from ucbench.solvers.master.splicing import Pieces

_GRAINS = 2**40  # a unit's weight is counted in whole grains, so that equal sums are equal


def column_weights(bundle: Bundle, weights: Floats) -> Floats:
    """The weight of each column, where no unit has more than one block."""
    columns, pieces = bundle.columns, bundle.pieces
    whole = np.zeros(len(columns.cells))
    whole[columns.first[:-1]] = 1.0
    whole[pieces.column] = weights[: bundle.n_unit_pieces]
    return whole


def piece_weights(bundle: Bundle, whole: Floats) -> Floats:
    """A guess at the weights of the pieces, from those of their columns."""
    weights = np.zeros(len(bundle.cost))
    weights[: bundle.n_unit_pieces] = whole[bundle.pieces.column]
    return weights


def joined(bundle: Bundle, weights: Floats, least: float) -> tuple[Columns, Floats]:
    """Whole columns, and their weights, with the same mean as these weights of the pieces.

    A block's pieces with one commitment are averaged into one, which is left out if it weighs less
    than `least`. Each block's weights are then laid along the interval from 0 to 1, and a column
    takes from each block what lies at one point of it.
    """
    instance, columns, pieces = bundle.coupling.instance, bundle.columns, bundle.pieces
    n_pieces = bundle.n_unit_pieces
    weights, block, first = weights[:n_pieces], bundle.block[:n_pieces], pieces.first[:-1]
    leader = np.empty(n_pieces, np.int64)
    _find_leaders(columns.cells, pieces, leader)
    together = np.bincount(leader, weights, n_pieces)
    share = weights / np.maximum(together[leader], 1e-300)
    grains = np.where(together >= least, together * _GRAINS, 0).astype(np.int64)
    ends = np.cumsum(grains)
    ends -= (ends - grains)[first][block]
    ends = np.rint(ends / ends[pieces.first[1:] - 1][block] * _GRAINS).astype(np.int64)

    # A column is numbered by where it ends on a line that has one interval for each unit.
    whole_units = _GRAINS * np.arange(1, instance.n_units + 1)
    numbers = np.union1d((ends + _GRAINS * pieces.unit[block])[grains > 0], whole_units)
    unit = (numbers - 1) // _GRAINS
    main = columns.main[unit]
    on, power, reserve = main["on"].copy(), main["power"].copy(), main["reserve"].copy()
    points = numbers - _GRAINS * unit
    _join(columns.cells, pieces, leader, share, ends, unit, points, (on, power, reserve))
    found = Columns.costed(instance, unit, on, power, reserve, 0)
    return found, np.diff(numbers, prepend=0) / _GRAINS


@kernel
def _find_leaders(cells: Cells, pieces: Pieces, leader: Ints) -> None:
    """A piece's leader is the first of its block with the same commitment."""
    for block in range(len(pieces.unit)):
        for piece in range(pieces.first[block], pieces.first[block + 1]):
            for other in range(pieces.first[block], piece + 1):
                a, b, t = pieces.column[piece], pieces.column[other], pieces.start[block]
                while t < pieces.stop[block] and cells[a, t].on == cells[b, t].on:
                    t += 1
                if t == pieces.stop[block]:
                    leader[piece] = other
                    break


@kernel
def _join(
    cells: Cells,
    pieces: Pieces,
    leader: Ints,
    share: Floats,
    ends: Ints,
    unit: Ints,
    points: Ints,
    out: tuple[np.ndarray, Floats, Floats],
) -> None:
    on, power, reserve = out
    first_block = 0
    for column in range(len(unit)):
        while first_block < len(pieces.unit) and pieces.unit[first_block] < unit[column]:
            first_block += 1
        for block in range(first_block, len(pieces.unit)):
            if pieces.unit[block] != unit[column]:
                break
            chosen = pieces.first[block]
            while ends[chosen] < points[column]:
                chosen += 1
            for t in range(pieces.start[block], pieces.stop[block]):
                on[column, t] = cells[pieces.column[chosen], t].on
                power[column, t] = reserve[column, t] = 0.0
                for piece in range(chosen, pieces.first[block + 1]):
                    if leader[piece] == chosen:
                        power[column, t] += share[piece] * cells[pieces.column[piece], t].power
                        reserve[column, t] += share[piece] * cells[pieces.column[piece], t].reserve
