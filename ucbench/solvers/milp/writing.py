"""An instance's MILP as an MPS or LP file."""

from pathlib import Path

import numpy as np

from ucbench.errors import InfeasibleError
from ucbench.problem import Instance
from ucbench.solvers import highs
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.joining import Joining
from ucbench.solvers.milp.linear import Cells
from ucbench.solvers.milp.whole_grid import add_all_lines


def write_milp(instance: Instance, path: Path) -> None:
    """The suffix decides the format. The constant cost is a variable fixed at 1.

    Solvers disagree on the sign of a constant in an MPS objective, and some drop it.
    """
    form = Formulation(instance)
    if form.model.contradicted:
        raise InfeasibleError(f"{instance.name} is infeasible, so there is no model to write")
    joining, solver = Joining(instance, form), form.solver
    joining.add_injections(joining.missing)
    blocks = form.model.blocks | {"injection": joining.injection}
    if joining.is_lazy:
        blocks |= add_all_lines(joining)
    blocks |= joining.add_switches(joining.switches.missing)
    blocks["shortfall"] = Cells.of_columns(joining.shortfall[None])
    for name, cells in blocks.items():
        for column, label in zip(cells.column, _labels(instance, cells), strict=True):
            solver.passColName(column, f"{name}_{label}")
    hard = joining.shortfall[highs.bounds(solver, joining.shortfall)[1] == 0]
    solver.deleteCols(len(hard), hard)
    solver.addCol(solver.getObjectiveOffset()[1], 1.0, 1.0, 0, [], [])
    solver.changeObjectiveOffset(0.0)
    solver.passColName(solver.getNumCol() - 1, "constant")
    path.touch()  # so that a folder that cannot be written gives the system's own error
    failed = solver.writeModel(str(path)).name == "kError"
    with path.open("rb") as written:  # HiGHS does not notice a full disk
        written.seek(max(path.stat().st_size - 16, 0))
        if failed or not written.read().rstrip().lower().endswith((b"endata", b"end")):
            raise OSError("the file could not be written whole")


def _labels(instance: Instance, cells: Cells) -> list[str]:
    """For each variable: its thing from 0, its period from 1, and any scenario from 1."""
    shape = cells.constant.shape
    *front, thing, time = np.unravel_index(cells.cell, shape)
    scenario, period = (front[0], time) if front else np.divmod(time, instance.n_periods)
    is_shared = instance.n_scenarios == 1 or shape == (shape[0], instance.n_periods)
    label = "{}_{}" if is_shared else "{}_{}_s{}"
    return list(map(label.format, thing.tolist(), (period + 1).tolist(), (scenario + 1).tolist()))
