"""The linear algebra of one interior-point step on a `Bundle`.

Eliminating the blocks leaves one symmetric system over the rows: the sum of each block's weighted
covariance. A block touches one run of rows, so short blocks give a banded matrix. The few long ones
would fill it, so with `low_rank` they are kept apart, as a correction of low rank. Most of those
are too weak to matter. They are left out, and conjugate gradients make up for them.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dsyrk, dtbsv
from scipy.linalg.lapack import dpbtrf, dpotrf, dpotrs, dpttrf, dpttrs

from ucbench.problem.arrays import Floats, Ints
from ucbench.solvers.jit import kernel
from ucbench.solvers.master.splicing import heaviest

_BATCH = 4  # rank-one terms that are added to the matrix in one pass over it
_BANDED_COST, _LOOP_COST = 2.0, 3.0  # an operation's time, against one of a dense factorisation
_STRONG_SHARE = 0.3  # about so many of the long terms are not
_MOST_REFINEMENTS = 20
_Index = np.uint64  # unsigned indices need no check for wrapping, so their loops are vectorised


class Newton:
    """The system for one bundle. `factorise` it at each point, and then `solve` it."""

    def __init__(
        self, supply: sparse.csr_array, first: Ints, low_rank: bool = True, dense: bool = False
    ) -> None:
        self._supply, self._first, n = supply, first, supply.shape[1]
        widths = np.diff(supply.indptr)
        self._band = band = n if dense else _quickest_band(widths, n, low_rank)
        # Entry (i, j) of the lower triangle is at ``j * stride + i - j``, in either layout.
        self._stride = band if band < n else n + 1
        self._matrix = np.empty(n * self._stride)
        self._room = np.empty((int((widths > band).sum()), n))
        self.supply = supply
        if len(self._room):
            self.supply = supply.copy()
            self.supply.eliminate_zeros()
        self._totals = self.supply.T

    def factorise(self, scale: Floats, diagonal: Floats, less: Floats | None = None) -> bool:
        """Factorise for these weights of the pieces. Returns whether that worked.

        A dense system may have the symmetric matrix `less` taken off it first.
        """
        supply, matrix, n = self._supply, self._matrix, len(diagonal)
        self._scale, self._diagonal = scale, diagonal
        matrix.fill(0.0)
        pieces = supply.data, supply.indices, supply.indptr, self._first
        layout = self._band, self._stride
        n_long = _add_covariances(*pieces, scale, 1 / diagonal, layout, matrix, self._room)
        matrix[:: self._stride] += diagonal + 1e-13 * matrix[:: self._stride]
        if self._band == n:
            square = matrix[: n * n].reshape(n, n).T
            if less is not None:
                square -= less.T
            self._factor, failed = dpotrf(square, lower=1, overwrite_a=1, clean=0)
            return not failed
        self._factor, failed = dpbtrf(matrix.reshape(n, -1).T, lower=1, overwrite_ab=1)
        self._long = long = self._room[:n_long].T.copy()
        if n_long and not failed:  # the system is now ``L (I + long long') L'``
            divide_by_band(self._factor.T, long)
            inner = dsyrk(1.0, long.T, lower=1) + np.eye(n_long)
            self._inner, failed = dpotrf(inner, lower=1, overwrite_a=1)
        return not failed

    def solve(self, right: Floats, allowed: float = 0.0) -> Floats:
        """The solution for this right-hand side.

        The squares of what it leaves of `right`, over the diagonal, may sum to `allowed`.
        """
        if self._band == len(right):
            return dpotrs(self._factor, right, lower=1)[0]
        if not len(self._room):
            return self._solve_banded(right)
        found, direction, before = np.zeros(len(right)), np.zeros(len(right)), np.inf
        for _ in range(_MOST_REFINEMENTS):
            nearly = self._solve_banded(right)
            if not (size := float(right @ nearly)) > 0:
                break
            direction, before = nearly + size / before * direction, size
            change = self._totals @ centred(self._first, self._scale, self.supply @ direction)
            change += self._diagonal * direction
            length = size / (direction @ change)
            found, right = found + length * direction, right - length * change
            if right @ (right / self._diagonal) <= allowed:
                break
        return found

    def _solve_banded(self, right: Floats) -> Floats:
        half = dtbsv(self._band - 1, self._factor, right, lower=1)
        if self._long.size:  # by the Woodbury identity
            half -= self._long @ dpotrs(self._inner, half @ self._long, lower=1)[0]
        return dtbsv(self._band - 1, self._factor, half, lower=1, trans=1)


class WithoutLevels:
    """`Newton` for a short horizon, with the rows of stores' `levels` eliminated first.

    They can be most of the rows. But only stores' ranges touch them, so among themselves, taken
    store by store, they are tridiagonal.
    """

    def __init__(self, supply: sparse.csr_array, first: Ints, levels: Ints) -> None:
        self.supply = supply
        self._levels, self._others = levels, np.setdiff1d(np.arange(supply.shape[1]), levels)
        of_levels, of_others = supply[:, levels], supply[:, self._others]
        self._rest = Newton(of_others, first, dense=True)
        # Each range is the second piece of a block of two. It is in one level's row or in the next
        # as well, and only one that is in a single such row has a part in the other rows.
        self._ranges = np.flatnonzero(abs(of_levels).sum(axis=1))
        own = of_levels[self._ranges]
        self._squares, self._products = (own * own).T.tocsr(), (own[:, :-1] * own[:, 1:]).T.tocsr()
        self._own, self._supplied = own.T.tocsr(), of_others[self._ranges]

    def factorise(self, scale: Floats, diagonal: Floats) -> bool:
        """As `Newton.factorise`."""
        variance = 1 / (1 / scale[self._ranges] + 1 / scale[self._ranges - 1])
        main = (self._squares @ variance) * (1 + 1e-13) + diagonal[self._levels]
        *self._factor, failed = dpttrf(main, self._products @ variance)
        weighted = self._own.copy()
        weighted.data *= variance[weighted.indices]
        self._cross = weighted @ self._supplied
        less = self._cross.T @ self._divide(self._cross.toarray(order="F"))
        return not failed and self._rest.factorise(scale, diagonal[self._others], less)

    def solve(self, right: Floats, allowed: float = 0.0) -> Floats:
        """As `Newton.solve`, but exact."""
        found, own = np.empty(len(right)), right[self._levels]
        others = self._rest.solve(right[self._others] - self._divide(own) @ self._cross)
        found[self._others], found[self._levels] = others, self._divide(own - self._cross @ others)
        return found

    def _divide(self, right: Floats) -> Floats:
        return dpttrs(*self._factor, right)[0]


def _quickest_band(widths: np.ndarray, n: int, low_rank: bool) -> int:
    """The widest piece to put in the band, by a count of operations. `n` stands for dense."""
    band = np.arange(n + 1.0)
    count = np.bincount(widths, minlength=n + 1)
    n_long = _STRONG_SHARE * (len(widths) - np.cumsum(count))
    work = _LOOP_COST * np.cumsum(count * band**2)
    work[n] += n**3 / 3
    work[:n] += (n * band * (_BANDED_COST * band + _LOOP_COST * n_long) + n * n_long**2)[:n]
    work[:n] += n_long[:n] ** 3 / 3
    if not low_rank:
        work[n_long > 0] = np.inf
    return 1 + int(work[1:].argmin())


@kernel
def divide_by_band(factor: Floats, columns: Floats) -> None:
    """Solve ``L x = columns`` in place. ``factor[j, k]`` is the entry ``(j + k, j)`` of `L`."""
    n, n_columns = columns.shape
    for j in range(n):
        for c in range(n_columns):
            columns[j, c] /= factor[j, 0]
        for k in range(1, min(factor.shape[1], n - j)):
            entry, i = factor[j, k], _Index(j + k)
            if entry != 0.0:
                for c in range(n_columns):
                    columns[i, c] -= entry * columns[j, c]


@kernel
def centred(first: Ints, scale: Floats, values: Floats) -> Floats:
    """``scale * (values - mean)``, with the `scale`-weighted mean of each block.

    Values are measured from the heaviest piece's, whose huge scale would magnify any rounding.
    """
    out = np.empty(len(values))
    for block in range(len(first) - 1):
        low, high = first[block], first[block + 1]
        origin, total, moment = values[heaviest(scale, low, high)], 0.0, 0.0
        for i in range(low, high):
            total += scale[i]
            moment += scale[i] * (values[i] - origin)
        for i in range(low, high):
            out[i] = scale[i] * ((values[i] - origin) - moment / total)
    return out


@kernel
def _add_covariances(
    values: Floats,
    rows: np.ndarray,
    offset: np.ndarray,
    first: Ints,
    scale: Floats,
    strength: Floats,
    layout: tuple[int, int],
    matrix: Floats,
    long: Floats,
) -> int:
    """By Welford's recurrence, each piece after a block's first adds one rank-one term.

    Terms within the band go into the matrix in batches, which neighbouring blocks with the same
    rows share. A wider one becomes a row of `long`, if its squares times `strength` sum to over 1.
    Returns how many did.
    """
    band, stride = layout
    mean, terms = np.empty(len(strength)), np.empty((_BATCH, len(strength)))
    n_terms = n_long = row = width = 0
    for block in range(len(first) - 1):
        low, high = first[block], first[block + 1]
        block_row, block_width = rows[offset[low + 1]], offset[low + 2] - offset[low + 1]
        if n_terms and (block_row != row or block_width != width):
            _add_terms(terms, n_terms, width, matrix, row * stride, stride)
            n_terms = 0
        row, width, total = block_row, block_width, scale[low]
        for k in range(width):
            mean[k] = 0.0
        for piece in range(low + 1, high):
            share = scale[piece] / (total + scale[piece])
            root, entry = np.sqrt(share * total), _Index(offset[piece])
            for k in range(_Index(width)):
                step = values[entry + k] - mean[k]
                terms[n_terms, k] = root * step
                mean[k] += share * step
            total += scale[piece]
            if width > band:
                n_long += _keep_if_strong(terms[n_terms, :width], strength, row, long[n_long])
            else:
                n_terms += 1
            if n_terms == _BATCH:
                _add_terms(terms, n_terms, width, matrix, row * stride, stride)
                n_terms = 0
    if n_terms:
        _add_terms(terms, n_terms, width, matrix, row * stride, stride)
    return n_long


@kernel
def _keep_if_strong(term: Floats, strength: Floats, row: int, place: Floats) -> bool:
    total = 0.0
    for i in range(len(term)):
        total += term[i] * term[i] * strength[_Index(row + i)]
    if total > 1:
        for i in range(len(place)):
            place[i] = term[i - row] if row <= i < row + len(term) else 0.0
    return total > 1


@kernel
def _add_terms(
    terms: Floats, n_terms: int, width: int, matrix: Floats, corner: int, stride: int
) -> None:
    """Add the lower triangle of ``terms.T @ terms``, from the diagonal entry at `corner`."""
    for unused in range(n_terms, _BATCH):
        for k in range(width):
            terms[unused, k] = 0.0
    for j in range(width):
        a, b, c, d = terms[0, j], terms[1, j], terms[2, j], terms[3, j]
        if a == 0.0 and b == 0.0 and c == 0.0 and d == 0.0:
            continue
        column = _Index(corner + j * stride - j)
        for i in range(_Index(j), _Index(width)):
            matrix[column + i] += (a * terms[0, i] + b * terms[1, i]) + (
                c * terms[2, i] + d * terms[3, i]
            )
