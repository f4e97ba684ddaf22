"""The commands on one instance, as a user types them."""

import gzip
from pathlib import Path

import pytest
from matplotlib.image import imread

import ucbench
from tests import brute_force
from tests.problem.small import BEST_COST, DEMAND, small
from ucbench.harness.heuristic.source import find_source

PGLIB = {"balance": "exact", "ramping": "pglib"}
COMMANDS = ["solve", "bound", "check", "show", "export", "new", "suites", "baselines"]


def test_show(cli):
    Path("case.json.gz").write_bytes(gzip.compress(Path("case.json").read_bytes()))
    facts = cli("show case.json.gz --json").json
    wanted = {"n_units": 2, "n_periods": 4, "capacity": 280, "demand": DEMAND, "reserve": [0] * 4}
    assert wanted.items() <= facts.items()
    assert "100 to 230 MW" in cli("show case.json").out


@pytest.mark.parametrize("pricing", ["dp", "milp"])
def test_a_bound_is_proven_again_by_its_prices(cli, pricing):
    found = cli(f"bound case.json --pricing {pricing} --out prices.json --json").json
    true = brute_force.dantzig_wolfe_bound(small(**PGLIB))
    assert found["lower_bound"] == pytest.approx(true, rel=2e-5)
    assert found["iterations"] > 1
    assert 0 < found["pricing_seconds"] <= found["seconds"]
    again = cli("bound case.json --prices prices.json --json").json
    assert again["lower_bound"] == pytest.approx(found["lower_bound"], rel=1e-9)


def test_solve_writes_what_check_and_bound_confirm(cli):
    done = cli("solve case.json --tolerance 0.1 --out best.json --plot best.png --json")
    found = done.json
    assert (done.code, found["status"], found["cost"]) == (0, "solved", pytest.approx(BEST_COST))
    assert found["gap"] == pytest.approx(1 - found["lower_bound"] / found["cost"])
    assert found["seconds"] > 0
    checked = cli("check case.json best.json --json").json
    assert checked == {"feasible": True, "cost": found["cost"], "violations": []}
    bound = cli("bound case.json --prices best.json --json").json
    assert bound["lower_bound"] == pytest.approx(found["lower_bound"], rel=1e-12)
    assert imread("best.png").std() > 0


def test_the_starter_solves(cli):
    assert cli("new mine.py --json").json == {"file": "mine.py"}
    done = cli("solve synth10/test/0 --heuristic mine.py --tolerance 0.1 --out best.csv")
    assert done.code == 0
    assert "solved" in done.out
    assert cli("check synth10/test/0 best.csv").out.startswith("feasible, cost")


def test_the_starter_policy(cli):
    assert "ucbench operate mine.py" in cli("new --policy").out
    assert find_source("mine.py").is_policy
    assert cli("new").code == 2
    assert cli("new --force").code == 0 and not find_source("mine.py").is_policy


def test_a_crash_shows_its_traceback_and_writes_nothing(cli):
    Path("mine.py").write_text("def heuristic(obs):\n    return 1 / 0\n")
    done = cli("solve case.json --heuristic mine.py --out best.json --json")
    assert (done.code, done.json["status"], done.json["cost"]) == (1, "crashed", None)
    assert "return 1 / 0" in done.err
    assert not Path("best.json").exists()


def test_an_infeasible_instance(cli):
    ucbench.export(small(demand=[120, 270, 170, 100], **PGLIB), "steep.json")
    done = cli("solve steep.json --heuristic rmp-fixing --time-limit 1000 --json")
    assert (done.code, done.json["status"], done.json["cost"]) == (1, "infeasible_instance", None)
    assert "period 2" in done.err
    done = cli("bound steep.json --json")
    assert (done.code, done.json["lower_bound"]) == (1, None)
    assert "infeasible" in done.json["message"]


