"""Races. Most have made-up runs, whose times are the option `seconds` of their heuristic."""

import json
from itertools import islice
from pathlib import Path
from types import SimpleNamespace

import pytest

import ucbench
from tests.cli.conftest import cli  # noqa: F401
from tests.harness.support import BEST_PRICES, tiny, write
from ucbench import InputError, Run
from ucbench.harness.experiments import instances, racing
from ucbench.harness.experiments.race_record import load_race
from ucbench.harness.run.scorecard import Scorecard
from ucbench.results import reference
from ucbench.results.records import TracePoint


@pytest.fixture
def made(monkeypatch):
    """The jobs that were run. They end four at a time, the last first."""
    started = []

    def run(job, params):
        seconds, lower = params.get("seconds", 1.0), 100 * (1 - params.get("gap", 0.0))
        if job.instance.name in params.get("slow_on", ()):
            seconds *= 4
        return Run(
            instance=job.instance.name,
            fingerprint=job.instance.fingerprint,
            track="tolerance",
            seed=job.seed,
            status=params.get("status", "solved"),
            message="Traceback\nValueError: \x1b[2J",
            seconds=seconds,
            cost=100.0,
            lower_bound=lower,
            trace=[TracePoint(seconds=seconds, iteration=0, cost=100.0, lower_bound=lower)],
        )

    def run_sides(sources, jobs, *_):
        while batch := list(islice(jobs, 4)):
            started.extend(batch)
            yield from ((x, run(x, sources[x.side].params)) for x in reversed(batch))

    monkeypatch.setattr(racing, "run_sides", run_sides)
    return started


def race(a=(), b=(), **options):
    options = options if "instances" in options else {"suite": "synth20"} | options
    return ucbench.race("highs", "highs", params_a=dict(a), params_b=dict(b), **options)


def cases(*numbers):
    return [tiny(f"case{k}", (40, 50 + k, 40)) for k in numbers]


@pytest.mark.parametrize(
    ("a", "b", "winner", "words"),
    [
        ({}, {"seconds": 1.5}, "A", "B's time is 1.500 times A's"),
        ({"seconds": 1.5}, {}, "B", "A is highs with seconds=1.5, and B is highs with its default"),
        ({}, {"seconds": 1.001}, None, "equal within 5%"),
        ({"gap": 0.3}, {"gap": 0.2}, "B", "0.667 times"),
        ({"gap": 0.9}, {"status": "crashed"}, "A", "of B's ended with: ValueError: \\x1b[2J"),
    ],
)
def test_how_a_race_ends(made, a, b, winner, words):
    found = race(a, b)
    assert (found.winner, found.to_dict()["winner"], found.runs_needed) == (winner, winner, 0)
    assert words in repr(found)


def test_a_pair_shares_its_instance_and_seed_and_either_side_may_start(made):
    found = race(b={"seconds": 1.3}, seed=5)
    firsts, seconds = made[::2], made[1::2]
    assert [(x.instance, x.seed, 1 - x.side) for x in firsts] == [
        (x.instance, x.seed, x.side) for x in seconds
    ]
    assert {x.side for x in firsts} == {0, 1}
    assert [x.seed for x in found.pairs] == list(range(5, 5 + len(found.pairs)))


def test_the_seed_draws_the_order_of_the_instances(made):
    def order(seed):
        return [x.instance for x in race(b={"seconds": 1.3}, seed=seed).pairs]

    assert order(1) == order(1) != order(2)
    assert len(set(order(1))) == len(order(1))


@pytest.mark.parametrize("slow", [range(10), range(30, 40)])
def test_an_ordered_list_does_not_name_the_wrong_winner(made, slow):
    """A takes twice B's time on ten instances at one end, and half of it on the other thirty."""
    a = {"slow_on": [f"case{k}" for k in slow]}
    for seed in range(4):
        found = race(a, {"seconds": 2.0}, instances=cases(*range(40)), seed=seed)
        assert found.winner == "A" and found.interval[0] < 2**0.5 < found.interval[1]


def test_a_few_instances_are_used_again_with_other_seeds(made):
    found = race(b={"seconds": 1.3}, first=2)
    assert {x.instance for x in found.pairs} == {"synth20/validation/0", "synth20/validation/1"}
    assert len({x.seed for x in found.pairs}) == len(found.pairs) > 2


def test_a_spent_budget_says_what_is_needed_and_the_race_resumes(made, cli):  # noqa: F811
    line = "race highs highs --suite synth20 --param-b seconds=1.3"
    short = cli(f"{line} --budget 1e-9 --json").json
    assert (short["winner"], short["outcome"], short["runs"]) == (None, "undecided", 2)
    printed = " ".join(cli(f"{line} --budget 1e-9").out.split())
    assert "after 2 pairs" in printed and f"about {short['runs_needed'] - 2} more runs" in printed
    whole = cli(f"{line} --json").json
    assert (whole["winner"], whole["runs"]) == ("A", 2 + short["runs_needed"])
    assert len({(x.seed, x.side) for x in made}) == len(made)
    assert json.loads(Path(whole.pop("file")).read_text()) == whole


