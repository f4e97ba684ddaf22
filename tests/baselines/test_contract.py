"""What every baseline that needs no training must do."""

import ast
import math
import re
from importlib import import_module
from types import ModuleType

import pytest

import ucbench
from tests import brute_force
from tests.problem.grids import random_instance
from tests.problem.small import BEST_COST, small
from tests.solvers.oracle import checked_cost, optimum
from ucbench.episode.episode import Episode, Listener
from ucbench.episode.loop import play
from ucbench.episode.warmup import warm_up
from ucbench.harness.heuristic.source import find_source
from ucbench.results.tracks import make_protocol

NEED_LABELS = ("nearest-fixing", "network-fixing")
PLANNERS = ("least-wind", "few-scenarios", "progressive-hedging")  # these call on `core-fixing`


def tree_of(name):
    return ast.parse(find_source(name).path.read_bytes())


def is_heuristic(name):
    """A policy is a baseline too, and tests/operation runs it."""
    return any(getattr(x, "name", "").lower() == "heuristic" for x in tree_of(name).body)


NAMES = [x for x in ucbench.list_baselines() if is_heuristic(x) and x not in NEED_LABELS]


class Outcomes(Listener):
    def __init__(self):
        self.statuses = set()

    def progress(self, outcome, iteration):
        self.statuses.add(outcome and outcome.status)


def run(name, instance, tolerance):
    """The finished episode. The limit is far off: a run must end by itself."""
    module = import_module(f"ucbench.baselines.{name.replace('-', '_')}")
    warm_up()
    protocol, outcomes = make_protocol("tolerance", (tolerance,), time_limit=300), Outcomes()
    if hasattr(module, "setup"):
        module.setup(None)
    own_bound, start = hasattr(module, "OWN_BOUND"), getattr(module, "start_prices", None)
    episode = Episode(instance, protocol, 0, outcomes, own_bound=own_bound, start_prices=start)
    ending = play(episode, getattr(module, "Heuristic", lambda: module.heuristic))
    assert ending != "time_limit"
    assert "invalid" not in outcomes.statuses
    return episode


def no_schedule():
    """Half of the unit would meet the demand, so no prices prove that the whole cannot."""
    unit = ucbench.Unit("a", 10, 20, cost_curve=[(10, 100), (20, 200)], initially_on=False)
    return ucbench.Instance(ucbench.Fleet([unit]), [5, 5], balance="exact")


def private_uses(tree):
    """What a file takes from ucbench that no public package lists, and every private attribute."""
    imported, used = {}, []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            used += [x.name for x in node.names]
            imported |= {x.asname or x.name: x.name for x in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = {x.asname or x.name: f"{node.module}.{x.name}" for x in node.names}
            used, imported = used + list(names.values()), imported | names
    private = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            first, *rest = re.split(r"\W", ast.unparse(node))
            used.append(".".join([imported.get(first, first), *rest]))
            if re.match("_[^_]", node.attr) and ast.unparse(node.value) != "self":
                private.append(node.attr)
    return private + [x for x in used if x.partition(".")[0] == "ucbench" and not is_public(x)]


def is_public(path):
    thing, names = ucbench, path.split(".")[1:]
    while names and names[0] != "baselines" and isinstance(thing, ModuleType):
        if names[0] not in thing.__all__:
            return False
        thing = getattr(thing, names.pop(0))
    return True


@pytest.mark.parametrize("name", ucbench.list_baselines())
def test_uses_the_public_api_alone(name):
    assert private_uses(tree_of(name)) == []


@pytest.mark.parametrize(
    "line",
    [
        "import ucbench.solvers.highs",
        "from ucbench import solvers",
        "from ucbench.search.moves import anneal",
        "from ucbench import search as s; s.kernels.sweep",
        "import ucbench; ucbench.learn.networks",
        "run._episode",
    ],
)
def test_a_private_use_is_noticed(line):
    assert private_uses(ast.parse(line))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("rules", [{}, {"balance": "exact", "ramping": "pglib"}])
def test_the_instance_solved_by_hand(name, rules):
    instance = small(**rules)
    episode = run(name, instance, 0.2)
    assert checked_cost(instance, episode.incumbent) == episode.upper_bound
    assert episode.lower_bound - 1e-6 <= BEST_COST <= episode.upper_bound + 1e-6
    assert episode.solved


@pytest.mark.parametrize("name", NAMES)
def test_a_generated_fleet(name):
    instance = ucbench.load_instance("synth10/test/0")
    episode = run(name, instance, 0.1)
    assert checked_cost(instance, episode.incumbent) == episode.upper_bound
    assert episode.solved


@pytest.mark.parametrize("name", [name for name in NAMES if "core" not in name])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_congested_grid(name, seed):
    instance = random_instance(seed)
    episode, best = run(name, instance, 0.1), optimum(instance)
    assert checked_cost(instance, episode.incumbent) == episode.upper_bound
    assert episode.lower_bound - 1e-4 <= best <= episode.upper_bound + 1e-4
    assert episode.solved or name == "priority-list"


@pytest.mark.parametrize("name", [name for name in NAMES if name not in ("highs", *PLANNERS)])
@pytest.mark.parametrize(("case", "gap"), [("pglib-rts/test/7", 0.05), ("pglib-ca/test/8", 0.02)])
def test_pglib(name, case, gap, shared):
    assert run(name, ucbench.load_instance(case), gap).solved


@pytest.mark.parametrize("name", NAMES)
def test_all_on_is_no_fallback_under_an_exact_balance(name):
    units = [
        ucbench.Unit(f"u{g}", 10, 20, cost_curve=[(10, 100 + g), (20, 200 + g)]) for g in range(3)
    ]
    instance = ucbench.Instance(ucbench.Fleet(units), [15, 45, 25], balance="exact")
    episode = run(name, instance, 0.05)
    assert episode.upper_bound == pytest.approx(brute_force.optimum(instance), rel=0.05)


@pytest.mark.parametrize("name", NAMES)
def test_ends_where_there_is_no_schedule(name):
    assert brute_force.optimum(no_schedule()) == math.inf
    if name in ("highs", "rmp-fixing", "core-fixing", "learned-core"):
        with pytest.raises(ucbench.InfeasibleError):
            run(name, no_schedule(), 0.01)
    else:
        assert run(name, no_schedule(), 0.01).incumbent is None