@pytest.mark.parametrize(
    ("gas", "cost", "first"),
    [
        ("0,1,1,0", BEST_COST, None),
        ("0,1,0,0", None, {"constraint": "min_up", "unit": "gas", "period": 3, "amount": 1}),
        ("0,0,0,0", None, {"constraint": "demand", "unit": None, "period": 2, "amount": 30}),
    ],
)
def test_check_dispatches_a_commitment(cli, gas, cost, first):
    Path("on.csv").write_text(f"unit,1,2,3,4\ngas,{gas}\ncoal,1,1,1,1\n")
    done = cli("check case.json on.csv --json")
    assert (done.code, done.json["feasible"]) == ((1, False) if first else (0, True))
    assert done.json["cost"] == pytest.approx(cost)
    assert next(iter(done.json["violations"]), None) == (first and first | {"scenario": None})


@pytest.mark.parametrize(
    ("instance", "on", "violation"),
    [
        (
            small(demand=[160, 200, 200, 200], coal={"initial_output": 90}),
            [[1] * 4, [0] * 4],
            ("demand", None, 1, 10),
        ),
        (
            small(coal={"shutdown_limit": 60}, demand=[50] * 4),
            [[0] * 4, [1] * 4],
            ("shutdown_limit", "coal", 1, 40),
        ),
    ],
)
def test_check_explains_a_commitment_that_has_no_dispatch(instance, on, violation):
    verdict = ucbench.check(instance, on)
    assert verdict.cost is None
    assert verdict.violations == (ucbench.Violation(*violation[:3], pytest.approx(violation[3])),)


def test_lists(cli):
    suites = {suite["name"]: suite for suite in cli("suites --json").json["suites"]}
    assert suites["pglib-ferc"]["splits"] == {"test": 24, "mini": 6}
    kinds = {x["name"]: x["kind"] for x in cli("baselines --json").json["baselines"]}
    assert {kinds[x] for x in ("rmp-fixing", "highs", "core-fixing")} == {"heuristic"}
    assert {kinds[x] for x in ("priority-policy", "day-ahead", "rolling-reserve")} == {"policy"}
    heuristics, policies = cli("baselines").out.split("\npolicy ")
    assert "core-fixing" in heuristics and "day-ahead" in policies


@pytest.mark.parametrize(
    "line",
    ["suites", "baselines", "show synth200/test/0", "bound case.json", "suite create --help"]
    + [f"{command} --help" for command in COMMANDS],
)
def test_fits_80_columns(cli, line):
    done = cli(line)
    assert done.code == 0
    assert max(map(len, done.out.splitlines())) <= 80


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("show synth200/test/40", "40"),
        ("show synth200/final/0", "final"),
        ("show nowhere.json", "neither a file nor"),
        ("show .", "as each scenario must be"),
        ("bound case.json --pricing simplex", "'dp' or 'milp'"),
        ("bound case.json --tolerance nan", "tolerance"),
        ("bound case.json --prices case.json", "case.json"),
        ("bound case.json --out case.json", "overwrite"),
        ("check case.json nowhere.csv", "nowhere.csv"),
        ("check case.json case.json", "ucbench-schedule"),
        ("solve case.json --heuristic nobody", "rmp-fixing"),
        ("solve case.json --time-limit 0", "time limit"),
        ("solve case.json --tolerance 5", "0.001"),
        ("solve case.json --seed -1", "seed"),
        ("solve case.json --param width", "KEY=VALUE"),
        ("solve case.json --plot best.bmp", ".png"),
        ("solve case.json --out .", "cannot write"),
        ("solve case.json --out ./case.json", "overwrite"),
        ("export case.json model.txt", ".mps"),
        ("export synth10/test/0 other.json", "no exact PGLib-UC form"),
        ("export case.json case.json", "overwrite"),
        ("new case.json", "already exists"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(cli, line, message):
    before = Path("case.json").read_bytes()
    done = cli(line)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("error: ")
    assert message in done.err
    assert [(x.name, x.read_bytes()) for x in Path().iterdir()] == [("case.json", before)]
