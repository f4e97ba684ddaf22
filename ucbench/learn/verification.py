"""Checking rows again from their certificates."""

import math

from ucbench.errors import UcbenchError
from ucbench.formats.labels import Label
from ucbench.harness.checking import check
from ucbench.harness.proposals import evident_violations
from ucbench.problem import Instance, Verdict
from ucbench.solvers.pricing import price

_COST_AGREEMENT, _BOUND_AGREEMENT = 1e-7, 1e-9


def faults_of(instance: Instance, label: Label, dispatch: bool = True) -> list[str]:
    """What is wrong with a row. Without `dispatch`, its cost is taken on trust."""
    faults = []
    if dispatch:
        verdict = check(instance, label.commitment)
    else:
        verdict = Verdict(label.cost, tuple(evident_violations(instance, label.commitment)))
    if verdict.violations or verdict.cost is None:
        faults.append(f"the commitment is infeasible: {verdict.violations[0]}")
    elif not math.isclose(verdict.cost, label.cost, rel_tol=_COST_AGREEMENT, abs_tol=1e-6):
        faults.append(f"the commitment costs {verdict.cost:.10g}, not {label.cost:.10g}")
    try:
        proven = price(instance, label.prices).lower_bound
    except UcbenchError as error:
        return [*faults, f"the prices prove nothing: {error}"]
    if not math.isclose(proven, label.lower_bound, rel_tol=_BOUND_AGREEMENT, abs_tol=1e-6):
        faults.append(f"the prices prove {proven:.10g}, not {label.lower_bound:.10g}")
    return faults
