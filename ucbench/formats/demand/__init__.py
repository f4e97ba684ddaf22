"""A demand history, from tables as system operators publish them.

`readings` turns a file into one reading a row, with the help of `shape`, `columns`, `zones` and
`times`. `series` joins the readings of all files into one series, and `history` cuts it into days.
`weather` reads an operation's other series in the same way.

docs/own-data.md lists the layouts. These further rules apply.

Rows:

- Rows that are regularly empty make a longer step, and empty rows at either end are no gap. A stray
  reading between the regular times is left out, and a row that is longer than a period is repeated,
  each with a warning.
- A row of measures under the header, and notes under the table, are allowed. Every row needs its
  date. Columns of hours may have any words around their numbers, as in ``Hora 1``.

Times:

- Dates may have English month names, two-digit years (1969 to 2068), AM and PM, an offset from UTC
  or an abbreviation such as ``EDT``. They may also be a spreadsheet's day numbers, or Unix times.
- Hours and periods are numbered from 1, or from 0 if there is a 0. Settlement periods follow
  British clocks.
- A title or a line above the header may name the clock, such as ``UTC+1`` or ``CET/CEST``. Days
  start at midnight in ``--timezone``. Without that option they follow a column of local times, if
  there is one, and otherwise the clock of the times themselves.
- Where clocks change, numbered hours may run on to 23 or 25, or skip or repeat a number. The order
  of the rows tells which of two repeated hours is the earlier. In a file without order, the later
  may be marked ``DST``, ``X`` or ``*``.

Zones:

- Zones may have a row each or a column each. ``--zone`` chooses one, and is repeated to add up
  several. ``--duplicates sum`` adds up all rows of a time, and a missing zone is then a gap.
- A zone that is named like a total and equals the sum of the others is read alone. If it only has
  such a name, the command asks for ``--zone``. If it only equals that sum, ``--duplicates sum``
  adds it too, with a warning.
- A column such as ``Customer type`` may divide a zone into parts, which ``--duplicates sum`` adds
  up with a warning. Forecasts, other quantities and revisions are never added to actual values.

The options that settle doubts apply to every series of an operation, except that ``--demand-unit``
and ``--demand-sheet`` apply only to the tables of demand.
"""

from ucbench.formats.demand.history import History
from ucbench.formats.demand.options import DemandOptions
from ucbench.formats.demand.readings import source_names

__all__ = ["DemandOptions", "History", "source_names"]
