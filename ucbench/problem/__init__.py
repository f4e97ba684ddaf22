"""The unit commitment problem: its data, and what makes a schedule feasible."""

from ucbench.problem.checker import Verdict, Violation, check_commitment, check_schedule
from ucbench.problem.cost import schedule_cost
from ucbench.problem.fleet import Fleet
from ucbench.problem.flows import LineFlows, Overload, line_flows
from ucbench.problem.grid import Grid
from ucbench.problem.grid_parts import Injection, Line
from ucbench.problem.instance import Instance
from ucbench.problem.operation import Operation, Weather
from ucbench.problem.progress import state_after
from ucbench.problem.schedule import FREE, Branch, FlowPrices, Prices, Schedule, as_commitment
from ucbench.problem.state import State
from ucbench.problem.store_checks import store_levels
from ucbench.problem.stores import Store, Stores
from ucbench.problem.unit import Unit

__all__ = [
    "FREE",
    "Branch",
    "Fleet",
    "FlowPrices",
    "Grid",
    "Injection",
    "Instance",
    "Line",
    "LineFlows",
    "Operation",
    "Overload",
    "Prices",
    "Schedule",
    "State",
    "Store",
    "Stores",
    "Unit",
    "Verdict",
    "Violation",
    "Weather",
    "as_commitment",
    "check_commitment",
    "check_schedule",
    "line_flows",
    "schedule_cost",
    "state_after",
    "store_levels",
]
