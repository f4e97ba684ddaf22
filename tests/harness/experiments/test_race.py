"""Races. Most have made-up runs, whose times are the option `seconds` of their heuristic."""

import json
from itertools import islice
from pathlib import Path

import pytest

import ucbench
from tests.cli.conftest import cli  # noqa: F401
from tests.harness.support import write
from ucbench import InputError, Run
from ucbench.harness.experiments import racing
from ucbench.results.records import label


@pytest.fixture
def made(monkeypatch):
    """The jobs that were run. They end four at a time, the last first."""
    started = []

    def run(job, params):
        seconds, key = params.get("seconds", 1.0), label(job.protocol.tolerances[-1])
        return Run(
            instance=job.instance.name,
            fingerprint=job.instance.fingerprint,
            track="tolerance",
            seed=job.seed,
            status=params.get("status", "solved"),
            message="Traceback\nValueError: \x1b[2J",
            seconds=seconds,
            cost=100.0,
            lower_bound=100 * (1 - params.get("gap", 0.0)),
            time_to_tolerance={key: None if "gap" in params else seconds},
        )

    def run_sides(sources, jobs, *_):
        while batch := list(islice(jobs, 4)):
            started.extend(batch)
            yield from ((x, run(x, sources[x.side].params)) for x in reversed(batch))

    monkeypatch.setattr(racing, "run_sides", run_sides)
    return started


def race(a=(), b=(), **options):
    return ucbench.race("highs", "highs", "synth20", params_a=dict(a), params_b=dict(b), **options)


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
    expected = [(f"synth20/validation/{9999 - k}", 5 + k) for k in range(len(found.pairs))]
    assert [(x.instance, x.seed) for x in found.pairs] == expected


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
    with pytest.raises(InputError, match="holds a race of other heuristics"):
        race(a={"seconds": 2}, out=out)
    assert race(a={"seconds": 2}, out=out, resume=False).winner == "B"
    out.write_text('{"format": "ucbench-result"}')
    with pytest.raises(InputError, match="will not overwrite"):
        race(out=out, resume=False)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"budget": 0}, "budget"),
        ({"margin": 5}, "margin"),
        ({"track": "both"}, "unknown track"),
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
    found = cli(
        "race h.py h.py --instance case.json --param-a fails=true --track bound --json"
    ).json
    assert (found["winner"], found["runs"]) == ("B", 14)
    assert {(x["a"]["status"], x["b"]["status"]) for x in found["pairs"]} == {
        ("crashed", "exhausted")
    }
