"""Run the given tutorial notebook in a Jupyter kernel, and fail unless it does what it says."""

import sys
from pathlib import Path

import nbclient
import nbformat

# The tests run beside this, and a run that has to share its core would earn no rank.
NO_RUN_IS_STARVED = """
from ucbench.harness.run import referee

assert referee._LEAST_SHARE
referee._LEAST_SHARE = 0.0
"""
# `evaluate` records a heuristic's crash and goes on, so a cell can fail without raising.
CLAIMS = f"""
assert Path(ucbench.__file__).is_relative_to({sys.prefix!r}), ucbench.__file__
assert max(flat) < found.lower_bound < best.cost
assert all(run.status == "exhausted" for run in first.runs), first
assert all(run.gap < 0.005 for result in (second, mine, rival) for run in result.runs)
assert {{run.status for run in second.runs + mine.runs}} <= {{"solved", "time_limit"}}
assert solution.schedule is not None, solution
assert np.all(np.array(costs["for all scenarios"]) < costs["for the mean wind"]), costs
assert bold.shed_mwh > wary.shed_mwh and bold.regret > wary.regret > 0, (bold, wary)
assert np.median(bold.period_costs - wary.period_costs) < 0
reasons = [ucbench.leaderboard.rank(x)["tolerance"].reason for x in (second, mine)]
assert reasons == [None, None], reasons
"""

path = Path(sys.argv[1])
notebook = nbformat.read(path, as_version=4)
notebook.cells.insert(0, nbformat.v4.new_code_cell(NO_RUN_IS_STARVED))
notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
nbclient.execute(notebook, cwd=str(path.parent), timeout=600)
print(f"{path.name} ran from top to bottom")
