"""An instance's MILP as an MPS or LP file."""

from pathlib import Path

import numpy as np

from ucbench.errors import InfeasibleError
from ucbench.problem import Instance
from ucbench.solvers import highs
from ucbench.solvers.milp.formulation import Formulation
from ucbench.solvers.milp.joining import Joining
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
    for name, cells in blocks.items():  # what is counted from 0, and then the time from 1
        places = np.unravel_index(cells.cell, cells.constant.shape)
        for column, *_, thing, t in zip(cells.column, *places, strict=True):
            solver.passColName(column, f"{name}_{thing}_{t + 1}")
    for t, column in enumerate(joining.shortfall):
        solver.passColName(column, f"shortfall_0_{t + 1}")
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
