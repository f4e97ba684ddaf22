"""A demand history, from tables as system operators publish them.

`readings` turns a file into one reading a row, with the help of `shape`, `columns`, `zones` and
`times`. `series` joins the readings of all files into one series, and `history` cuts it into days.
`weather` reads an operation's other series in the same way.
"""

from ucbench.formats.demand.history import History
from ucbench.formats.demand.options import DemandOptions
from ucbench.formats.demand.readings import source_names

__all__ = ["DemandOptions", "History", "source_names"]