def test_a_file_is_resumed_or_kept_unless_it_is_to_be_replaced(made, tmp_path):
    out = tmp_path / "race.json"
    found = race(b={"seconds": 2}, out=out)
    made.clear()
    assert race(b={"seconds": 2}, out=out) == found and not made
    assert race(a={"seconds": 2}, out=out, resume=False).winner == "B"
    out.write_text('{"format": "ucbench-result"}')
    with pytest.raises(InputError, match="will not overwrite"):
        race(out=out, resume=False)
    with pytest.raises(InputError, match="will not overwrite"):
        found.save(out)
    assert race(b={"seconds": 2}, out=out, force=True) == load_race(out)


@pytest.mark.parametrize("out", ["case.json", "h.py", "helper.py", "model.json"])
def test_no_input_is_replaced_even_by_force(made, cli, out):  # noqa: F811
    write(Path("h.py"), "import helper\ndef heuristic(obs, model): pass")
    write(Path("helper.py"), "WIDTH = 1")
    before = write(Path("model.json"), "{}") and Path(out).read_bytes()
    done = cli(f"race h.py h.py --param model=model.json --instance case.json --force --out {out}")
    assert done.code == 2 and "an input" in done.err and Path(out).read_bytes() == before


@pytest.mark.parametrize(
    "change",
    [
        *({"instances": cases(*(9 if k == n else k for k in range(4)))} for n in range(4)),
        {"instances": cases(3, 2, 1, 0)},
        {"instances": cases(0, 1, 2)},
        {"seed": 1},
        {"a": {"seconds": 1.01}},
        {"time_limit": 7},
        {"tolerance": 0.3},
        {"memory_limit": 2**30},
    ],
)
def test_the_pairs_of_another_race_are_never_reused(made, tmp_path, monkeypatch, change):
    monkeypatch.setattr(racing, "cache_dir", lambda: tmp_path)
    options = {"instances": cases(0, 1, 2, 3), "budget": 1e-9, "cache": True}
    race(**options)
    assert len(race(**options | change).pairs) == 1 and len(race(**options).pairs) == 2
    race(**options, out=tmp_path / "race.json")
    with pytest.raises(InputError, match="holds a race of other"):
        race(**options | change, out=tmp_path / "race.json")


def test_the_pairs_of_a_heuristic_that_has_changed_are_not_reused(made, tmp_path):
    mine, options = tmp_path / "h.py", {"suite": "synth20", "out": tmp_path / "race.json"}
    ucbench.race("highs", write(mine, "def heuristic(obs): pass"), budget=1e-9, **options)
    with pytest.raises(InputError, match="holds a race of other"):
        ucbench.race("highs", write(mine, "def heuristic(obs): return 1"), **options)


def test_the_pairs_of_a_suite_that_has_changed_are_not_reused(made, tmp_path):
    found = race(out=tmp_path / "race.json", budget=1e-9)
    text = (tmp_path / "race.json").read_text().replace(found.pairs[0].fingerprint, "other")
    with pytest.raises(InputError, match="holds a race of other"):
        race(out=write(tmp_path / "race.json", text))


def test_reference_bounds_are_announced_and_cost_no_budget(monkeypatch, tmp_path, caplog):
    """On a made-up clock, each bound takes 100 s and each run 1 s."""
    now = [0.0]

    def converged_prices(instance):
        now[0] += 100
        assert "reference bound of case" in caplog.text
        return BEST_PRICES

    def run_sides(sources, jobs, *_):
        for job in jobs:
            now[0] += 1
            yield job, Scorecard(job).close("exhausted", 1.0)

    for module in (racing, instances):
        monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(reference, "converged_prices", converged_prices)
    monkeypatch.setattr(reference, "cache_dir", lambda: tmp_path)
    monkeypatch.setattr(racing, "run_sides", run_sides)
    assert len(race(instances=cases(*range(9)), track="bound", budget=10).pairs) == 5
    assert (now[0], len(caplog.records)) == (510, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"budget": 0}, "budget"),
        ({"margin": 5}, "margin"),
        ({"track": "both"}, "one track"),
        ({"track": "bond"}, "unknown track"),
        ({"tolerance": 0}, "above 0"),
        ({"track": "bound", "tolerance": 0.1}, "tolerance track alone"),
        ({"first": 0}, "--first"),
        ({"b": {"status": "setup_failed"}}, "B, highs, cannot start"),
    ],
)
def test_bad_input(made, options, cause):
    with pytest.raises(InputError, match=cause):
        race(**options)


def test_test_data_is_used_only_on_request():
    for call in (lambda x: ucbench.race("highs", "highs", x), lambda x: ucbench.score("highs", x)):
        with pytest.raises(InputError, match="has no validation instances"):
            call("pglib-rts")


def test_real_workers_run_each_side_with_its_own_options(cli):  # noqa: F811
    text = """
        import numpy as np
        def heuristic(obs, fails=False):
            assert not fails
            return np.full(obs.instance.shape, -1)
    """
    write(Path("h.py"), text)
    line = "race h.py h.py --instance case.json --param-a fails=true --track bound --budget 1e-9"
    (pair,) = cli(f"{line} --json").json["pairs"]
    assert (pair["a"]["status"], pair["b"]["status"]) == ("crashed", "exhausted")
    assert pair["a"]["value"] is None and 0 < pair["b"]["value"] < 1
