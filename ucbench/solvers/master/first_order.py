"""A first-order method for LPs in which every scenario has the same matrix.

    minimise  cost·x  over  low <= x <= high,  with  matrix x >= need  or  == need

Shared columns and rows exist once, and the others once for each scenario. The method is the
primal-dual hybrid gradient, reflected, anchored as by Halpern, and restarted. A step only
multiplies by the matrix, for all scenarios at once. See docs/architecture.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.solvers.jit import kernel

_REAL = np.float32  # prices only guide the exact pricing, and half the bytes take half the time
_LANES = 8  # scenarios are padded to a multiple of this, so that loops over them are whole vectors
_BATCH = 4  # entries of a row that are summed in one pass over the scenarios
_SAFE = 0.99  # of the longest step that converges
_LONGEST = 1e12  # a step's length, so that nothing overflows
_ROUND = 25  # steps
# A restart comes when the residual has fallen to the first share of that at the last restart, or
# to the second and then rises, or when the third share of all steps has been taken since.
_SUFFICIENT, _NECESSARY, _OVERDUE = 0.2, 0.8, 0.25
_AT_REST = 0.05  # the share of the usual move with which a variable at rest is credited
_ROUNDING = 1e-6  # of its first move: less than that is noise, and must not set the steps
_LEAST_MOVE = 0.01  # against its first move, so that a variable can always wake
OFFSET, LOW, HIGH = range(3)


class Variables(NamedTuple):
    """The columns of the LP, or the prices of its rows. Each moves along its gradient, in a box.

    Attributes
    ----------
    shared
        Which exist once, and not for each scenario.
    common, varying
        Each one's `OFFSET`, the constant in its gradient, and its `LOW` and `HIGH` limit. `common`
        is variables by those three. The last variables have `varying` in its place, which has a
        further axis of scenarios.
    move
        How far each is likely to go. Only the proportions matter, and only for speed.
    """

    shared: Bools
    common: Floats
    varying: Floats
    move: Floats

    def field(self, which: int) -> Floats:
        """The `OFFSET`, `LOW` or `HIGH` of all, as variables by scenarios."""
        common = self.common[:, which, None].repeat(self.varying.shape[2], axis=1)
        return np.concatenate([common, self.varying[:, which]])


class Appraisal(NamedTuple):
    """What a point says of the optimum: its cost, and about what its broken rows are worth."""

    cost: float
    doubt: float


class _Side:
    """The state of the primal or the dual variables. Each list has the shared ones, then the rest.

    Attributes
    ----------
    point, anchor
        Where the next step starts, and where the last restart did.
    reflected
        The last step's start, mirrored in its end.
    latest
        The end of the last step of a run, which lies in the box.
    """

    def __init__(self, variables: Variables, start: Floats, lanes: Ints) -> None:
        self.parts = variables.shared, ~variables.shared
        self.first_move = self.move = variables.move
        common = np.zeros((len(start), 3), _REAL)
        common[: len(variables.common)] = variables.common
        varying = np.ascontiguousarray(variables.varying[..., lanes], _REAL)
        shared, own = (common[part] for part in self.parts)
        self._boxes = (shared, np.empty((0, 3, 1), _REAL)), (own, varying)
        columns = start[variables.shared, :1], start[~variables.shared][:, lanes]
        self.point = [np.ascontiguousarray(each, _REAL) for each in columns]
        self.anchor, self.reflected, self.latest = (_copies(self.point) for _ in range(3))

    def connect(self, gradient: sparse.csr_array, other: "_Side") -> None:
        """Take the matrix by which the `other` side's values enter this side's gradient."""
        shared, own = (gradient[part] for part in self.parts)
        order = np.concatenate([np.flatnonzero(part) for part in other.parts])
        self._entries = _batched(shared[:, order]), _batched(own[:, other.parts[1]])
        self._from_shared = own[:, other.parts[0]].astype(_REAL)
        self._sizes = abs(gradient)

    def fit_steps(self, other: "_Side") -> None:
        """Diagonal steps of Pock and Chambolle's kind, which converge for any `move`."""
        felt = self._sizes @ other.move
        step = _SAFE * self.move / np.where(felt > 0, felt, other.move.min())
        step = step.clip(1 / _LONGEST, _LONGEST)
        self._steps, self.metric = [step[part].astype(_REAL) for part in self.parts], 1 / step

    def advance(self, other: list[np.ndarray], weights: np.ndarray, pull: float) -> None:
        """One step, given the other side's values. The anchor gets the weight `pull`."""
        shared, own = other[0][:, 0], other[1]
        # A shared variable feels the scenarios' mean. Any other feels only its own scenario.
        felt = np.concatenate([shared, own @ weights])[:, None], own
        constants = np.zeros(len(self.point[0]), _REAL), self._from_shared @ shared
        for k, state in enumerate(zip(self.point, self.anchor, self.reflected, strict=True)):
            gradient = self._entries[k], felt[k], constants[k]
            _advance(*gradient, self._steps[k], self._boxes[k], state, _REAL(pull))

    def squares(self, since: list[np.ndarray], weights: np.ndarray) -> Floats:
        """For each variable, the expected square of its distance from `since`."""
        moves = (a - b for a, b in zip(self.latest, since, strict=True))
        shared, own = (np.square(x, dtype=float) for x in moves)  # prices can be huge if infeasible
        found = np.empty(len(self.move))
        found[self.parts[0]], found[self.parts[1]] = shared[:, 0], own @ weights
        return found

    def learn(self, squares: Floats) -> None:
        """Go halfway, in ratio, from the expected moves to those that were just made.

        Most variables soon rest at a limit. The few that are left then get far longer steps.
        """
        usual = np.sqrt((squares @ self.metric) / (self.move**2 @ self.metric))
        made = np.sqrt(squares) + _AT_REST * usual * self.move + _ROUNDING * self.first_move
        move = np.sqrt(self.move * made)
        scale = (move @ self.first_move) / (self.first_move @ self.first_move)
        self.move = np.maximum(move, _LEAST_MOVE * scale * self.first_move)

    def values(self, n_scenarios: int) -> Floats:
        """The latest values, as variables by scenarios."""
        found = np.empty((len(self.move), n_scenarios))
        found[self.parts[0]], found[self.parts[1]] = self.latest[0], self.latest[1][:, :n_scenarios]
        return found


