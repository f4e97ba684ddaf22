"""`check`, `solve` and `export` on scenarios with a store."""

from dataclasses import replace

import pytest

import ucbench
from tests.problem.windy import BEST, BEST_COST, COAL, GAS, SHEDDING, SHEDDING_COSTS, future, windy
from ucbench.api.solving import Solution

FIXED = ucbench.Fleet([replace(COAL, fixed=[True, None]), GAS])
SOLUTION = Solution(windy(), "solved", BEST, BEST_COST, None, 6000.0, 1.0, 1)


def test_check_reports_the_expected_cost_its_spread_and_the_shed_load(cli, monkeypatch):
    monkeypatch.setattr(ucbench, "load_instance", lambda *_, **__: windy())
    ucbench.write_schedule("s.csv", windy(), SHEDDING)
    assert cli("check windy s.csv").out.splitlines() == [
        "feasible, expected cost 9,304.00",
        "standard deviation 6,415.52, scenario costs 5,600.00 to 20,416.00",
        "expected shed load 1.75 MWh",
    ]
    facts = cli("check windy s.csv --json").json
    assert (facts["shed"], tuple(facts["scenario_costs"])) == (1.75, SHEDDING_COSTS)
    refused = cli("check windy s.csv --holdout")
    assert refused.code == 2 and "'windy' has no hold-out" in refused.err


def test_solve_prints_and_writes_every_scenario(cli, monkeypatch):
    monkeypatch.setattr(ucbench, "solve", lambda *_, **__: SOLUTION)
    assert "expected cost       6,079.00" in cli("solve windy --out s.json").out
    assert ucbench.check(windy(), "s.json").cost == BEST_COST
    assert cli("solve windy --json").json["scenario_costs"] == [5700, 7216]


def test_a_solution_has_a_row_for_each_scenario():
    assert SOLUTION.to_pandas().values.tolist()[-1] == [2, "gas", 2, 1, 14]
    assert SOLUTION.stores_to_pandas().values.tolist()[2] == [2, "battery", 1, 20, 0, 8]


@pytest.mark.parametrize(
    ("make", "changes", "cause"),
    [
        (windy, {"stores": [], "period_hours": 1}, "scenarios"),
        (future, {"period_hours": 1}, "store"),
        (future, {"stores": []}, "hours"),
        (future, {"stores": [], "period_hours": 1, "fleet": FIXED}, "fixed statuses"),
    ],
)
def test_pglib_has_no_form_for_them(tmp_path, make, changes, cause):
    plain = {"shed_penalty": None, "surplus_penalty": None, "balance": "exact", "ramping": "pglib"}
    with pytest.raises(ucbench.InputError, match=cause):
        ucbench.export(make(**plain | changes), tmp_path / "case.json")
