"""What follows from a grid's wiring alone: its pieces, its bridges and its flow factors."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.arrays import Bools, Floats, Ints
from ucbench.problem.limits import MAX_FACTORS

_CHUNK = 32  # columns solved at once: few enough to stay in the processor's cache
_NOISE = 1e-11  # a factor below this is a rounded zero, whatever the cut-off
_NEARLY_ALL = 1e-5  # if other lines carry less of a transfer, too few digits of that are left
_STIFF = 1e8  # flows are refined from this ratio of susceptances, as a breaker's to a line's
_REFINEMENTS = 3
_IMBALANCE = 1e-7  # MW that may be missing at a bus, for each MW that is transferred
_NORM = 8  # the higher, the nearer a norm is to the largest entry, but powers must not overflow


def explore(n_buses: int, source: Ints, target: Ints) -> tuple[Bools, Bools]:
    """Which buses the first one reaches, and which lines are bridges among them.

    A depth-first search: a line is a bridge if nothing below it leads back above it.
    """
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(n_buses)]
    for line, (a, b) in enumerate(zip(source.tolist(), target.tolist(), strict=True)):
        neighbours[a].append((b, line))
        neighbours[b].append((a, line))
    depth = [0] + [-1] * (n_buses - 1)
    highest = [0] * n_buses
    bridge = np.zeros(len(source), bool)
    path = [(0, -1, iter(neighbours[0]))]
    while path:
        bus, entered_by, untried = path[-1]
        for other, line in untried:
            if depth[other] < 0:
                depth[other] = highest[other] = len(path)
                path.append((other, line, iter(neighbours[other])))
                break
            if line != entered_by:
                highest[bus] = min(highest[bus], depth[other])
        else:
            path.pop()
            if path:
                parent = path[-1][0]
                highest[parent] = min(highest[parent], highest[bus])
                bridge[entered_by] = highest[bus] == depth[bus]
    return np.array(depth) >= 0, bridge


@dataclass(frozen=True)
class Topology:
    """The data that the factors depend on. Two are equal if their names and `key`, a digest, are.

    `monitored` lines have an emergency limit. `watched` lines are all whose flow can matter to a
    cost: those with any limit, and those whose outage can overload another.
    """

    key: str
    line_names: tuple[str, ...]
    n_buses: int = field(compare=False)
    source: Ints = field(compare=False)
    target: Ints = field(compare=False)
    susceptance: Floats = field(compare=False)
    outages: Ints = field(compare=False)
    monitored: Ints = field(compare=False)
    watched: Ints = field(compare=False)
    isf_cutoff: float = field(compare=False)
    lodf_cutoff: float = field(compare=False)

    @cached_property
    def shift_factors(self) -> Any:
        if len(self.watched) == len(self.source):
            return self.watched_by_line
        return _read_only(self._factors_of(np.arange(len(self.source))).tocsr())

    @cached_property
    def watched_by_bus(self) -> Any:
        """The shift factors of the watched lines, and zeros for the rest, column by column."""
        return _read_only(self._factors_of(self.watched))

    @cached_property
    def watched_by_line(self) -> Any:
        """The same, row by row."""
        return _read_only(self.watched_by_bus.tocsr())

    def flows(self, injected: Floats) -> Floats:
        """The watched lines' flows from `injected`: buses by periods. Idle buses take no time."""
        active = np.flatnonzero(injected.any(axis=1))
        if 2 * len(active) > self.n_buses:  # so many columns are not worth copying
            return np.asarray(self.watched_by_bus @ injected)
        return np.asarray(self.watched_by_bus[:, active] @ injected[active])

    def most_moved(self, peak: Floats) -> Floats:
        """For each line, no less than any outage moves onto it, if no line carries over its `peak`.

        A norm of all that outages move is one product with a matrix, and so far quicker to find
        than their maximum.
        """
        return np.asarray(self._outage_powers @ peak**_NORM) ** (1 / _NORM)

    @cached_property
    def _outage_powers(self) -> Any:
        factors = self.outage_factors
        powers = np.abs(factors.data) ** _NORM
        return type(factors)((powers, factors.indices, factors.indptr), shape=factors.shape)

    def _factors_of(self, lines: Ints) -> Any:
        buses = np.arange(self.n_buses)
        if not len(self.source):
            return self._sparse(iter(()), lines, buses, self.n_buses, self.isf_cutoff)
        flows = self._transfer_solver(lines)  # even for no lines, as it refuses a faulty grid
        blocks = (flows(chunk, 0 * chunk) for chunk in _chunks(buses) if len(lines))
        return self._sparse(blocks, lines, buses, self.n_buses, self.isf_cutoff)

    @cached_property
    def outage_factors(self) -> Any:
        blocks = self._outage_blocks()
        width = len(self.source)
        by_outage = self._sparse(blocks, self.monitored, self.outages, width, self.lodf_cutoff)
        return _read_only(by_outage.tocsr())

    def _outage_blocks(self) -> Iterator[Floats]:
        """An outage acts as the transfer between the line's ends that the line alone carries."""
        if not len(self.monitored) or not len(self.outages):
            return
        flows = self._transfer_solver(np.arange(len(self.source)))
        for chunk in _chunks(self.outages):
            moved = flows(self.source[chunk], self.target[chunk])
            own = chunk, np.arange(len(chunk))
            elsewhere = 1.0 - moved[own]
            moved[own] = 0.0
            for k in np.flatnonzero(np.abs(elsewhere) < _NEARLY_ALL):
                moved[:, k], elsewhere[k] = self._detour(chunk[k]), 1.0
            yield moved[self.monitored] / elsewhere

    def _detour(self, line: int) -> Floats:
        """The flows when 1 MW passes between the ends of `line`, in the grid without it."""
        every = np.arange(len(self.source))
        without = replace(self, susceptance=np.where(every == line, 0.0, self.susceptance))
        try:
            return without._transfer_solver(every)(self.source[[line]], self.target[[line]])[:, 0]
        except InputError as error:
            raise InputError(f"without line {self.line_names[line]!r}, {error}") from None

    def _transfer_solver(self, lines: Ints) -> Callable[[Ints, Ints], Floats]:
        """A function from pairs of buses to these lines' flows when 1 MW passes in each pair."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        n_lines = len(self.source)
        ends = np.tile(np.arange(n_lines), 2), np.concatenate([self.source, self.target])
        signs = np.repeat([1.0, -1.0], n_lines)
        incidence = sparse.csr_array((signs, ends), shape=(n_lines, self.n_buses))[:, 1:]
        weighted = sparse.csr_array(incidence.multiply(self.susceptance[:, None]))
        try:
            lu = splu(
                sparse.csc_array(incidence.T @ weighted),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise self._undetermined() from None
        wanted, is_stiff = weighted[lines], self._spread > _STIFF

        def flows(into: Ints, out_of: Ints) -> Floats:
            injected = np.zeros((self.n_buses, len(into)), order="F")
            injected[into, np.arange(len(into))] += 1.0
            injected[out_of, np.arange(len(into))] -= 1.0
            return refined(injected[1:])[lines] if is_stiff else wanted @ lu.solve(injected[1:])

        def refined(injected: Floats) -> Floats:
            """What rounding leaves unbalanced at the buses is sent through the grid again."""
            flow, missing = 0.0, injected
            for _ in range(1 + _REFINEMENTS):
                flow = flow + weighted @ lu.solve(missing)
                missing = injected - incidence.T @ flow
            if not np.abs(missing).max() < _IMBALANCE:
                raise self._undetermined()
            return np.asarray(flow)

        return flows

    @property
    def _spread(self) -> float:
        sizes = np.abs(self.susceptance[self.susceptance != 0])
        return float(sizes.max() / sizes.min())

    def _undetermined(self) -> InputError:
        if self._spread <= _STIFF:
            return InputError("the lines' susceptances cancel and leave the flows undetermined")
        name = self.line_names[np.abs(self.susceptance).argmax()]
        return InputError(
            f"the susceptance of line {name!r} is {self._spread:.0e} times another's, which is too "
            "far apart to compute the flows: lower it"
        )

    def _sparse(
        self, blocks: Iterator[Floats], rows: Ints, columns: Ints, width: int, cutoff: float
    ) -> Any:
        """A CSC matrix, one row a line, from dense blocks of `rows` by chunks of `columns`."""
        from scipy import sparse

        values, at_row = [np.zeros(0)], [np.zeros(0, np.int32)]
        sizes, count = np.zeros(1 + width, np.int32), 0
        for block, chunk in zip(blocks, _chunks(columns), strict=False):
            by_column = np.ascontiguousarray(block.T)
            kept = np.flatnonzero(np.abs(by_column) >= max(cutoff, _NOISE))
            count += len(kept)
            if count > MAX_FACTORS:
                raise InputError(
                    f"the grid has more than {MAX_FACTORS:,} flow factors: raise its cut-offs"
                )
            column, row = np.divmod(kept, len(rows))
            values.append(by_column.ravel()[kept])
            at_row.append(rows[row].astype(np.int32))
            sizes[1 + chunk] = np.bincount(column, minlength=len(chunk))
        entries = np.concatenate(values), np.concatenate(at_row), sizes.cumsum(dtype=np.int32)
        return sparse.csc_array(entries, shape=(len(self.source), width))


def _read_only(matrix: Any) -> Any:
    for array in (matrix.data, matrix.indices, matrix.indptr):
        array.flags.writeable = False
    return matrix


@lru_cache(maxsize=2)
def shared(topology: Topology) -> Topology:
    """An equal topology that was seen lately, whose factors may be known, or else this one."""
    return topology


def _chunks(indices: Ints) -> Iterator[Ints]:
    return (indices[start : start + _CHUNK] for start in range(0, len(indices), _CHUNK))
