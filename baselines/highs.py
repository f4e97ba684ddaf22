"""The undecomposed MILP, solved by HiGHS with its own, uncertified bound.

It stands where the paper has CPLEX. The formulation is a tight one. The options are HiGHS's
defaults, but for one: under the paper's ramping, the root LP is solved by interior point, which is
faster there than simplex. Under PGLib-UC's it is not.

On a grid, flow rows are added lazily: first those of the LP relaxation, and then those that
incumbents break. Each model on the way is a relaxation, so its bound holds.

With scenarios it solves the extensive form, which has the output of them all.
"""

import ucbench

OWN_BOUND = True


class Heuristic:
    def __init__(self) -> None:
        self.done = False

    def __call__(self, obs: ucbench.Observation) -> None:
        if self.done:
            return
        self.done = True

        def report(bound: float) -> bool:
            obs.claim_bound(bound)
            return obs.time_left == 0

        options = {"mip_lp_solver": "ipm"} if obs.instance.ramping == "paper" else {}
        milp = ucbench.Milp(obs.instance)
        found = milp.solve(
            time_limit=obs.time_left,
            gap=0.0,
            on_schedule=obs.submit,
            should_stop=report,
            options=options,
        )
        if found.status == "infeasible":
            raise ucbench.InfeasibleError(f"{obs.instance.name} is infeasible, says HiGHS")
        obs.claim_bound(found.bound)
