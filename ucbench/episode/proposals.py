"""What a heuristic may propose, and what can become of it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ucbench.problem import Instance, Prices, Schedule, Violation, check_commitment
from ucbench.problem.arrays import Commitment
from ucbench.problem.checker import TOLERANCE
from ucbench.solvers.system import system_of

OutcomeStatus = Literal["improved", "not_better", "infeasible", "invalid", "repeat", "cut_short"]


@dataclass(frozen=True)
class Outcome:
    """What became of a proposal.

    Attributes
    ----------
    status
        ``"improved"`` the upper or lower bound; ``"not_better"``; ``"infeasible"``; ``"invalid"``,
        as with a wrong shape; a ``"repeat"`` of one already tried; or ``"cut_short"`` by the
        budget, so that it may be proposed again.
    reason
        Why it was infeasible or invalid.
    cost
        The cost of the best schedule that it gave, if any.
    cause
        The reason's kind: a constraint's name, or ``"malformed"``.
    """

    status: OutcomeStatus
    reason: str = ""
    cost: float | None = None
    cause: str = ""


def rejection(violations: list[Violation] | tuple[Violation, ...]) -> Outcome:
    """An infeasible outcome that names the first violation."""
    more = f" (and {len(violations) - 1} more)" if len(violations) > 1 else ""
    return Outcome("infeasible", f"{violations[0]}{more}", cause=violations[0].constraint)


def is_batch(answer: Any) -> bool:
    """Whether `answer` is a list of proposals, and not one commitment written as lists."""
    if not isinstance(answer, list | tuple):
        return False
    return all(isinstance(x, Schedule | Prices) or getattr(x, "ndim", 0) == 2 for x in answer)


def evident_violations(instance: Instance, fixing: Commitment) -> list[Violation]:
    """Violations that every completion of `fixing` has, and that need no solver to be seen."""
    fleet, system = instance.fleet, system_of(instance)
    fixing = np.where(fixing < 0, instance.fixed, fixing)
    violations = check_commitment(instance, _quietest(instance, fixing))
    if (fixing < 0).any():
        violations = _forced(instance, fixing, violations)
    capacity, holding = (fleet.p_max * share @ (fixing != 0) for share in (1, system.holds_reserve))
    short = system.by_scenario(system.least_output) - capacity
    excesses = {
        "demand": short,
        "reserve": system.by_scenario(system.hard_reserve) - np.clip(-short, 0, holding),
        "overgeneration": fleet.p_min @ (fixing == 1) - system.by_scenario(system.most_output),
    }
    slack = TOLERANCE * np.maximum([each.demand for each in instance.scenarios], 1.0)
    for name, excess in excesses.items():
        for s, t in np.argwhere(excess > slack).tolist():
            scenario = s + 1 if instance.n_scenarios > 1 else None
            violations.append(Violation(name, None, t + 1, float(excess[s, t]), scenario))
    return violations


def _quietest(instance: Instance, fixing: Commitment) -> Commitment:
    """Fill each free cell with the last fixed state before it."""
    states = np.column_stack([instance.fleet.initially_on, fixing]).astype(np.int8)
    source = np.maximum.accumulate(np.where(states >= 0, np.arange(states.shape[1]), 0), axis=1)
    return np.take_along_axis(states, source, axis=1)[:, 1:]


def _forced(instance: Instance, fixing: Commitment, found: list[Violation]) -> list[Violation]:
    """Keep the violations that no other filling of the free cells would mend."""
    row_of = {name: g for g, name in enumerate(instance.fleet.names)} if found else {}
    kept = []
    for violation in found[:200]:
        g, t = row_of[violation.unit or ""], violation.period - 1
        unit, row = instance.fleet[g], fixing[g]
        if violation.constraint in ("must_run", "fixed"):
            forced = row[t] >= 0
        else:  # the state of period t also holds in an earlier one, too near for a spell between
            shortest = unit.min_up if violation.constraint == "min_up" else unit.min_down
            same = np.flatnonzero(row[:t] == row[t])
            before = -1 if unit.initially_on == row[t] else -1 - unit.initial_periods
            forced = t - (same[-1] if len(same) else before) - 1 < shortest
        if forced:
            kept.append(violation)
    return kept
