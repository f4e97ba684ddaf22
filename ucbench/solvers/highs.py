"""The few calls by which every model reaches HiGHS."""

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ucbench.errors import InputError
from ucbench.problem.arrays import Bools, Floats, Ints

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)
"""There is no solution, or none below the cutoff."""
LIMITS = (
    *(Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit, Status.kIterationLimit),
    Status.kObjectiveTarget,
)
"""The solve was cut short."""


def silent() -> highspy.Highs:
    """A silent, single-threaded solver with no model."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def load(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    matrix: sparse.csr_array,
    row_bounds: tuple[Floats, Floats],
    integer: Bools | None = None,
    offset: float = 0.0,
) -> highspy.Highs:
    """A silent, single-threaded solver that holds this minimisation problem."""
    highs = silent()
    highs.passModel(
        len(cost),
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        offset,
        cost,
        *bounds,
        *row_bounds,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        np.zeros(len(cost), np.int32) if integer is None else integer.astype(np.int32),
    )
    return highs


def unload(
    highs: highspy.Highs,
) -> tuple[Floats, tuple[Floats, Floats], sparse.csr_array, tuple[Floats, Floats]]:
    """The LP that a solver holds, as the first arguments of `load`."""
    highs.ensureRowwise()  # type: ignore[attr-defined]  # highspy's stubs lack it
    lp = highs.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = sparse.csr_array(entries, (lp.num_row_, lp.num_col_), float)
    bounds = np.array(lp.col_lower_), np.array(lp.col_upper_)
    return (
        np.array(lp.col_cost_),
        bounds,
        matrix,
        (np.array(lp.row_lower_), np.array(lp.row_upper_)),
    )


def add_rows(
    highs: highspy.Highs, matrix: sparse.csr_array, low: Floats | float, high: Floats | float
) -> Ints:
    """Add rows, and return their numbers."""
    first, n = highs.getNumRow(), matrix.shape[0]
    _accepted(highs.addRows(n, np.full(n, low), np.full(n, high), *_packed(matrix)))
    return first + np.arange(n)


def add_columns(
    highs: highspy.Highs,
    cost: Floats,
    lower: Floats | float,
    upper: Floats | float,
    matrix: sparse.csr_array | None = None,
) -> Ints:
    """Add columns, each with the entries of a row of `matrix`, and return their numbers."""
    first, n = highs.getNumCol(), len(cost)
    entries: Any = (0, [], [], []) if matrix is None else _packed(matrix)
    _accepted(highs.addCols(n, cost, np.full(n, lower), np.full(n, upper), *entries))
    return first + np.arange(n)


def bounds(highs: highspy.Highs, columns: Ints) -> tuple[Floats, Floats]:
    """The lower and upper bounds of some columns, given in rising order."""
    lower, upper = highs.getCols(len(columns), columns.astype(np.int32))[3:5]
    return lower[: len(columns)], upper[: len(columns)]  # highspy pads an empty answer


def set_row_limits(highs: highspy.Highs, rows: Ints, low: Floats, high: Floats) -> None:
    """Change the limits of some rows."""
    highs.changeRowsBounds(len(rows), rows, low, high)  # type: ignore[attr-defined]  # as above


def pivot(highs: highspy.Highs, columns: Ints, rows: Ints) -> None:
    """Make each column basic in place of the slack of its row, if that is basic and it is not.

    A solver without a basis starts from that of all slacks.
    """
    basis, status = highs.getBasis(), highspy.HighsBasisStatus
    if basis.valid:
        of_columns, of_rows = basis.col_status, basis.row_status
    else:
        of_columns = [status.kLower] * highs.getNumCol()
        of_rows = [status.kBasic] * highs.getNumRow()
    for column, row in zip(columns.tolist(), rows.tolist(), strict=True):
        if of_rows[row] == status.kBasic and of_columns[column] != status.kBasic:
            of_columns[column], of_rows[row] = status.kBasic, status.kLower
    basis.col_status, basis.row_status, basis.alien = of_columns, of_rows, False
    highs.setBasis(basis)


def marginal_columns(highs: highspy.Highs, rows: Ints) -> tuple[Ints, Ints]:
    """Of `rows` whose factors are 1: the column that meets each one's low limit, and those rows.

    A row's columns are raised to their upper bounds in the order of cost. A row that they cannot
    meet, or that needs none of them, is left out.
    """
    chosen, every = rows.astype(np.int32), np.arange(highs.getNumCol(), dtype=np.int32)
    first, entries = highs.getRowsEntries(len(rows), chosen)[1:3]
    cost, lower, upper = highs.getCols(len(every), every)[2:5]
    least, found = highs.getRows(len(rows), chosen)[2], []
    for row, low, columns in zip(rows, least, np.split(entries, first[1:]), strict=True):
        order = columns[np.argsort(cost[columns])]
        supply = lower[order].sum() + np.cumsum(np.append(0.0, (upper - lower)[order]))
        if supply[0] < low <= supply[-1]:
            found.append((order[np.searchsorted(supply, low) - 1], row))
    marginal, met = np.array(found, np.int64).reshape(-1, 2).T
    return marginal, met


def _packed(matrix: sparse.csr_array) -> tuple[int, np.ndarray, np.ndarray, Floats]:
    matrix.eliminate_zeros()
    starts = matrix.indptr[:-1].astype(np.int32)
    return matrix.nnz, starts, matrix.indices.astype(np.int32), matrix.data


def _accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise InputError("HiGHS refuses the model: some of the instance's numbers are too large")


@contextmanager
def options(highs: highspy.Highs, values: Mapping[str, Any]) -> Iterator[None]:
    """Set HiGHS options, and put the earlier values back afterwards."""
    earlier = {}
    try:
        for name, value in values.items():
            known, before = highs.getOptionValue(name)
            if highspy.HighsStatus.kError in (known, highs.setOptionValue(name, value)):
                raise InputError(f"HiGHS does not take the option {name} = {value!r}")
            earlier[name] = before
        yield
    finally:
        for name, value in earlier.items():
            highs.setOptionValue(name, value)


def number(highs: highspy.Highs, option: str) -> float:
    """The value of a numeric option."""
    return float(highs.getOptionValue(option)[1])


def allowed_gap(highs: highspy.Highs, cost: float) -> float:
    """How far above the bound the options let a solution of this cost lie."""
    return max(number(highs, "mip_rel_gap") * abs(cost), number(highs, "mip_abs_gap"))


def solution(highs: highspy.Highs) -> tuple[Floats, float]:
    """The solver's solution and its cost, which is infinite unless it is feasible."""
    info = highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    cost = info.objective_function_value if found else math.inf
    return np.array(highs.getSolution().col_value), cost


