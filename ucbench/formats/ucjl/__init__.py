"""UnitCommitment.jl's JSON format.

Any spelling up to version 0.5 is read. A case gets that project's cut-offs, which are 0.005 for
shift factors and 0.001 for outage factors. Buses, lines and units keep the file's order, and the
first bus is the slack. So a copy with sorted keys has another fingerprint, and the cut-offs may
change its flows a little.

- Read: thermal and profiled units, storage units, price-sensitive loads, buses, lines, outages of
  one line, and one spinning reserve. If the reserve has a name, only the units with it in their
  ``Reserve eligibility`` hold it. In the older spelling, all units do by default. A ``Commitment
  status``, and a ``Must run?`` that changes with time, become `Unit.fixed`.
- Converted: with a ``Time step (min)``, times go from hours to periods, and must be whole periods.
  In format 0.5, a branch with a reactance x and a resistance r has the susceptance x / (r² + x²),
  and its limits in MVA are read as MW.
- Read as an injection: a generator whose cost curve changes with time, which is how that project's
  copies of PGLib-UC write renewables. It must be the same problem as a range with a price.
- Repaired with a warning, as UnitCommitment.jl does it: a cost curve whose slope falls, and
  start-up delays or costs that are out of order.
- Format 0.5's own rules: the shut-down limit bounds output plus reserve, which is the ramping
  ``"ucjl-0.5"``. A running unit's initial power is raised to its minimum. A negative load may be
  curtailed at the balance penalty, by an injection named ``curtail:`` and the bus.
- Left out, as they change nothing: an outage that cuts off only buses with no load and no plant,
  descriptions, and null values. The data of AC flows get a warning.
- Refused unless ``--ignore`` names them: daily limits on energy or starts, and any other unknown
  key or section; any reserve but one spinning reserve; outages of generators, of several lines, or
  that split the grid; and in format 0.5 interfaces, virtual transactions, shut-down and investment
  costs, phase shifts, limits on angles, and shunt devices with a conductance.
- Always refused: missing initial conditions, any other cost curve or a reserve penalty that changes
  with time, and negative balance and flow penalties.

A folder is one instance, with a scenario for each ``.json`` or ``.json.gz`` file, in the order of
their names. Their ``Scenario weight`` is scaled to sum to one. The files must have the same units
and lines, in any order. Solutions in the folder are passed over, with a warning.

A solution is what ``UnitCommitment.write`` saved. Its commitment, output, served and shed load and
stores' rates are read, and a value that misses its range by at most 0.00002 is taken to be rounded.
Scenarios are matched by ``Scenario name``, or else by their files' names. A solution without output
is a commitment.
"""

from ucbench.formats.ucjl.case import is_ucjl, parse_ucjl
from ucbench.formats.ucjl.scenarios import read_scenarios
from ucbench.formats.ucjl.solution import is_solution, parse_solution

__all__ = ["is_solution", "is_ucjl", "parse_solution", "parse_ucjl", "read_scenarios"]
