"""The unit commitment problem: its data, and what makes a schedule feasible. NumPy only."""

from ucbench.problem.checker import Verdict, Violation, check_commitment, check_schedule
from ucbench.problem.cost import schedule_cost
from ucbench.problem.fleet import Fleet
from ucbench.problem.instance import Instance
from ucbench.problem.schedule import FREE, Prices, Schedule, as_commitment
from ucbench.problem.unit import Unit

__all__ = [
    "FREE",
    "Fleet",
    "Instance",
    "Prices",
    "Schedule",
    "Unit",
    "Verdict",
    "Violation",
    "as_commitment",
    "check_commitment",
    "check_schedule",
    "schedule_cost",
]