def duals(highs: highspy.Highs) -> Floats:
    """The price of each row, in the LP that was just solved."""
    return np.array(highs.getSolution().row_dual)


def run_lp(highs: highspy.Highs, seconds: float) -> Status:
    """Solve without integrality or a cutoff."""
    limit = max(seconds, 0.0) + highs.getRunTime()  # an LP's clock runs on between solves
    settings = {"time_limit": limit, "solve_relaxation": True, "objective_bound": math.inf}
    with options(highs, settings):
        return run(highs)


def run_mip(
    highs: highspy.Highs,
    on_solution: Callable[[Floats, float], object],
    should_stop: Callable[[float], bool],
) -> Status:
    """Solve with callbacks. An exception in one stops HiGHS, and is raised afterwards.

    The first gets each improving solution with its cost, and the second gets the bound.
    """
    errors: list[BaseException] = []

    def improved(event: Any) -> None:
        try:
            if not errors:
                found = event.data_out
                on_solution(np.array(found.mip_solution), found.objective_function_value)
        except BaseException as error:
            errors.append(error)

    def poll(event: Any) -> None:
        try:
            stop = should_stop(event.data_out.mip_dual_bound)
        except BaseException as error:
            errors.append(error)
        event.interrupt(bool(errors or stop))

    highs.cbMipImprovingSolution.subscribe(improved)
    highs.cbMipInterrupt.subscribe(poll)
    try:
        status = run(highs, errors.append)
    finally:
        highs.cbMipImprovingSolution.unsubscribe(improved)
        highs.cbMipInterrupt.unsubscribe(poll)
    if errors:
        raise errors[0]
    return status


def run(
    highs: highspy.Highs, on_interrupt: Callable[[BaseException], object] = lambda _: None
) -> Status:
    """Solve. If other code has started HiGHS on another number of threads, do so in a new thread.

    Each thread has a scheduler of its own. The present one cannot be reset instead: in a forked
    child its workers are gone, and to wait for them fails or hangs. Callbacks in the new thread do
    not see Ctrl-C, so `on_interrupt` gets it, and should make them stop the solve.
    """
    if highs.run() == highspy.HighsStatus.kError:  # a refusal keeps the last solve's model status
        with ThreadPoolExecutor(1) as thread:
            try:
                thread.submit(highs.run).result()
            except BaseException as error:
                on_interrupt(error)
                raise
    return highs.getModelStatus()