class FirstOrder:
    """The method's state, from a start for the `columns` and for the prices of the `rows`.

    Starts, like all values, are variables by scenarios. No price is multiplied by its weight.

    Attributes
    ----------
    columns, prices
        The latest values. They keep their own limits, but the rows only nearly.
    """

    def __init__(
        self,
        matrix: sparse.csr_array,
        columns: Variables,
        rows: Variables,
        weights: Floats,
        start: tuple[Floats, Floats],
    ) -> None:
        self._lp, self._scenario_weights, n = (matrix, columns, rows), weights, len(weights)
        self.columns, self.prices = start
        lanes = np.arange(-(-n // _LANES) * _LANES).clip(max=n - 1)
        self._weights = np.append(weights, np.zeros(len(lanes) - n)).astype(_REAL)
        self._sides = primal, dual = _Side(columns, start[0], lanes), _Side(rows, start[1], lanes)
        primal.connect(matrix.T.tocsr(), dual)
        dual.connect(-matrix, primal)
        self._n_steps, self._residual = 0, np.inf
        self._restart()

    def run(self, n_rounds: int) -> None:
        """Take so many rounds of steps. A restart may follow each."""
        for _ in range(n_rounds):
            earlier, self._residual = self._residual, self._round()
            if (
                self._residual <= _SUFFICIENT * self._first_residual
                or earlier < self._residual <= _NECESSARY * self._first_residual
                or self._since_restart >= _OVERDUE * self._n_steps
            ):
                squares = [side.squares(side.anchor, self._weights) for side in self._sides]
                if all(each.any() for each in squares):
                    for side, each in zip(self._sides, squares, strict=True):
                        side.learn(each)
                self._restart()
        n_scenarios = len(self._scenario_weights)
        self.columns, self.prices = (side.values(n_scenarios) for side in self._sides)

    def appraise(self) -> Appraisal:
        """Of the latest values. A broken row counts at its price, plus its first `move`."""
        (matrix, columns, rows), weights = self._lp, self._scenario_weights
        lacking = rows.field(OFFSET) - matrix @ self.columns
        broken = np.where(rows.field(LOW) < 0, np.abs(lacking), lacking.clip(min=0.0))
        doubt = (broken * (np.abs(self.prices) + rows.move[:, None])).sum(axis=0)
        return Appraisal(
            -(columns.field(OFFSET) * self.columns).sum(axis=0) @ weights, doubt @ weights
        )

    def _round(self) -> float:
        """Take the steps of one round. Returns the length of the last, which falls to zero."""
        primal, dual = self._sides
        for k in range(_ROUND):
            if k == _ROUND - 1:
                before = _copies(primal.point), _copies(dual.point)
            pull = 1 / (self._since_restart + k + 2)
            primal.advance(dual.point, self._weights, pull)
            dual.advance(primal.reflected, self._weights, pull)
        self._n_steps += _ROUND
        self._since_restart += _ROUND
        square = 0.0
        for side, old in zip(self._sides, before, strict=True):
            side.latest = [(a + b) / 2 for a, b in zip(old, side.reflected, strict=True)]
            square += side.squares(old, self._weights) @ side.metric
        return float(np.sqrt(square))

    def _restart(self) -> None:
        for side, other in (self._sides, self._sides[::-1]):
            side.point, side.anchor = _copies(side.latest), _copies(side.latest)
            side.fit_steps(other)
        self._since_restart, self._first_residual = 0, self._residual


def _copies(arrays: list[np.ndarray]) -> list[np.ndarray]:
    return [each.copy() for each in arrays]


def _batched(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's first batch, and each batch's columns and factors. Zeros fill a row's last one."""
    counts = np.diff(matrix.indptr)
    first = np.append(0, np.cumsum(-(-counts // _BATCH)))
    place = np.arange(matrix.nnz) + (_BATCH * first[:-1] - matrix.indptr[:-1]).repeat(counts)
    index, factor = np.zeros((first[-1], _BATCH), np.uint32), np.zeros((first[-1], _BATCH), _REAL)
    index.flat[place], factor.flat[place] = matrix.indices, matrix.data
    return first.astype(np.uint32), index, factor


@kernel
def _advance(
    entries: tuple[np.ndarray, ...],
    other: np.ndarray,
    constant: np.ndarray,
    step: np.ndarray,
    box: tuple[np.ndarray, np.ndarray],
    state: tuple[np.ndarray, ...],
    pull: float,
) -> None:
    """Step along the gradient into the box, reflect in that point, and lean towards the anchor."""
    first, index, factor = entries
    common, varying = box
    point, anchor, reflected = state
    n_lanes, n_common = point.shape[1], len(point) - len(varying)
    total = np.empty(n_lanes, np.float32)
    for j in range(len(point)):
        offset, length = constant[j] + common[j, OFFSET], step[j]
        for s in range(n_lanes):
            total[s] = offset
        for e in range(first[j], first[j + 1]):
            a, b, c, d = factor[e, 0], factor[e, 1], factor[e, 2], factor[e, 3]
            p, q, r, t = index[e, 0], index[e, 1], index[e, 2], index[e, 3]
            for s in range(n_lanes):
                total[s] += (a * other[p, s] + b * other[q, s]) + (
                    c * other[r, s] + d * other[t, s]
                )
        if j < n_common:
            low, high = common[j, LOW], common[j, HIGH]
            for s in range(n_lanes):
                total[s] = min(max(point[j, s] + length * total[s], low), high)
        else:
            k = j - n_common
            for s in range(n_lanes):
                moved = point[j, s] + length * (total[s] + varying[k, OFFSET, s])
                total[s] = min(max(moved, varying[k, LOW, s]), varying[k, HIGH, s])
        for s in range(n_lanes):
            mirrored = total[s] + total[s] - point[j, s]
            reflected[j, s], point[j, s] = mirrored, mirrored + pull * (anchor[j, s] - mirrored)
