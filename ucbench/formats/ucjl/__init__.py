"""UnitCommitment.jl's JSON format."""

from ucbench.formats.ucjl.case import is_ucjl, parse_ucjl
from ucbench.formats.ucjl.scenarios import read_scenarios
from ucbench.formats.ucjl.solution import is_solution, parse_solution

__all__ = ["is_solution", "is_ucjl", "parse_solution", "parse_ucjl", "read_scenarios"]
