"""UnitCommitment.jl's JSON format."""

from ucbench.formats.ucjl.case import is_ucjl, parse_ucjl
from ucbench.formats.ucjl.scenarios import read_scenarios

__all__ = ["is_ucjl", "parse_ucjl", "read_scenarios"]
